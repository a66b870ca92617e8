# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""From the power-fail warning to the release of power-hold, on a board that is overloaded.

One CPU has a runaway scan and another busy real-time thread, and a program may be writing to the
disk. Persistent RAM is measured in repeatable time. Flash needs real time, as its throttle does.
"""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from board import BUILD, KERNELS, NO_THROTTLING, Board, Config
from figures import Figures
from plc import BoardPlc, flash

RETAINED = 64 * flash.KIB
SOURCE = f"""
    PROGRAM Loaded
      VAR RETAIN kept : ARRAY[1..{RETAINED // 8}] OF LINT; END_VAR
      VAR spin : BOOL; i : DINT; END_VAR
      FOR i := 1 TO {RETAINED // 8} DO kept[i] := kept[i] + 1; END_FOR;
      WHILE spin DO i := i + 1; END_WHILE;
    END_PROGRAM
    CONFIGURATION c RESOURCE r ON PLC
      TASK cyclic(INTERVAL := T#50ms, PRIORITY := 1); PROGRAM main WITH cyclic : Loaded;
    END_RESOURCE END_CONFIGURATION"""
WRITER = "while :; do dd if=/dev/zero of=/dev/vda1 bs=512k count=2 conv=fsync; done"


@contextmanager
def controller(parameters: str, **options: Any) -> Iterator[BoardPlc]:
    """A running controller, on a board whose disk has two partitions."""
    with tempfile.TemporaryDirectory() as folder, Board(Path(folder), Config(**options)) as board:
        flash.partition(board, flash.PARTITION_SECTORS, 2 * flash.PARTITION_SECTORS)
        board.put("/disturb", BUILD / "arm64/selftests/board/disturb")
        plc = BoardPlc(board.boot().insmod(parameters))
        board.run(NO_THROTTLING)
        plc.run(plc.build(SOURCE), settings=flash.SETTINGS)
        if parameters:
            plc.ask("store", "format")
        plc.wait_state("run")
        yield plc


def fail_power(plc: BoardPlc, writer: str, delay_ms: int) -> int:
    """Returns the nanoseconds to the release. The other thread wakes during the runaway scan."""
    if writer:
        before = flash.sectors_written(plc)
        plc.start_script(writer)
        plc.wait(lambda: flash.sectors_written(plc) >= before + 1024)
    plc.script(f"/disturb spin 60 {delay_ms * 1000} &\n"
               f"/disturb warn 0 {delay_ms * 1000} &\n"
               "usleep 60000; holdfast set main.spin TRUE; wait")
    status = plc.status()
    if status["power_failures"] != 1 or "checkpoint_error" in status["store"]:
        raise RuntimeError(f"there was no single, successful save: {status}")
    return int(status["power_save_ns"])


def main() -> int:
    figures = Figures()
    for kernel in KERNELS:
        print(f"Linux {kernel}")
        with controller("", kernel=kernel, cpus=1, repeatable=True, timeout=900,
                        disk_size=64 * flash.MIB) as plc:
            figures.show("persistent RAM, with a writer", fail_power(plc, WRITER, 150) / 1e3, "us",
                         100)
        for name, writer in ("flash, alone on its disk", ""), ("flash, with a writer", WRITER):
            with controller("store=/dev/vda2", kernel=kernel, **flash.BOARD) as plc:
                budget = plc.status()["store"]["save_ns"]
                took = fail_power(plc, writer, 1000)
            figures.show(name, took / 1e6, "ms")
            figures.show("  against the save time that status had stated", took / budget, "x", 1)
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
