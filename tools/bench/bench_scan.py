# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What a scan and a power failure cost the runtime, in the board's repeatable time.

The program changes 64 retained words, 16 on each of 4 pages and each in a cache line of its own,
every millisecond. Its own 64 stores are counted too.
"""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from board import BUILD, KERNELS, Board, Config
from figures import Figures
from plc import BoardPlc

KIB = 1024
DIPS = 40


def source(memory: int, retained: int) -> str:
    return f"""
        PROGRAM Bench
          VAR RETAIN kept : ARRAY[0..{retained // 8 - 1}] OF LINT; END_VAR
          VAR rest : ARRAY[0..{(memory - retained) // 8 - 1}] OF LINT; END_VAR
          VAR_TEMP i : DINT; END_VAR
          FOR i := 0 TO 2047 BY 32 DO kept[i] := kept[i] + 1; END_FOR;
        END_PROGRAM
        CONFIGURATION c RESOURCE r ON PLC
          TASK cyclic(INTERVAL := T#1ms, PRIORITY := 1); PROGRAM main WITH cyclic : Bench;
        END_RESOURCE END_CONFIGURATION"""


@dataclass
class Cost:
    cpu: float
    scan: float
    longest: float
    power: float


def worst_power_failure(plc: BoardPlc) -> int:
    """The dips sweep across a scan: before it, in its program, in its commit and after it."""
    before = plc.status()["power_failures"]
    job = plc.script("\n".join(
        f"/disturb 0 {900 + 100 * dip // DIPS} dip 1000; usleep 300000\n"
        "holdfast status --json | grep -o '\"power_save_ns\": *[0-9]*'" for dip in range(DIPS)),
        timeout=600)
    if plc.status()["power_failures"] != before + DIPS:
        raise RuntimeError("not every dip was seen")
    return max(int(line.rpartition(":")[2]) for line in job.lines)


def measure(plc: BoardPlc, memory: int, retained: int) -> Cost:
    plc.run(plc.build(source(memory, retained)), "--cold")
    thread = plc.task("cyclic")["thread"]
    # The first and the third field: nanoseconds on a CPU, and how often it was given one.
    before, after = ([int(field) for field in line.split()] for line in plc.script(
        f"cat /proc/{thread}/schedstat; sleep 5; cat /proc/{thread}/schedstat").lines)
    task = plc.task("cyclic")
    if task["words_changed"] != 64 * task["scans"] or task["pages_compared"] != 4 * task["scans"]:
        raise RuntimeError(f"the program does not change 64 words on 4 pages: {task}")
    power = worst_power_failure(plc)
    plc.end()
    return Cost((after[0] - before[0]) / (after[2] - before[2]) / 1000,
                task["scan_time"]["mean_ns"] / 1000, task["scan_time"]["max_ns"] / 1000,
                power / 1000)


def main() -> int:
    figures = Figures()
    for kernel in KERNELS:
        config = Config(kernel=kernel, cpus=1, repeatable=True, timeout=900)
        with tempfile.TemporaryDirectory() as folder, Board(Path(folder), config) as board:
            board.put("/disturb", BUILD / "arm64/selftests/board/disturb")
            plc = BoardPlc(board.boot().insmod())
            small, large = measure(plc, 64 * KIB, 16 * KIB), measure(plc, 16 * KIB**2, KIB**2)
        print(f"Linux {kernel}; 1 us is 1,000 instructions")
        for name, cost in ("64 KiB", small), ("16 MiB, 1 MiB retained", large):
            figures.show(f"{name}: from wake-up to the end of the scan", cost.scan, "us", 15)
            figures.show(f"{name}: CPU time a scan, sleeping included", cost.cpu, "us", 25)
            figures.show(f"{name}: the longest scan", cost.longest, "us", 100)
            figures.show(f"{name}: power-fail interrupt to durable, worst", cost.power, "us", 100)
        figures.show("16 MiB against 64 KiB", large.cpu / small.cpu, "x", 1.2)
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
