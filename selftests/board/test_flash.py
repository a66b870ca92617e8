# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Real cuts on a board with no persistent RAM and a slow disk."""

import random
import time

from board import OUTPUT_ENABLE, POWER_HOLD
from plc import flash

RETAINED = 256 * flash.KIB
UNIT = 16 * flash.KIB - 8


def fail_power(plc):
    """Returns how many bytes went to the disk from the warning on."""
    before = flash.sectors_written(plc)
    plc.board.warn_power_failure()
    plc.board.wait_gpio(POWER_HOLD, 0)
    return (flash.sectors_written(plc) - before) * 512


def kept(plc):
    return plc.get("main.value", "main.kept[1]", f"main.kept[{RETAINED // 8}]")


def test_the_power_fail_save(new_plc):
    plc = new_plc(**{**flash.BOARD, "hold_up_time_ms": 300})
    board = plc.board
    flash.commission(plc, RETAINED)
    budget = plc.status()["store"]
    assert budget["save_ns"] > budget["hold_up_ns"] == 300 * 10**6
    assert "may not be saved in time" in plc.log("warning")[0]
    assert "more than the hold-up time of 300.0 ms" in plc.execute("doctor").stdout
    first = random.Random(1).randbytes(40_000)
    plc.ask("store", "put", "bulk", plc.put("first", first))

    # With the daemon frozen, the save goes ahead of 8 MiB, and the old version stays readable.
    value = flash.change(plc, RETAINED)
    seen = plc.number("main.n")
    flash.queue_backlog(plc, 8 * flash.MIB)
    assert RETAINED < fail_power(plc) < 2 * flash.MIB

    status = plc.power_cycle("--stopped").status()
    assert "a power failure" in status["last_run"] and "recovered_checkpoint" not in status
    assert status["tasks"][0]["watchdog_ns"] == 30 * 10**9
    assert kept(plc) == [str(value)] * 3 and plc.number("main.n") >= seen
    whole, partial = plc.versions("bulk")
    assert (whole["size"], partial["intended"]) == (len(first), 8 * flash.MIB)
    assert partial["size"] == board.disk.read_bytes().count(flash.FILLER * UNIT) * UNIT > 0
    assert plc.script("holdfast store get bulk").raw_stdout == first

    # A priority write that is under way is completed, and then the save is made.
    plc.ask("start")
    value = flash.change(plc, RETAINED)
    urgent = random.Random(2).randbytes(400_000)
    before = flash.sectors_written(plc)
    plc.start_script(f"holdfast store put --priority urgent {plc.put('urgent', urgent)}")
    plc.wait(lambda: flash.sectors_written(plc) > before + 100)
    plc.wait(lambda: "puts the power-fail save at risk" in plc.output())
    fail_power(plc)
    plc.power_cycle("--stopped")
    assert kept(plc) == [str(value)] * 3
    assert plc.script("holdfast store get urgent").raw_stdout == urgent

    # The hold-up time ends in mid-save.
    plc.ask("start")
    flash.change(plc, RETAINED)
    board.warn_power_failure()
    board.wait_gpio(OUTPUT_ENABLE, 0)
    time.sleep(0.1)
    board.cut()
    assert board.gpio(POWER_HOLD) == 1
    status = plc.power_cycle("--stopped").status()
    assert kept(plc) == [str(value)] * 3
    recovered = status["recovered_checkpoint"]
    assert 0 < recovered["age_ns"] < 600 * 10**9
    assert "checkpoint" in recovered["text"] and recovered["text"] in plc.output()
