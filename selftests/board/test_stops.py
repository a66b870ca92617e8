# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Orderly and forced stops, in repeatable time."""

import random

from board import OUTPUT_ENABLE, POWER_HOLD
from plants import COUNTER, THREE_TASKS, THREE_TASKS_NAMES, check_three_tasks
from plc import parse_values

TMAX_NS = 25_000_000
SLOW = 2


def test_stops_at_random_points_leave_whole_scans(timed_plc):
    chance = random.Random(5)
    plc = timed_plc()
    plc.power_cycle(plc.build(THREE_TASKS), "--stopped")
    show = f"holdfast get {' '.join(THREE_TASKS_NAMES)}; echo"
    # On one CPU the daemon would hear of a stop only when no task is scanning, so it is raised.
    job = plc.script("/disturb promote $(pidof holdfastd)\n" + "\n".join(
        f"holdfast start; /disturb 0 {chance.randrange(20_000)} run holdfast stop; {show}"
        for _ in range(20)))
    states = [parse_values(block.splitlines()) for block in job.stdout.strip().split("\n\n")]
    assert len(states) == 20
    for values in states:
        check_three_tasks(values)
    assert int(states[-1]["c.scans"]) >= 5
    assert plc.log("forced-stop") == []
    assert plc.board.gpio_history(OUTPUT_ENABLE) == [1, 0] * 20


def hold_slow_task(plc, command):
    """Runs the command while the slow task is stuck in the middle of a scan."""
    return plc.start_script(f"""
        holdfast start
        thread=$(basename $(dirname $(grep -l hf/slow /proc/$(pidof holdfastd)/task/*/comm)))
        /disturb {SLOW} 0 hold $thread sh -c '{command}'""")


def test_a_task_held_past_tmax_is_named_and_delays_nothing(timed_plc):
    plc = timed_plc()
    app, settings = plc.build(THREE_TASKS), "[task.slow]\nwatchdog = 10s\n"
    plc.power_cycle(app, "--stopped", settings=settings)

    # A reset gives a new run while the old thread is still held, and that ends harmlessly.
    job = hold_slow_task(plc, "holdfast reset; holdfast start; usleep 100000; holdfast stop")
    assert job.wait() == 0, job.stderr
    assert plc.task("slow")["scans"] >= 3
    check_three_tasks(dict(zip(THREE_TASKS_NAMES, plc.get(*THREE_TASKS_NAMES))))
    forced, = plc.log("forced-stop")
    assert "a reset" in forced and forced.endswith(": slow")
    assert plc.status()["reaction_ns"] < 100_000

    job = hold_slow_task(plc, "power-fail on; usleep 100000; holdfast status --json; sleep 1000")
    plc.board.wait_gpio(POWER_HOLD, 0)
    waited = int(job.expect(r'"power_save_ns": *(\d+)')[1])
    assert TMAX_NS <= waited < TMAX_NS + 100_000

    plc.power_cycle(app, "--stopped", settings=settings)
    # The store took no entry once the power was failing, so the second comes from the record.
    earlier, recorded = plc.log("forced-stop")
    assert earlier == forced and "a power failure" in recorded and recorded.endswith(": slow")
    assert recorded in plc.status()["last_run"]
    plc.end()
    assert "forced" not in plc.run(app, "--stopped").status()["last_run"]


def test_a_dip_ends_in_a_running_controller_and_a_reboot_in_a_record(timed_plc):
    plc = timed_plc()
    board, app = plc.board, plc.build(COUNTER)
    plc.power_cycle(app)
    plc.script("holdfast set main.divisor 5; holdfast set main.label kept\n"
               "power-fail on; usleep 5000; power-fail off; usleep 200000")
    status = plc.status()
    assert (status["state"], status["power_failures"]) == ("run", 1)
    assert plc.get("main.label", "main.divisor") == ["'kept'", "1"]
    assert board.gpio_events()[-4:] == [
        (OUTPUT_ENABLE, 0), (POWER_HOLD, 0), (POWER_HOLD, 1), (OUTPUT_ENABLE, 1)]

    assert plc.end() == 0 and board.gpio(OUTPUT_ENABLE) == 0
    status = plc.run().status()
    assert status["state"] == "run" and "a signal to terminate" in status["last_run"]

    plc.start_script("reboot -f")
    assert board.wait_off() == "reboot" and board.gpio(OUTPUT_ENABLE) == 0
    status = plc.power_cycle(app).status()
    assert status["state"] == "run" and "reboot" in status["last_run"]
    assert plc.get("main.label") == ["'kept'"]
