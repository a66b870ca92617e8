# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""How fast the Modbus server answers reads beside a 1 ms task, against a bare libmodbus server."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench_scan import KIB, source
from figures import Figures
from plc import BIN, SoftPlc, free_port

PROGRAMS = BIN.parent / "tools/bench/modbus"
ROUNDS = 21
READS = [("registers", 1024, 1), ("registers", 2048, 125), ("coils", 0, 2000)]


def rate(port: int, read: tuple[str, int, int]) -> float:
    return float(subprocess.check_output([str(PROGRAMS / "reader"), str(port), *map(str, read)]))


def compare(figures: Figures, plc: SoftPlc, port: int, bare_port: int) -> None:
    start, scans = time.monotonic(), plc.task("cyclic")["scans"]
    for read in READS:
        rounds = [(rate(port, read), rate(bare_port, read)) for _ in range(ROUNDS)]
        name = f"reading {read[0]}, {read[2]} at a time"
        for server, rates in zip(("Holdfast", "libmodbus"), zip(*rounds)):
            figures.show(f"{name}: {server}", statistics.median(rates) / 1000, "k/s")
        figures.show(f"{name}: the ratio", statistics.median(ours / bare for ours, bare in rounds),
                     "x", at_least=0.9)
    figures.show("scans meanwhile",
                 (plc.task("cyclic")["scans"] - scans) / (time.monotonic() - start), "/s")
    if plc.status()["state"] != "run":
        raise RuntimeError(f"the task did not keep running:\n{plc.output()}")


def main() -> int:
    figures = Figures()
    port, bare_port = free_port(), free_port()
    with (tempfile.TemporaryDirectory() as folder, SoftPlc(Path(folder)) as plc,
          subprocess.Popen([PROGRAMS / "bare", str(bare_port)], stdout=subprocess.PIPE) as bare):
        try:
            if not bare.stdout or not bare.stdout.readline():
                raise RuntimeError("the bare server did not start")
            plc.run(plc.build(source(64 * KIB, 16 * KIB)), settings=f"[modbus]\nlisten = {port}")
            compare(figures, plc, port, bare_port)
        finally:
            bare.kill()
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
