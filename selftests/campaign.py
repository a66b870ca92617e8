# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""make campaign: many real cuts on the board, on persistent RAM and on flash, and both kernels.

A free-running task rewrites 40 pages of retained data while an object is replaced over and over.
The emulator is killed at a random moment: with no warning, in the hold-up time, or after it.
"""

import argparse
import random
import re
import tempfile
import time
from collections import Counter
from pathlib import Path

from board import KERNELS, POWER_HOLD, Board, Config
from plants import LENIENT, PAGES, whole_scan_of_pages
from plc import BoardPlc

STORAGE = {
    "persistent RAM": {},
    "flash": {"persistent_ram": False, "disk_size": 16 << 20, "disk_write_bps": 4 << 20},
}
SETTINGS = LENIENT + "[store]\ncheckpoint-interval = 100ms\n"
LINES = 6000

# Version N of the object is the numbers from N on.
WORK = f"""
    holdfast start
    while holdfast get main.n; do :; done &
    version=$1
    while version=$((version + 1)); seq $version $((version + {LINES})) >/tmp/object; do
        holdfast store put recipe /tmp/object
        echo "stored $version"
    done"""


def last(pattern, job):
    return int(re.findall(pattern + r"\n", job.stdout)[-1])


def cut(plc, chance, version):
    """Returns what kind of cut it was, and the last scan and version seen from outside."""
    job = plc.start_script(f"set -- {version}\n{WORK}")
    plc.board.wait_until(lambda: re.search(r"stored \d+\n", job.stdout)
                         and re.search(r"main.n = \d+\n", job.stdout))
    time.sleep(chance.uniform(0, 0.5))
    kind = chance.choice(["unwarned", "unwarned", "in the hold-up time", "after the save"])
    if kind != "unwarned":
        plc.board.warn_power_failure()
        time.sleep(chance.uniform(0, 0.01))
    if kind == "after the save":
        plc.board.wait_gpio(POWER_HOLD, 0)
    plc.board.cut()
    if plc.board.gpio(POWER_HOLD) == 0:
        kind = "after the save"
    return kind, last(r"main.n = (\d+)", job), last(r"stored (\d+)", job)


def run(plc, storage, cuts, chance, tally):
    plc.power_cycle(plc.build(PAGES), "--stopped", settings=SETTINGS)
    if storage == "flash":
        plc.ask("store", "format")
        plc.wait(lambda: plc.status()["tasks"])
    scan = version = 0
    for _ in range(cuts):
        kind, seen, acknowledged = cut(plc, chance, version)
        status = plc.power_cycle("--stopped").status()
        earlier, scan = scan, whole_scan_of_pages(plc)
        assert scan >= earlier, "it went back past an earlier start"
        if "recovered_checkpoint" in status:
            assert storage == "flash" and kind != "after the save", status
            tally[storage, "came back from a checkpoint, and said so"] += 1
        else:
            assert scan >= seen, f"scan {seen} was seen, and {scan} came back unannounced"

        numbers = [int(line) for line in plc.ask("store", "get", "recipe").stdout.split()]
        version = numbers[0]
        assert version in (acknowledged, acknowledged + 1), f"{acknowledged} became {version}"
        assert numbers == list(range(version, version + LINES + 1)), "the object is not whole"
        tally[storage, kind] += 1
        tally[storage, "left a partial object"] += len(plc.versions("recipe")) - 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cuts", type=int, default=300, help="in all")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--storage", choices=STORAGE, action="append")
    arguments = parser.parse_args()
    boards = [(storage, kernel) for storage in arguments.storage or STORAGE for kernel in KERNELS]
    chance, tally = random.Random(arguments.seed), Counter()
    for storage, kernel in boards:
        cuts = -(-arguments.cuts // len(boards))
        config = Config(kernel=kernel, cpus=1, **STORAGE[storage])
        with tempfile.TemporaryDirectory() as folder, Board(Path(folder), config) as board:
            run(BoardPlc(board), storage, cuts, chance, tally)
        print(f"{storage}, Linux {kernel}: {cuts} cuts, none wrong", flush=True)
    for (storage, what), count in sorted(tally.items()):
        print(f"{storage}: {what}: {count}")


if __name__ == "__main__":
    main()
