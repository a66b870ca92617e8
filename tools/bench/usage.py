# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The CPU time and the memory that one command takes."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from board import BUILD

HOLDFAST = BUILD / "bin/holdfast"


@dataclass
class Usage:
    seconds: float
    user_seconds: float
    mebibytes: float
    output: str


def measure(command: list[str | Path]) -> Usage:
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                          text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_utime, usage.ru_maxrss / 1024, output)
