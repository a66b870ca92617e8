# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""make install, from the build that is there, into a folder. packages.py has the long checks."""

import os
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

import pytest

from board import BUILD
from use import TOP, make, run, run_client, run_example

NOBODY = 65534
PREFIX = "/opt/plant"
# The build folder as make knows it, or its dependency files would not apply.
OUTPUT = f"O={os.path.relpath(BUILD, TOP)}"


@pytest.fixture(scope="module")
def prefix():
    """Installed with a strict umask, in a folder that every user can reach."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        make(OUTPUT, "installables")
        before = os.umask(0o077)
        try:
            make(OUTPUT, "install", f"DESTDIR={folder}", f"PREFIX={PREFIX}")
        finally:
            os.umask(before)
        yield Path(folder + PREFIX)


@pytest.fixture(scope="module")
def shell(prefix):
    stage = prefix.parents[1]
    home = stage / "home"
    home.mkdir()
    user = {} if os.geteuid() else {"user": NOBODY, "group": NOBODY, "extra_groups": []}
    if user:
        os.chown(home, NOBODY, NOBODY)
    environment = {"PATH": f"{prefix}/bin:/usr/bin:/bin", "HOME": str(home),
                   "LD_LIBRARY_PATH": f"{prefix}/lib", "PKG_CONFIG_SYSROOT_DIR": str(stage),
                   "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig"}
    return lambda script, **options: run(["timeout", "120", "bash", "-ec", script], cwd=home,
                                         env=environment, **user, **options)


def commands_in(text):
    return re.findall(r"^  (\w+) ", text, re.MULTILINE)


def options_in(text):
    return set(re.findall(r"^ +(?:-\w, )?(--[\w-]+)", text, re.MULTILINE))


def test_a_user_compiles_and_runs_the_example(shell, prefix):
    run_example(shell, prefix / "share/doc/holdfast/examples")


def test_a_client_builds_with_pkg_config(shell):
    run_client(shell)


def test_the_library_exports_its_header_and_no_more(shell):
    declared = shell("""echo '#include <holdfast/device.h>' |
        gcc $(pkg-config --cflags holdfast) -x c - -fsyntax-only -aux-info declared
        grep 'holdfast/device.h.* extern ' declared""")
    exported = shell("nm -D --defined-only $LD_LIBRARY_PATH/libholdfast.so.0")
    assert {line.split()[2] for line in exported.splitlines()} == {
        "HOLDFAST_0", *(f"{name}@@HOLDFAST_0" for name in re.findall(r"(\w+) \(", declared))}


def test_everyone_can_read_it_and_no_template_is_left_unfilled(prefix):
    for path in prefix.rglob("*"):
        assert path.stat().st_mode & 0o777 in (0o644, 0o755), path
        if path.is_file() and not path.read_bytes().startswith((b"\x7fELF", b"\x89PNG")):
            assert not re.search(r"@[A-Z]+@", path.read_text()), path
    unit = (prefix / "lib/systemd/system/holdfast.service").read_text()
    assert f"ExecStart={PREFIX}/bin/holdfastd " in unit
    assert f" {PREFIX}/etc/holdfast/holdfast.ini " in unit


def test_the_man_pages_have_each_command_and_option(shell, prefix):
    def entries(page):
        text = (prefix / "share/man" / page).read_text()
        return set(re.findall(r"^(?:\\fB-\w\\fR, )?\\fB([\w-]+)\\fR.*\n\.RS", text, re.MULTILINE))

    commands = commands_in(shell("holdfast --help"))
    options = options_in(shell("".join(f"holdfast help {name}\n" for name in ["", *commands])))
    assert {"run", "--cold", "--output"} <= {*commands, *options}
    assert {name for name in entries("man1/holdfast.1") if name.islower()} == {*commands, *options}
    assert {name for name in entries("man8/holdfastd.8") if name.islower()} == {
        "--help", *options_in(shell("holdfastd --help"))}


def test_the_sample_settings_are_valid_with_their_comments_removed(shell, prefix):
    text = (prefix / "etc/holdfast/holdfast.ini").read_text()
    # The settings are read first, and the missing application then ends it before it uses them.
    said = shell("cat >all.ini; ! holdfastd --state valid --config all.ini missing.app 2>&1",
                 input=re.sub(r"^;(?=\S)", "", text, flags=re.MULTILINE))
    assert "missing.app" in said


@pytest.mark.parametrize("line, offered", [
    ("sta", "start status"),
    ("help swi", "switchover"),
    ("--state status st", "start status stop store"),
    ("--host ops @ press3 sta", "start status"),
    ("--state = run status --j", "--json"),
    ("change --dr", "--dry-run"),
    ("status --co", ""),
    ("run --device ", "kernel soft"),
    ("run --device =", "kernel soft"),
    ("check --dialect = o", "openplc"),
    ("run --cold pump", "pump.st pumps"),
    ("build -o pump.", "pump.st"),
    ("status --state pump", "pumps"),
    ("sim --scans ", ""),
    ("get pump", ""),
    ("store ", "format get list put rm"),
    ("store put recipe pump.", "pump.st"),
    ("image ", "check export get import list"),
    ("retained i", "import"),
    ("nonsense --", ""),
])
def test_completion(shell, prefix, line, offered):
    """The line has a space wherever bash divides it."""
    words = ["holdfast", *line.split(" ")]
    assert shell(f"""
        set +e
        mkdir -p pumps; touch pump.st
        . {prefix}/share/bash-completion/completions/holdfast
        COMP_WORDS=({shlex.join(words)}) COMP_CWORD={len(words) - 1}
        $(complete -p holdfast | cut -d ' ' -f 3) holdfast 2>&1
        printf '%s\\n' "${{COMPREPLY[@]}}" | sort
        """).split() == offered.split()


def test_the_settings_outlive_a_reinstallation_and_a_removal(tmp_path):
    stage = tmp_path / "with space"
    settings = stage / "etc/holdfast/holdfast.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text("; mine\n")
    make(OUTPUT, "install", f"DESTDIR={stage}")
    assert (stage / "usr/local/bin/holdfast-trace").exists()
    make(OUTPUT, "uninstall", f"DESTDIR={stage}")
    assert [path for path in stage.rglob("*") if not path.is_dir()] == [settings]
    assert list(stage.glob("usr/**/holdfast*")) == []
    assert settings.read_text() == "; mine\n"


def test_a_relative_prefix_is_refused(tmp_path):
    done = subprocess.run(["make", "-C", TOP, OUTPUT, "install", f"DESTDIR={tmp_path}/",
                           "PREFIX=here"], capture_output=True, text=True)
    assert done.returncode and "absolute" in done.stderr and not list(tmp_path.iterdir())


def test_the_packages_have_this_release(shell):
    release = shell("holdfast --version").split()[1]
    assert (TOP / "debian/changelog").read_text().startswith(f"holdfast ({release}) ")
