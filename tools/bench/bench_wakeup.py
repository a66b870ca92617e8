# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A 1 ms task's wake-up delay on this machine, beside cyclictest's at the same time.

Both run on one CPU at one priority, so both meet the same disturbances. Their periods have a
random phase to each other, so there are several rounds, whose samples are pooled.
"""

import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from figures import Figures
from plc import SoftPlc

ROUNDS = 10
CYCLES = 3000
PRIORITY = 80
SOURCE = """
    PROGRAM Idle VAR n : DINT; END_VAR n := n + 1; END_PROGRAM
    CONFIGURATION c RESOURCE r ON PLC
      TASK cyclic(INTERVAL := T#1ms, PRIORITY := 1); PROGRAM main WITH cyclic : Idle;
    END_RESOURCE END_CONFIGURATION"""


def percentile(counts: Counter[int], percent: int) -> float:
    left = counts.total() * percent / 100
    for value in sorted(counts):
        left -= counts[value]
        if left <= 0:
            return value / 1000
    raise ValueError("no samples")


def cyclictest(cpu: int) -> Counter[int]:
    """Lines of thread:cycle:nanoseconds."""
    output = subprocess.run(
        ["cyclictest", "--mlockall", "--default-system", "--nsecs", "--verbose", "--interval=1000",
         f"--priority={PRIORITY}", f"--affinity={cpu}", f"--loops={CYCLES}"],
        capture_output=True, text=True, check=True, timeout=120).stdout
    rows = (line.split(":") for line in output.splitlines())
    return Counter(int(row[2]) for row in rows if len(row) == 3 and row[0].strip() == "0")


def main() -> int:
    cpu = max(os.sched_getaffinity(0))
    ours: Counter[int] = Counter()
    theirs: Counter[int] = Counter()
    with tempfile.TemporaryDirectory() as folder, SoftPlc(Path(folder)) as plc:
        plc.run(plc.build(SOURCE), settings=f"[controller]\npriority = {PRIORITY}\n"
                f"[task.cyclic]\ncpu = {cpu}\n")
        if not plc.status()["realtime"]:
            print("this takes the right to real-time scheduling", file=sys.stderr)
            return 1
        for _ in range(ROUNDS):
            plc.ask("reset")
            theirs += cyclictest(cpu)
            ours += Counter(dict(plc.task("cyclic")["wake_delay"]["buckets"]))

    figures = Figures()
    for name, percent in ("median", 50), ("99th percentile", 99):
        figures.show(f"{name}: cyclictest", percentile(theirs, percent), "us")
        figures.show(f"{name}: the task", percentile(ours, percent), "us")
        figures.show(f"{name}: ratio", percentile(ours, percent) / percentile(theirs, percent),
                     "x", 1.2)
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
