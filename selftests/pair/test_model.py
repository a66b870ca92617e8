# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Spin checks roles.pml in full, and finds the fault when a rule is taken out of it."""

import os
import re
import subprocess
from pathlib import Path

import pytest

MODEL = Path(__file__).with_name("roles.pml")
BOUNDS = os.environ.get("HOLDFAST_MODEL", "").split()
SMALL = ["EPOCHS=2", "CRASHES=1"]


def verify(folder, defines, optimise="-O0", flags=()):
    """Returns the names of the assertions that fail, and the verifier's report."""
    def run(*command):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run("spin", *(f"-D{define}" for define in defines), "-a", MODEL)
    run("gcc", optimise, "-w", "-DSAFETY", "-DNOREDUCE", "-DMEMLIM=2048", "-o", "pan", "pan.c")
    report = run("./pan", "-n", "-w22", "-m100000", *flags)
    return set(re.findall(r"assertion violated +!\((\w+)\)", report)), report


def test_one_node_drives_and_no_released_commit_is_lost(tmp_path):
    _, report = verify(tmp_path, BOUNDS, "-O1")
    assert "errors: 0\n" in report, report
    assert not re.search("not completed|too small|MEMLIM|out of memory", report), report


@pytest.mark.parametrize("defines, violation", [
    ("WITHOUT_COMPARE IGNORE_LOSS", "two_primaries"),
    ("WITHOUT_LEASE_CHECK IGNORE_LOSS", "two_primaries"),
    ("WITHOUT_REVOCATION_WAIT", "released_commit_lost"),
    ("TRUSTING_A_RESTARTED_PEER", "released_commit_lost"),
])
def test_each_rule_is_needed(tmp_path, defines, violation):
    failed, report = verify(tmp_path, SMALL + defines.split())
    assert failed == {violation}, report


def test_takeovers_and_the_one_late_write_are_reached(tmp_path):
    failed, _ = verify(tmp_path, SMALL + ["REACH"], flags=["-c0"])
    assert failed == {"by_silence", "by_handover", "after_restart", "after_own_claim", "late_write"}
