# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What tracing adds to each scan of a 1 ms task, in the board's repeatable time."""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bench_scan import KIB, source
from board import KERNELS, Board, Config
from figures import Figures
from plc import BoardPlc

LIMIT_US = 10


@dataclass
class Cost:
    cpu: float
    scan: float
    wake: float


def measure(plc: BoardPlc, app: str, options: str | None) -> Cost:
    """With no options there is no tracer."""
    tracer = None if options is None else plc.start_script(f"exec holdfast trace {options}")
    if tracer:
        tracer.expect("holdfast: tracing", stderr=True)
    # All in one script, which bounds the timeline. The first field of schedstat is CPU time in ns.
    job = plc.script(f"holdfast load --cold {app}; holdfast start; usleep 100000\n"
                     "thread=$(holdfast status --json | sed -n 's/.*\"thread\": //p')\n"
                     "cat /proc/$thread/schedstat; sleep 2; cat /proc/$thread/schedstat\n"
                     "holdfast stop")
    before, after = (int(line.split()[0]) for line in job.lines)
    task = plc.task("cyclic")
    if tracer:
        tracer.kill()
        if tracer.wait() or tracer.stdout or tracer.stderr != "holdfast: tracing\n":
            raise RuntimeError(f"not an ordinary run:\n{tracer.stdout}{tracer.stderr}")
    return Cost((after - before) / 2000 / 1000, task["scan_time"]["mean_ns"] / 1000,
                task["wake_delay"]["mean_ns"] / 1000)


def main() -> int:
    figures = Figures()
    for kernel in KERNELS:
        config = Config(kernel=kernel, cpus=1, repeatable=True, timeout=900)
        with tempfile.TemporaryDirectory() as folder, Board(Path(folder), config) as board:
            plc = BoardPlc(board.boot().insmod())
            app = plc.build(source(64 * KIB, 16 * KIB))
            plc.run(app, "--stopped")
            plain = measure(plc, app, None)
            traced = {"tracing": measure(plc, app, ""),
                      "a timeline": measure(plc, app, "--timeline /tmp/timeline")}
        print(f"Linux {kernel}; 1 us is 1,000 instructions")
        figures.show("untraced: CPU time a scan", plain.cpu, "us")
        figures.show("untraced: from wake-up to the end of the scan", plain.scan, "us")
        figures.show("untraced: wake-up delay", plain.wake, "us")
        for name, cost in traced.items():
            figures.show(f"{name} adds to the CPU time", cost.cpu - plain.cpu, "us", LIMIT_US)
            figures.show(f"{name} adds to the scan time", cost.scan - plain.scan, "us", LIMIT_US)
            figures.show(f"{name} adds to the wake-up delay", cost.wake - plain.wake, "us")
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
