# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What make run shows."""

import subprocess

from plc import BIN, ROOT


def test_the_filler_is_killed_and_goes_on():
    done = subprocess.run(["tools/demo/run", BIN, "examples/bottle-filler.st"], cwd=ROOT,
                          capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    bottles = [int(line.split()[-1]) for line in done.stdout.splitlines()
               if line.startswith("main.bottles")]
    assert 2 <= bottles[0] <= bottles[1] < bottles[2]
