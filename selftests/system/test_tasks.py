# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Several tasks, the watchdog and traps, on the soft device."""

import json
import os
import signal
import time

from plants import (COUNTER, EVENTS, LENIENT, THREE_TASKS, THREE_TASKS_NAMES, check_three_tasks,
                    line_of)


def lenient(*tasks):
    return "".join(f"[task.{name}]\nwatchdog = 30s\n" for name in tasks)


def test_a_trap_rolls_back_and_faults_with_its_position(plc):
    plc.run(plc.build(COUNTER), settings=LENIENT).wait_scans()
    plc.ask("set", "main.divisor", "0")
    status = plc.wait_state("fault")
    for text in status["reason"], plc.log("fault")[0]:
        assert line_of(COUNTER, "/ divisor") in text and "division by zero" in text
    assert plc.get("main.first", "main.last") == [str(status["tasks"][0]["scans"])] * 2

    result = plc.execute("start")
    assert result.status == 1 and "holdfast reset" in result.stderr
    plc.ask("reset")
    plc.wait_scans()


def test_an_endless_loop_is_retried_to_the_limit_and_faults(plc):
    plc.run(plc.build(COUNTER), "--stopped", settings="[task.cyclic]\nwatchdog=300ms\nretries=1\n")
    plc.ask("set", "main.spin", "TRUE")
    plc.ask("start")
    status = plc.wait_state("fault")
    task = status["tasks"][0]
    assert (task["scans"], task["overruns"], task["retries"]) == (0, 2, 1)
    assert plc.get("main.first", "main.spinner.turns") == ["0", "0"]
    for text in plc.log("overrun")[0], plc.log("fault")[0]:
        assert line_of(COUNTER, "WHILE spin") in text and "Spinner" in text and "300ms" in text


def test_a_stop_abandons_a_scan_that_is_computing(plc):
    plc.run(plc.build(COUNTER), "--stopped", settings=LENIENT + "[soft]\nstop-time = 10s\n")
    plc.ask("set", "main.spin", "TRUE")
    plc.ask("start")
    stat = f"/proc/{plc.process.pid}/task/{plc.task('cyclic')['thread']}/stat"
    plc.wait(lambda: int(open(stat).read().split()[13]) > 1)
    plc.ask("stop")
    assert plc.get("main.first") == ["0"] and plc.log("forced-stop") == []


def test_a_stall_costs_a_retry_and_no_state(plc):
    rounds = 20_000_000
    plc.run(plc.build(f"""
        PROGRAM P
          VAR n, i : DINT; x : UDINT := 1; hits : ARRAY[0..15] OF LINT; END_VAR
          FOR i := 1 TO {rounds} DO
            x := x * 1664525;
            hits[x / 268435456] := hits[x / 268435456] + 1;
          END_FOR;
          n := n + 1;
        END_PROGRAM
        CONFIGURATION c RESOURCE r ON PLC
          TASK cyclic(PRIORITY := 1); PROGRAM main WITH cyclic : P;
        END_RESOURCE END_CONFIGURATION"""),
            settings="[task.cyclic]\nwatchdog = 300ms\ncommit-watchdog = 30s\nretries = 100\n")

    def stall():
        plc.send(signal.SIGSTOP)
        time.sleep(0.35)
        plc.send(signal.SIGCONT)
        plc.wait_scans()
        return plc.task("cyclic")["retries"]

    plc.wait(stall)
    n, x, hits = map(json.loads, plc.get("main.n", "main.x", "main.hits"))
    assert sum(hits) == n * rounds
    assert x == pow(1664525, n * rounds, 2**32)
    assert "the scan was retried" in plc.log("overrun")[0]


def test_a_late_task_skips_periods_and_runs_no_burst(plc):
    began = time.monotonic()
    plc.run(plc.build(COUNTER), settings=LENIENT).wait_scans()
    plc.send(signal.SIGSTOP)
    time.sleep(0.5)
    plc.send(signal.SIGCONT)
    plc.wait_scans(3)
    task = plc.task("cyclic")
    assert task["missed"] >= 40
    assert task["scans"] + task["missed"] <= (time.monotonic() - began) * 100 + 1


def test_tasks_that_share_globals_see_whole_scans_and_lose_no_write(plc):
    plc.run(plc.build(THREE_TASKS), settings=lenient("fast", "hog", "slow"))

    def checked_scans():
        values = dict(zip(THREE_TASKS_NAMES, plc.get(*THREE_TASKS_NAMES)))
        check_three_tasks(values)
        return int(values["c.scans"])

    plc.wait(lambda: checked_scans() >= 50)


def test_priorities_and_pinning(plc):
    cpu = max(os.sched_getaffinity(0))
    plc.run(plc.build(THREE_TASKS), settings="[controller]\npriority = 60\n"
            + lenient("fast", "hog", "slow") + f"cpu = {cpu}\n")
    fast, hog, slow = (task["thread"] for task in plc.status()["tasks"])
    assert os.sched_getaffinity(slow) == {cpu}
    assert os.sched_getaffinity(fast) == os.sched_getaffinity(0)
    priorities = [os.sched_getparam(thread).sched_priority for thread in (fast, hog, slow)]
    assert priorities == ([60, 59, 58] if plc.status()["realtime"] else [0, 0, 0])


def test_event_tasks_run_once_for_each_rising_edge(plc):
    plc.run(plc.build(EVENTS), settings=lenient("cyclic", "rang", "pressed", "idle"))
    assert [task["kind"] for task in plc.status()["tasks"]] == [
        "cyclic", "event", "event", "free-running"]
    for presses, value in (1, "TRUE"), (1, "TRUE"), (1, "FALSE"), (2, "TRUE"):
        plc.ask("set", "button", value)
        plc.wait_scans()
        plc.wait(lambda: plc.number("presses.n") == presses)

    plc.ask("set", "ringer.wanted", "25")
    plc.wait(lambda: (task := plc.task("rang"))["scans"] + task["missed"] == 25)
    assert plc.number("bells.n") == plc.task("rang")["scans"]
    assert plc.number("presses.n") == 2 and plc.number("turns.n") > 0


def test_a_controller_that_only_waits_for_events_is_not_taken_for_dead(plc):
    plc.run(plc.build("""
        PROGRAM P VAR n : INT; END_VAR n := n + 1; END_PROGRAM
        CONFIGURATION c VAR_GLOBAL go : BOOL; END_VAR RESOURCE r ON PLC
          TASK bell(SINGLE := go, PRIORITY := 1); PROGRAM main WITH bell : P;
        END_RESOURCE END_CONFIGURATION"""), settings="[task.bell]\nwatchdog = 300ms\n")
    time.sleep(2)
    plc.ask("set", "go", "TRUE")
    plc.wait(lambda: plc.number("main.n") == 1)
    assert plc.status()["state"] == "run"
