# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Runs each cmocka program, from the top of the checkout, and reports each of its cases."""

import os
import subprocess
from pathlib import Path

import pytest

from board import BUILD

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", sorted(source.stem for source in HERE.glob("test_*.c")))
def test_program(name, report_tap, tmp_path):
    environment = {"UBSAN_OPTIONS": "print_stacktrace=1", **os.environ,
                   "CMOCKA_MESSAGE_OUTPUT": "TAP", "TMPDIR": str(tmp_path)}
    done = subprocess.run([BUILD / "sanitize/selftests/unit" / name], cwd=HERE.parents[1],
                          env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, errors="replace", timeout=300)
    if report_tap(done.stdout):
        assert done.returncode == 0, done.stdout
