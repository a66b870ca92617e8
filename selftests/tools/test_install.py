# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The package installer, with a PATH on which apt, dpkg, sudo and id are mocks."""

import shutil
import subprocess
from pathlib import Path

import pytest

DEPS = Path(__file__).parents[2] / "tools/deps"

MOCKS = {
    "id": 'echo "$USER_ID"',
    "sudo": 'echo sudo >>calls; exec "$@"',
    "systemctl": 'shift; echo "$@" >>calls',
    "dpkg-query": "cat status; exit 1",
    # INDEX is fresh, empty, stale (it names files that are gone) or broken.
    "apt-get": """
        words=; for word; do case $word in -*|*=*) ;; *) words="$words $word" ;; esac; done
        [ -e updated ] && [ "$INDEX" != broken ] && INDEX=fresh
        case " $* " in
        *" --simulate "*) [ "$INDEX" != empty ] ;;
        *" update "*) echo update >>calls; : >updated ;;
        *) echo $words >>calls; [ "$INDEX" = fresh ] ;;
        esac""",
}


@pytest.fixture
def install(tmp_path):
    deps = shutil.copytree(DEPS, tmp_path / "deps")
    (deps / "one.list").write_text("# A comment.\nalpha\n\nbeta  # and another\n")
    (deps / "two.list").write_text("beta\ngamma\n")
    (deps / "servers.list").write_text("etcd-server\nmosquitto\n")
    path = tmp_path / "bin"
    path.mkdir()
    for tool in ("cat", "dirname", "env", "flock", "grep", "sed", "sort"):
        (path / tool).symlink_to(shutil.which(tool))

    def run(*lists, status="", system="debian", user=0, index="fresh", sudo=True, **environment):
        for name, script in MOCKS.items():
            if sudo or name != "sudo":
                (path / name).write_text(f"#!/bin/sh\n{script}\n")
                (path / name).chmod(0o755)
        (tmp_path / "status").write_text(status)
        (tmp_path / "os-release").write_text(f"ID={system}\nID_LIKE=debian\n")
        (tmp_path / "calls").touch()
        environment.update(PATH=str(path), OS_RELEASE="os-release", USER_ID=str(user), INDEX=index)
        done = subprocess.run([deps / "install", *lists], cwd=tmp_path, env=environment,
                              capture_output=True, text=True, timeout=60)
        return done.returncode, (tmp_path / "calls").read_text().splitlines(), done.stderr

    return run


def test_nothing_missing_is_silent(install):
    assert install("one", status="installed alpha\ninstalled beta\n") == (0, [], "")


def test_only_what_is_missing_is_installed(install):
    status = "not-installed alpha\ninstalled beta\nconfig-files gamma\ninstalled gamma-doc\n"
    assert install("one", "two", status=status) == (
        0, ["install alpha gamma"], "holdfast: installing missing packages: alpha gamma\n")


def test_a_server_that_it_installs_is_never_started(install):
    assert install("servers", status="installed mosquitto\n")[:2] == (0, [
        "mask --runtime etcd", "install etcd-server", "unmask --runtime etcd", "disable etcd"])


def test_a_user_goes_through_sudo(install):
    code, calls, said = install("one", user=1000)
    assert (code, calls) == (0, ["sudo", "install alpha beta"])
    assert "through sudo" in said


def test_a_user_without_sudo_is_told_what_to_run(install):
    code, calls, said = install("one", user=1000, sudo=False)
    assert (code, calls) == (1, [])
    assert "apt-get install alpha beta" in said


@pytest.mark.parametrize("index, code, calls", [
    ("empty", 0, ["update", "install alpha beta"]),
    ("stale", 0, ["install alpha beta", "update", "install alpha beta"]),
    ("broken", 1, ["install alpha beta", "update", "install alpha beta"]),
])
def test_the_index_is_updated_when_it_must_be(install, index, code, calls):
    assert install("one", index=index)[:2] == (code, calls)


def test_another_distribution_gets_a_list(install):
    code, calls, said = install("one", system="ubuntu")
    assert (code, calls) == (0, [])
    assert "\n  alpha\n  beta\n" in said


def test_it_can_be_turned_off(install):
    assert install("one", HOLDFAST_DEPS="skip") == (0, [], "")


def test_an_unknown_list_is_an_error(install):
    code, calls, said = install("one", "three")
    assert (code, calls) == (1, [])
    assert "three.list" in said
