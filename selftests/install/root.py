# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A throw-away Debian system, with its own systemd and network, that cannot load a module."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

from use import HERE, run, wait

WITHOUT = ",".join(f"-{name}" for name in (
    "sys_module", "sys_boot", "sys_time", "sys_rawio", "syslog", "audit_read", "audit_control"))
ENVIRONMENT = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "DEBIAN_FRONTEND": "noninteractive"}


class Root:
    def __init__(self, pid):
        self.pid = pid
        self.path = Path(f"/proc/{pid}/root")

    def shell(self, script, user="root", online=False, **options):
        """A script's output. Only one that is online has this machine's network."""
        return run(["nsenter", f"--target={self.pid}", "--mount", "--pid", "--uts", "--ipc",
                    *([] if online else ["--net"]), "setpriv", f"--bounding-set={WITHOUT}",
                    f"--reuid={user}", f"--regid={user}", "--init-groups",
                    "bash", "-ec", f"export HOME=~{user}; cd\n{script}"],
                   env=ENVIRONMENT, **options)

    def apt(self, words):
        return self.shell(f"apt-get -qy --no-install-recommends -o Acquire::Languages=none {words}",
                          online=True)


def make_base():
    """The least that Debian with systemd can be, which is kept in the cache."""
    base = Path(os.environ["HOLDFAST_CACHE"]) / "bookworm-root"
    if not base.exists():
        with tempfile.TemporaryDirectory(dir=base.parent) as folder:
            run(["unshare", "--mount", "--pid", "--fork", "debootstrap", "--variant=minbase",
                 "--include=systemd,udev", "bookworm", f"{folder}/root"])
            Path(folder, "root").rename(base)
    return base


@contextlib.contextmanager
def control_group():
    top = run(["findmnt", "--types=cgroup2", "--first-only", "--noheadings", "--output=TARGET"])
    own = Path("/proc/self/cgroup").read_text().split("0::")[1]
    group = Path(tempfile.mkdtemp(prefix="holdfast-", dir=top.strip() + own.strip()))
    group.chmod(0o755)
    try:
        yield group
    finally:
        wait(lambda: "populated 0" in (group / "cgroup.events").read_text())
        for folder, _, _ in os.walk(group, topdown=False):
            os.rmdir(folder)


@contextlib.contextmanager
def booted():
    assert os.geteuid() == 0, "a throw-away system takes root"
    base = make_base()
    with tempfile.TemporaryDirectory() as folder, control_group() as group:
        keeper = subprocess.Popen(
            ["sh", "-c", 'echo $$ >"$0" && exec "$@"', group / "cgroup.procs",
             "setpriv", "--pdeathsig=KILL", "unshare", "--mount", "--pid", "--net", "--uts",
             "--ipc", "--cgroup", "--kill-child", HERE / "boot", base, folder],
            env={**ENVIRONMENT, "WITHOUT": WITHOUT}, stdin=subprocess.DEVNULL,
            start_new_session=True)
        try:
            first = group / "init.scope/cgroup.procs"
            wait(lambda: keeper.poll() is not None or first.exists())
            assert keeper.poll() is None, "systemd did not start"
            root = Root(run(["pgrep", "--parent", str(keeper.pid)]).strip())
            wait((root.path / "run/systemd/private").exists)
            root.shell("systemctl start basic.target")
            yield root
        finally:
            keeper.kill()
            keeper.wait()
