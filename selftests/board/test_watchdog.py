# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Retries and faults, in repeatable time."""

import subprocess

from board import OUTPUT_ENABLE
from plants import (COUNTER, HEAVY_COMMIT, HISTORY, THREE_TASKS, THREE_TASKS_NAMES,
                    check_three_tasks, line_of)
from plc import BIN

REACTION_NS = 100_000


def retained_image(board):
    """As docs/internals/persistent-ram.md lays it out."""
    pram = board.read_pram()
    half, description, words = (int.from_bytes(pram[at:at + 4], "little") for at in (80, 84, 88))
    start = 512 + half * (len(pram) // 2 - 512) // 2 + (description + 7) // 8 * 8
    return pram[start:start + 8 * words]


def test_a_stolen_scan_is_retried_and_leaves_no_trace(timed_plc):
    plc = timed_plc()
    app, settings = plc.build(HISTORY), "[task.cyclic]\nwatchdog = 5ms\n"
    finish = "sleep 23; holdfast stop"
    plc.power_cycle(app, "--stopped", settings=settings).script(f"holdfast start; {finish}")
    undisturbed, image = plc.task("cyclic"), retained_image(plc.board)
    assert undisturbed["overruns"] == 0 and len(image) > 16384

    plc.end()
    plc.run(app, "--stopped", "--cold", settings=settings)
    middle = 20_000 - undisturbed["scan_time"]["p99_ns"] // 2000
    plc.script(f"holdfast start; usleep 50000; /disturb 0 {middle} steal 7000; {finish}")
    task = plc.task("cyclic")
    assert (task["overruns"], task["retries"], task["missed"]) == (1, 1, 0)
    assert plc.status()["reaction_ns"] < REACTION_NS
    assert "History" in plc.log("overrun")[0]
    assert plc.board.gpio_history(OUTPUT_ENABLE) == [1, 0, 1, 0]

    # All of the program's memory is retained. Word 0 has the time of the stop.
    assert retained_image(plc.board)[8:] == image[8:]
    simulated = subprocess.run([BIN / "holdfast", "sim", HISTORY, "--scans", "1200", "--print",
                                "main"], capture_output=True, text=True, check=True).stdout
    assert "n := 1100" in simulated and plc.ask("get", "main").stdout == simulated


def test_every_kind_of_fault_switches_the_outputs_off(timed_plc):
    plc = timed_plc()
    board = plc.board
    plc.power_cycle(plc.build(COUNTER), settings="[task.cyclic]\nwatchdog = 5ms\ncpu = 0\n")

    def fault(script):
        plc.wait_scans()
        board.wait_gpio(OUTPUT_ENABLE, 1)
        plc.script(script)
        board.wait_gpio(OUTPUT_ENABLE, 0)

    fault("holdfast set main.spin TRUE")
    status = plc.wait_state("fault")
    task = status["tasks"][0]
    assert (task["overruns"], task["retries"]) == (3, 2) and status["reaction_ns"] < REACTION_NS
    assert plc.get("main.first", "main.last") == [str(task["scans"])] * 2
    assert plc.get("main.spinner.turns") == ["0"]
    assert len(plc.log("overrun")) == 2
    assert line_of(COUNTER, "WHILE spin") in plc.log("fault")[0] and "Spinner" in status["reason"]

    plc.ask("reset")
    fault("holdfast set main.divisor 0")
    assert line_of(COUNTER, "/ divisor") in plc.wait_state("fault")["reason"]
    assert len(set(plc.get("main.first", "main.last"))) == 1

    plc.ask("reset")
    fault("kill -STOP $(pidof holdfastd)")
    plc.script("kill -CONT $(pidof holdfastd)")
    status = plc.wait_state("fault")
    assert "no sign of life" in status["reason"] or "overran" in status["reason"]
    assert status["reaction_ns"] < REACTION_NS

    plc.ask("reset")
    fault("kill -KILL $(pidof holdfastd)")
    plc.wait(lambda: plc.exit_status() is not None)
    assert "the daemon's death" in plc.run().status()["last_run"]


def test_a_stall_in_the_commit_faults_with_no_retry(timed_plc):
    plc = timed_plc()
    plc.power_cycle(plc.build(HEAVY_COMMIT), "--stopped",
                    settings="[task.cyclic]\nwatchdog = 40ms\ncommit-watchdog = 10ms\n")
    plc.script("holdfast start; usleep 200000; /disturb 0 49000 steal 15000")
    status = plc.status()
    task = status["tasks"][0]
    assert status["state"] == "fault" and "commit watchdog of 10ms" in status["reason"]
    assert (task["overruns"], task["retries"]) == (1, 0) and status["reaction_ns"] < REACTION_NS
    assert plc.board.gpio_history(OUTPUT_ENABLE) == [1, 0]
    assert len(set(plc.get("main.n", "main.cells[0]", "main.cells[131064]"))) == 1


def test_rolling_back_a_slow_task_loses_nothing_of_a_fast_one(timed_plc):
    plc = timed_plc()
    plc.power_cycle(plc.build(THREE_TASKS), "--stopped",
                    settings="[task.slow]\nwatchdog = 4ms\nretries = 5\n")
    plc.script("holdfast start; usleep 600000; holdfast stop")
    fast, _, slow = plc.status()["tasks"]
    assert slow["retries"] >= 2 and slow["scans"] >= 25
    assert fast["missed"] == fast["overruns"] == 0 and fast["scans"] >= 600
    values = dict(zip(THREE_TASKS_NAMES, plc.get(*THREE_TASKS_NAMES)))
    check_three_tasks(values)
    assert (int(values["a.scans"]), int(values["c.scans"])) == (fast["scans"], slow["scans"])


def test_the_hardware_watchdog_is_fed_until_the_daemon_hangs(timed_plc):
    plc = timed_plc(watchdog=True)
    app = plc.build(COUNTER)
    settings = "[controller]\nhardware-watchdog = /dev/watchdog\nhardware-watchdog-timeout = 2s\n"
    plc.power_cycle(app, settings=settings).script("sleep 7")
    assert plc.end() == 0
    plc.script("sleep 7")
    plc.run(app, settings=settings).start_script("kill -STOP $(pidof holdfastd)")
    assert plc.board.wait_off() == "watchdog"
