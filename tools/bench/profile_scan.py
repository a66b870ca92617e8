# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Where the instructions of the scan benchmark go, by function: profile_scan.py [KERNEL].

The emulator logs every instruction for a moment. A period's count has all that the CPU does, so
also the timer's interrupt and the idle loop, which are not the thread's.
"""

import bisect
import collections
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench_scan import KIB, source
from board import BUILD, KERNELS, Board, Config
from plc import ARM64, BoardPlc

LOG_BYTES = 100 << 20

Symbol = tuple[int, str]


def symbols(board: Board, thread: int) -> list[Symbol]:
    """The kernel's and the daemon's functions. A library counts as one."""
    found = [(int(address, 16), " ".join(name)) for address, _, *name in
             map(str.split, board.get("/proc/kallsyms").decode().splitlines())]
    for span, _, offset, _, _, *path in map(str.split, board.run(f"cat /proc/{thread}/maps").lines):
        start = int(span.partition("-")[0], 16)
        if not path or not path[0].endswith("/holdfastd"):
            found.append((start, f"[{Path(path[0]).name if path else 'anonymous'}]"))
        elif not int(offset, 16):
            listing = subprocess.check_output(
                [f"{ARM64}-nm", "--defined-only", BUILD / "arm64/bin/holdfastd"], text=True)
            found += [(start + int(address, 16), f"{name} [holdfastd]")
                      for address, _, name in map(str.split, listing.splitlines())]
    return sorted(found)


def executed(board: Board, log: Path) -> list[int]:
    """The address of each instruction, in order."""
    def order(*commands: str) -> None:
        for command in commands:
            board.emulator.monitor.execute("human-monitor-command", **{"command-line": command})

    log.touch()
    order("singlestep on", f"logfile {log}", "log exec,nochain")
    while log.stat().st_size < LOG_BYTES:
        time.sleep(0.05)
    order("log none", "singlestep off")
    with log.open() as lines:
        return [int(line.split("/")[1], 16) for line in lines if line.startswith("Trace")]


def main(kernel: str = KERNELS[-1]) -> None:
    config = Config(kernel=kernel, cpus=1, repeatable=True)
    with tempfile.TemporaryDirectory() as folder, Board(Path(folder), config) as board:
        plc = BoardPlc(board.boot().insmod())
        plc.run(plc.build(source(64 * KIB, 16 * KIB)), "--cold")
        table = symbols(board, plc.task("cyclic")["thread"])
        addresses = executed(board, Path(folder, "instructions.log"))

    mark = next(address for address, name in table if name.startswith("hf_view_begin "))
    scans = [at for at, address in enumerate(addresses) if address == mark]
    starts = [address for address, _ in table]
    counts: collections.Counter[str] = collections.Counter()
    for address, count in collections.Counter(addresses[scans[0]:scans[-1]]).items():
        counts[table[bisect.bisect(starts, address) - 1][1]] += count
    for name, count in [("in each period", counts.total()), *counts.most_common(60)]:
        print(f"{count / (len(scans) - 1):8.0f}  {name}")


if __name__ == "__main__":
    main(*sys.argv[1:])
