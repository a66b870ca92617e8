# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The power-fail save on a throttled disk, behind backlogs of ordinary writes.

The throttle runs in real time, so this does too. The figures are set by the disk's rate.
"""

import sys
import tempfile
from pathlib import Path

from board import POWER_HOLD, Board, Config
from figures import Figures
from plc import BoardPlc, flash

CHANGED = 512 * flash.KIB
UNIT_AND_HEADER = 20 * flash.KIB


def timed(plc: BoardPlc, setup: str, command: str) -> float:
    before, after = (float(line.split()[0]) for line in plc.script(
        f"sleep 1; {setup}\ncat /proc/uptime; {command}; cat /proc/uptime").lines)
    return (after - before) * 1000


def plain_writes(plc: BoardPlc) -> tuple[float, float]:
    """Zeros, which leave the disk blank."""
    plc.board.boot()
    write = "dd of=/dev/vda 2>/dev/null"
    # In record units, as the store writes: the throttle never charges for the last request.
    idle = timed(plc, f"head -c {CHANGED + UNIT_AND_HEADER} /dev/zero >/tmp/zeros",
                 f"{write} if=/tmp/zeros bs=16k oflag=direct conv=fsync")
    behind = timed(plc, f"exec 3</dev/vda; {write} if=/dev/zero bs=1M seek=8 count=8",
                   f"{write} if=/dev/zero bs={CHANGED} count=1 conv=fsync")
    return idle, behind


def save(plc: BoardPlc, changed: int, backlog: int) -> float:
    flash.change(plc, changed)
    if backlog:
        flash.queue_backlog(plc, backlog)
    else:
        plc.script("kill -STOP $(pidof holdfastd); sleep 1")
    plc.board.warn_power_failure()
    plc.board.wait_gpio(POWER_HOLD, 0)
    plc.script("kill -CONT $(pidof holdfastd)")
    status = plc.status()
    if "checkpoint_error" in status["store"]:
        raise RuntimeError(f"the save failed: {status}")
    plc.board.restore_power()
    plc.wait_state("run")
    plc.wait(lambda: not plc.status()["store"]["queued_bytes"])
    return float(status["power_save_ns"]) / 1e6


def main() -> int:
    figures = Figures()
    config = Config(**flash.BOARD)
    with tempfile.TemporaryDirectory() as folder, Board(Path(folder), config) as board:
        plc = BoardPlc(board)
        idle, behind = plain_writes(plc)
        flash.commission(plc, CHANGED)
        saves = {size: save(plc, CHANGED, size * flash.MIB) for size in (0, 1, 8)}
        small = save(plc, 2 * flash.KIB, 8 * flash.MIB)

    print(f"A disk that takes {flash.RATE // flash.KIB} KiB/s; "
          f"{CHANGED // flash.KIB} KiB of retained data has changed")
    figures.show("a unit, a header and that much, on the idle disk", idle, "ms")
    figures.show("a plain write and fsync of that much, behind 8 MiB", behind, "ms")
    for size, took in saves.items():
        figures.show(f"the power-fail save, behind {size} MiB", took, "ms")
    figures.show("the same with 2 KiB changed, behind 8 MiB", small, "ms")
    figures.show("behind 8 MiB against the idle disk", saves[8] / idle, "x", 1.2)
    figures.show("behind 8 MiB against behind 1 MiB", saves[8] / saves[1], "x", 1.1)
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
