# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The CPU time and the memory of a daemon that runs the example, whose task has 10 ms, unasked.

The board's image has no libmicrohttpd, so the example's settings are tried on the soft device.
"""

import itertools
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from board import KERNELS, Board, Config
from figures import Figures
from plc import ROOT, BoardPlc, Plc, SoftPlc, free_port
from plc.web import Web

EXAMPLE = ROOT / "examples/bottle-filler.st"
SPELLS = 5
SECONDS = 2

Shell = Callable[[str], str]


def host_shell(script: str) -> str:
    return subprocess.check_output(["sh", "-ec", script], text=True)


def measure(figures: Figures, name: str, plc: Plc, shell: Shell) -> None:
    plc.wait_scans(20)
    thread = plc.task("cyclic")["thread"]
    # Each thread's nanoseconds on a CPU, after the seconds since boot.
    sample = f"cut -d ' ' -f 1 /proc/uptime /proc/{thread}/task/*/schedstat | xargs"
    samples = [[float(field) for field in line.split()] for line in
               shell(sample + f"; sleep {SECONDS}; {sample}" * SPELLS).splitlines()]
    status = plc.status()
    if len(set(map(len, samples))) != 1 or status["state"] != "run":
        raise RuntimeError(f"the controller did not run undisturbed:\n{plc.output()}")
    if not status["memory_locked"]:
        print(f"{name}: memory may not be locked here, so less of it is resident")
    share = statistics.median((sum(after[1:]) - sum(before[1:])) / 1e9 / (after[0] - before[0])
                              for before, after in itertools.pairwise(samples))
    peak = int(shell(f"grep VmHWM /proc/{thread}/status").split()[1])
    figures.show(f"{name}: CPU time of all threads", 100 * share, "%", 1)
    figures.show(f"{name}: resident memory at its peak", peak / 1024, "MiB", 16)


def on_soft_device(figures: Figures, folder: Path) -> None:
    with SoftPlc(folder) as plc:
        app = plc.build(EXAMPLE)
        measure(figures, "Soft device", plc.run(app), host_shell)
        plc.end()

        web = Web()
        ports = {"5020": free_port(), "8080": web.port}
        plc.run(app, settings=re.sub("|".join(ports), lambda port: str(ports[port[0]]),
                                     EXAMPLE.with_suffix(".ini").read_text()))
        web.scrape()
        measure(figures, "Soft device, Modbus and web servers", plc, host_shell)


def on_board(figures: Figures, folder: Path, kernel: str) -> None:
    with Board(folder, Config(kernel=kernel, cpus=1, repeatable=True, timeout=900)) as board:
        plc = BoardPlc(board.boot().insmod())
        measure(figures, f"Board, Linux {kernel}", plc.run(plc.build(EXAMPLE)),
                lambda script: plc.script(script).stdout)


def main() -> int:
    figures = Figures()
    with tempfile.TemporaryDirectory() as folder:
        on_soft_device(figures, Path(folder, "soft"))
        for kernel in KERNELS:
            on_board(figures, Path(folder, kernel), kernel)
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
