# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Who may do what through the control socket. The users and groups here are only numbers."""

import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from plants import COUNTER
from plc import BIN, SoftPlc

DAEMON, ENGINEER, OPERATOR, STRANGER = 61001, 61002, 61003, 61004
OPERATORS = 61010

READING = ["status", "get main.first", "log", "areas", "retained export", "store list",
           "watch main.first --csv --scans 1"]
CONTROLLING = ["set main.divisor 2", "force main.divisor 3", "unforce --all", "stop", "start",
               "reset", "load APP", "change APP", "undo", "store put recipe APP", "store rm recipe"]
REFUSED_ANYWAY = ["confirm", "switchover", "store format --erase", "retained import /dev/null"]


def become(user, *groups):
    listed = f"--groups={','.join(map(str, groups))}" if groups else "--clear-groups"
    return ["setpriv", f"--reuid={user}", f"--regid={user}", listed]


@pytest.fixture
def site():
    """A controller of a user who is not root, in a place that all can reach."""
    with tempfile.TemporaryDirectory() as name, SoftPlc(Path(name), become(DAEMON)) as plc:
        shutil.chown(name, DAEMON, DAEMON)
        Path(name).chmod(0o755)
        for program in "holdfast", "holdfastd":
            shutil.copy(BIN / program, name)
        plc.command[-3] = f"{name}/holdfast"
        plc.app = plc.build(COUNTER)
        yield plc


def attempt(plc, who, line):
    return subprocess.run([*who, *plc.command[-3:], *line.replace("APP", plc.app).split()],
                          capture_output=True, text=True, timeout=120)


def denied(plc, who, lines):
    return [line for line in lines if (done := attempt(plc, who, line)).returncode == 1
            and "permission denied" in done.stderr]


def succeeding(plc, who, lines):
    return [line for line in lines if attempt(plc, who, line).returncode == 0]


def test_the_controllers_group_has_control_and_others_nothing(site):
    site.run(site.app)
    everything = READING + CONTROLLING
    assert succeeding(site, become(ENGINEER, DAEMON), everything) == everything
    assert denied(site, become(STRANGER), everything) == everything


@pytest.mark.parametrize("readers, stranger_reads", [(OPERATORS, False), ("everyone", True)])
def test_readers_only_read(site, readers, stranger_reads):
    site.run(site.app, settings=f"[access]\nreaders = {readers}\n")
    operator = become(OPERATOR, OPERATORS)
    assert succeeding(site, operator, READING) == READING
    assert denied(site, operator, CONTROLLING + REFUSED_ANYWAY) == CONTROLLING + REFUSED_ANYWAY
    assert denied(site, become(STRANGER), READING) == ([] if stranger_reads else READING)
    assert site.get("main.divisor") == ["1"] and site.status()["state"] == "run"

    files = [path for path in site.state.iterdir() if path.is_file()]
    assert files and not [path for path in files if path.stat().st_mode & 0o077]


@pytest.mark.parametrize("group, has_control", [(OPERATORS, True), ("none", False)])
def test_another_group_or_none(site, group, has_control):
    site.run(site.app, settings=f"[access]\ngroup = {group}\n")
    assert denied(site, become(ENGINEER, DAEMON), ["stop"])
    assert bool(succeeding(site, become(OPERATOR, OPERATORS), ["stop"])) == has_control


def test_readers_cannot_crowd_out_those_in_control(site):
    site.run(site.app, settings="[access]\nreaders = everyone\n")
    path = str(site.state / "control.sock")
    with socket.socket(socket.AF_UNIX) as mine:
        mine.connect(path)
        subprocess.run([*become(STRANGER), "/usr/bin/python3", "-c", f"""if True:
            import socket
            crowd = [socket.socket(socket.AF_UNIX) for _ in range(300)]
            for one in crowd:
                one.connect({path!r})
            crowd[-1].sendall(b'{{"version": 1, "command": "status"}}\\n')
            assert crowd[-1].recv(1)"""], check=True, timeout=120)
        mine.sendall(b'{"version": 1, "command": "stop"}\n')
        assert b'"ok":true' in mine.recv(100).replace(b" ", b"")


def test_an_unknown_group_is_named(plc):
    with pytest.raises(RuntimeError, match=r"\[access\] readers: there is no group 'oprators'"):
        plc.run(settings="[access]\nreaders = oprators\n")
