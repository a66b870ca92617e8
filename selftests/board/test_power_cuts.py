# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Real cuts: the emulator is killed, and only the persistent RAM is left."""

import os
import random
import subprocess
import sys
import time

import pytest

from board import OUTPUT_ENABLE, POWER_HOLD, PRAM_SIZE
from plants import COUNTER, LENIENT, PAGES, whole_scan_of_pages
from plc import ROOT, parse_values

CUTS_PER_KERNEL = 10

PULSE_LINE = 0
PULSED = LENIENT + f"[gpio.pulse]\naddress = %QX0.0\nline = IO{PULSE_LINE}\n"
PULSER = """
    PROGRAM Pulses
      VAR pulse AT %QX0.0 : BOOL; END_VAR
      VAR RETAIN count : LINT; END_VAR
      pulse := NOT pulse;
      IF pulse THEN count := count + 1; END_IF;
    END_PROGRAM"""


@pytest.mark.parametrize("warned", [True, False], ids=["warned", "unwarned"])
def test_a_cut_leaves_one_whole_scan_no_older_than_the_last_seen(new_plc, kernel, warned):
    chance = random.Random(f"{kernel} {warned}")
    plc = new_plc(cpus=1)
    board = plc.board
    app = plc.build(PULSER + PAGES.read_text().replace(
        "END_RESOURCE", "PROGRAM pulser WITH cyclic : Pulses; END_RESOURCE"))
    plc.power_cycle(app, "--stopped", settings=PULSED)
    kept = counted = 0
    for _ in range(CUTS_PER_KERNEL):
        watcher = plc.start_script("holdfast start; while holdfast get main.n; do :; done")
        while int(watcher.expect(r"main.n = (\d+)")[1]) <= kept:
            pass
        time.sleep(chance.uniform(0, 0.15))
        if warned:
            board.warn_power_failure()
            time.sleep(chance.choice([0.001, 0.01, 0.1]) * chance.random())
        board.cut()
        released = board.gpio(POWER_HOLD) == 0
        seen = int(parse_values(watcher.stdout.split("\n")[:-1])["main.n"])
        pulses = board.gpio_history(PULSE_LINE).count(1)

        plc.power_cycle(app, "--stopped", settings=PULSED)
        kept = whole_scan_of_pages(plc)
        assert kept >= seen
        # No pulse leaves before its commit, and only the last commit's can have been cut off.
        before, counted = counted, plc.number("pulser.count")
        assert counted - before - 1 <= pulses <= counted - before
        last_run = plc.status()["last_run"]
        if released:
            assert warned and "a power failure" in last_run
        elif not warned:
            assert "no warning" in last_run


def test_power_failure_needs_no_daemon_and_the_controller_comes_back_running(new_plc):
    plc = new_plc(data=True)
    plc.power_cycle(plc.build(COUNTER), settings=LENIENT).wait_scans()
    board = plc.board
    seen = plc.number("main.first")
    plc.script("kill -STOP $(pidof holdfastd)")
    board.warn_power_failure()
    board.wait_gpio(POWER_HOLD, 0)
    assert board.gpio_events()[-2:] == [(OUTPUT_ENABLE, 0), (POWER_HOLD, 0)]

    status = plc.power_cycle(settings=LENIENT).status()
    assert (status["state"], status["device"]) == ("run", "kernel")
    assert status["realtime"] and status["memory_locked"]
    assert "a power failure" in status["last_run"]
    assert plc.number("main.first") >= seen
    board.wait_gpio(OUTPUT_ENABLE, 1)

    # An edit, and a stop command, outlive a cut as well.
    edited = COUNTER.read_text().replace("label : STRING[20] := 'new'", "label : INT := 4")
    assert "main.label" in plc.ask("load", plc.build(edited, "edited")).stderr
    plc.ask("stop")
    before = plc.get("main.first", "main.label")
    status = plc.power_cycle(settings=LENIENT).status()
    assert status["state"] == "stop" and "stopped by command" in status["reason"]
    assert plc.get("main.first", "main.label") == before and board.gpio(OUTPUT_ENABLE) == 0

    # Damage to the values keeps the outputs off, and is left as it was found.
    plc.ask("set", "main.last", str(0x5eed5eed))
    board.cut()
    board.write_pram(0, board.read_pram().replace(b"\xed\x5e\xed\x5e", b"\xed\x5e\xed\x5f"))
    # The other half is the store, where the event log goes on.
    evidence = board.read_pram(0, PRAM_SIZE // 2)
    status = plc.power_cycle(settings=LENIENT).status()
    assert status["state"] == "fault" and "values are damaged" in status["reason"]
    assert board.read_pram(0, PRAM_SIZE // 2) == evidence
    assert board.gpio_history(OUTPUT_ENABLE) == []
    plc.ask("reset", "--cold")
    plc.wait_scans()


def test_the_demonstration():
    done = subprocess.run([sys.executable, "tools/demo/run_board.py", "examples/bottle-filler.st"],
                          cwd=ROOT, env={**os.environ, "PYTHONPATH": "tools"},
                          capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stdout + done.stderr
    bottles = [int(line.split()[-1]) for line in done.stdout.splitlines()
               if line.startswith("main.bottles")]
    assert 0 < bottles[0] == bottles[1] < bottles[2]
