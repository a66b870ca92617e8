# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The closing count of selftests/run and .ci/run, on copies of them with made-up tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TOP = Path(__file__).parents[2]

MIXED = r"""
import pytest

def test_passes(): pass
def test_fails(): assert False
def test_skips(): pytest.skip("no")
def test_has_no_fixture(missing): pass

@pytest.mark.xfail
def test_is_expected_to_fail(): assert False

def test_tap(report_tap):
    assert not report_tap("1..4\nok 1 a\nnot ok 2 b\nok 3 # SKIP c\nok 4 - d\n")

def test_tap_that_stops_early(report_tap):
    report_tap("1..2\nok 1 a\n")
"""


def closing(command, **environment):
    done = subprocess.run(command, env={**os.environ, **environment}, capture_output=True,
                          text=True, timeout=120)
    return done.returncode, done.stdout.splitlines()[-1]


@pytest.mark.parametrize("sources, expected", [
    (["def test_a(): pass"], (0, "1 passed, 0 failed")),
    ([MIXED], (1, "5 passed, 7 failed")),
    (["def test_a(): pass", "no_tests = True"], (1, "1 passed, 1 failed")),
], ids=["good", "mixed", "empty"])
def test_selftests_run(tmp_path, sources, expected):
    shutil.copy(TOP / "pytest.ini", tmp_path)
    selftests = tmp_path / "selftests"
    selftests.mkdir()
    for name in ("run", "conftest.py", "tap.py"):
        shutil.copy(TOP / "selftests" / name, selftests)
    parts = [f"part{number}" for number in range(len(sources))]
    for part, source in zip(parts, sources):
        (selftests / part).mkdir()
        (selftests / part / "test_made_up.py").write_text(source)
    assert closing([selftests / "run", *parts], JOBS="1", PYTHON=sys.executable,
                   PYTHONPATH=str(TOP / "tools")) == expected


@pytest.mark.parametrize("lint, test, expected", [
    ("true", "echo 3 passed, 0 failed", (0, "3 passed, 0 failed")),
    ("false", "echo 3 passed, 0 failed", (1, "3 passed, 1 failed")),
    ("test '$(LINTERS)' != sparse", "echo 3 passed, 0 failed", (1, "3 passed, 1 failed")),
    ("test '$(EXCEPT)' != sparse", "echo 3 passed, 0 failed", (1, "3 passed, 1 failed")),
    ("true", "echo 3 passed, 2 failed; echo Error; false", (1, "3 passed, 2 failed")),
    ("true", "echo does not compile; false", (1, "0 passed, 1 failed")),
], ids=["good", "lint", "sparse", "not-sparse", "tests", "build"])
def test_ci_run(tmp_path, lint, test, expected):
    shutil.copytree(TOP / ".ci", tmp_path / ".ci")
    (tmp_path / "Makefile").write_text(f"lint:\n\t@{lint}\ntest:\n\t@{test}\n")
    assert closing([tmp_path / ".ci/run"], MAKEFLAGS="") == expected
