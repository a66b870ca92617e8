# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A board with only flash, slow enough to be caught in mid-write, and a backlog for it."""

import struct
from typing import Any

from board import Board

from .controller import BoardPlc

KIB = 1024
MIB = KIB * KIB
RATE = 256 * KIB
PARTITION_SECTORS = 16 * MIB // 512
FILLER = b"#"
BOARD: dict[str, Any] = {
    "cpus": 1, "persistent_ram": False, "disk_size": 64 * MIB, "disk_write_bps": RATE,
    "hold_up_time_ms": 5000, "stop_time_ms": 50, "timeout": 900,
}
# Only a power failure or a stop makes a checkpoint.
SETTINGS = "[task.cyclic]\nwatchdog = 30s\n[store]\ncheckpoint-interval = 1h\n"

# Setting main.words changes that many retained words, once, to main.value.
SOURCE = """
    PROGRAM Flash
      VAR RETAIN n, value : LINT; kept : ARRAY[1..{words}] OF LINT; END_VAR
      VAR words, i : DINT; END_VAR
      n := n + 1;
      IF words > 0 THEN value := value + 1; END_IF;
      FOR i := 1 TO words DO kept[i] := value; END_FOR;
      words := 0;
    END_PROGRAM
    CONFIGURATION c RESOURCE r ON PLC
      TASK cyclic(INTERVAL := T#20ms, PRIORITY := 1); PROGRAM main WITH cyclic : Flash;
    END_RESOURCE END_CONFIGURATION"""


def partition(board: Board, *starts: int) -> None:
    """Give a board that has not been booted a disk with partitions at those sectors."""
    table = b"".join(struct.pack("<4xB3xII", 0x83, first, PARTITION_SECTORS) for first in starts)
    board.disk.write_bytes(bytes(446) + table.ljust(64, b"\0") + b"\x55\xaa")


def commission(plc: BoardPlc, retained: int) -> None:
    """Boot, format the store, and leave the program running from it."""
    plc.power_cycle(plc.build(SOURCE.format(words=retained // 8)), settings=SETTINGS)
    plc.ask("store", "format")
    plc.wait_state("run")


def change(plc: BoardPlc, size: int) -> int:
    """Change so many bytes of retained data, and return the value that they now have."""
    value = plc.number("main.value") + 1
    plc.ask("set", "main.words", str(size // 8))
    plc.wait(lambda: plc.number("main.value") == value)
    return value


def sectors_written(plc: BoardPlc) -> int:
    return int(plc.script("cat /sys/block/vda/stat").stdout.split()[6])


def queue_backlog(plc: BoardPlc, size: int) -> None:
    """Queue a version of "bulk", a power of two in size. Freeze the daemon once it has begun."""
    plc.script(f"printf '{FILLER.decode()}%.0s' $(seq 1024) >/tmp/bulk\n"
               f"while [ $(stat -c %s /tmp/bulk) -lt {size} ]; do\n"
               "cat /tmp/bulk /tmp/bulk >/tmp/twice; mv /tmp/twice /tmp/bulk; done")
    before = sectors_written(plc)
    plc.start_script("holdfast store put bulk /tmp/bulk")
    plc.wait(lambda: bool(plc.status()["store"]["queued_bytes"] >= size))
    plc.script("kill -STOP $(pidof holdfastd)")
    plc.wait(lambda: sectors_written(plc) > before + 64 * KIB // 512)
