# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The command line: help, the version, and wrong usage."""

import re
import subprocess

import pytest

from tool import HOLDFAST, TOP, holdfast, refusal


def test_every_command_is_explained_and_documented():
    commands = re.findall(r"^  (\w+) ", holdfast("--help").stdout, re.MULTILINE)
    manual = (TOP / "docs/reference/commands.md").read_text()
    assert {"check", "build", "sim", "run", "status", "get", "set", "load"} <= set(commands)
    for command in commands:
        text = holdfast(command, "--help").stdout
        assert text.startswith(f"Usage: holdfast {command}")
        assert text == holdfast("help", command).stdout
        assert f"holdfast {command}" in manual
        assert [option for option in re.findall(r"--\w+", text) if option not in manual] == []


def test_version():
    assert re.fullmatch(r"holdfast \d+\.\d+\.\d+\n", holdfast("--version").stdout)


@pytest.mark.parametrize("line, message", [
    ("", "a command is needed"),
    ("stauts", "there is no command 'stauts'; did you mean 'status'?"),
    ("status --jsno", "there is no option --jsno; did you mean '--json'?"),
    ("status --json=yes", "--json takes no value"),
    ("status --cold", "status does not take --cold"),
    ("status now", "unexpected argument 'now'"),
    ("status --state", "--state needs a value"),
    ("set x", "set needs more arguments"),
    ("build a.st", "build needs -o APP"),
    ("check a.st --dialect open", "--dialect takes standard|openplc, not 'open'"),
    ("run --device hard", "--device takes kernel|soft"),
    ("store lsit", "store has no action 'lsit'; did you mean 'list'?"),
    ("store put recipe", "store put takes NAME FILE"),
    ("store rm recipe --erase", "store rm does not take --erase"),
    ("retained import", "retained import takes FILE"),
    ("sim a.st", "sim needs --scans N"),
    ("sim a.st --scans -1", "--scans takes a count"),
    ("sim a.st --scans 1 --set x", "--set takes NAME=VALUE[@SCAN]"),
    ("sim a.st --scans 1 --watchdog 0s", "--watchdog takes a duration"),
])
def test_wrong_usage(line, message, tmp_path):
    text = refusal(*line.split(), status=2, env={"HOLDFAST_STATE": str(tmp_path)})
    assert message in text and "Usage: holdfast" in text


def test_lost_output_is_a_failure():
    with open("/dev/full", "w") as full:
        done = subprocess.run([HOLDFAST, "--version"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1 and b"No space left" in done.stderr
