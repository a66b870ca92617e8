# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Online change, undo and trials, on the soft device."""

import json
import os
import signal
import subprocess
import time

import pytest

from plants import furnace
from plc import SoftPlc

SETTINGS = "".join(f"[task.{name}]\nwatchdog = 30s\n" for name in ("cyclic", "extra", "bell"))


@pytest.fixture
def running(plc):
    plc.run(plc.build(furnace()), settings=SETTINGS).wait_scans()
    return plc


def change(plc, *options, **edits):
    return plc.ask("change", plc.build(furnace(**edits), "edited"), *options)


def offsets(plc):
    areas = json.loads(plc.ask("areas", "--json").stdout)["areas"]
    return {entry["name"]: entry["offset"] for area in areas for entry in area["instances"]}


def check_no_scan_was_lost(plc):
    plc.ask("stop")
    assert plc.number("count.n") == plc.task("cyclic")["scans"]


def test_a_body_edit_keeps_everything_running(running):
    thread, places = running.task("cyclic")["thread"], offsets(running)
    running.wait(lambda: running.number("main.soaked") > 100)
    change(running, gain="3")
    running.wait(lambda: running.number("main.output") == 30)
    assert running.number("main.soaked") > 100 and running.number("main.starts") == 1
    assert running.task("cyclic")["thread"] == thread and offsets(running) == places
    assert running.log("stop") == [] and "changed online" in running.log("change")[0]
    check_no_scan_was_lost(running)


def test_a_dry_run_prints_the_plan_and_changes_nothing(running):
    before = running.status()["application"], running.ask("areas", "--json").stdout
    plan = change(running, "--dry-run", variables="big : ARRAY[1..9000] OF DINT;",
                  retained="fresh : INT;").stdout
    for text in "count", "main.big", "main.fresh", "main.batches", "extension":
        assert text in plan
    assert (running.status()["application"], running.ask("areas", "--json").stdout) == before
    assert running.log("change") == []
    check_no_scan_was_lost(running)


def test_an_instance_that_moves_keeps_its_values_and_survives_a_kill(running):
    running.ask("set", "main.batches", "41")
    before = offsets(running)
    change(running, variables="big : ARRAY[1..9000] OF DINT := [9000(7)];",
           retained="batches : DINT; fresh : INT := 5;")
    after = offsets(running)
    assert after["main"] != before["main"] and after["count"] == before["count"]
    assert running.get("main.batches", "main.fresh", "main.big[9000]", "main.starts") == [
        "41", "5", "7", "1"]
    running.ask("set", "main.fresh", "6")
    application, seen = running.status()["application"], running.number("count.n")
    running.end(signal.SIGKILL)
    assert running.run().status()["application"] == application
    assert running.get("main.batches", "main.fresh") == ["41", "6"]
    assert running.number("count.n") >= seen and running.log("dropped") == []


def test_what_fits_nowhere_is_refused_with_the_sizes(plc):
    plc.run(plc.build(furnace()), settings=SETTINGS + "[areas]\nextension = 8KiB\n")
    before = plc.ask("areas", "--json").stdout
    result = plc.execute("change", plc.build(furnace(variables="big : ARRAY[1..9000] OF DINT;")))
    assert result.status == 1 and "360" in result.stderr and "8192" in result.stderr
    assert plc.ask("areas", "--json").stdout == before
    check_no_scan_was_lost(plc)


def test_a_switch_that_would_outlast_the_watchdog_needs_a_stop(plc):
    large = "big : ARRAY[1..2000000] OF LINT;"
    plc.run(plc.build(furnace(variables=large)),
            settings="[task.cyclic]\nwatchdog = 1s\nretries = 0\n[areas]\nextension = 16MiB\n")
    shifted = plc.build(furnace(variables="front : LINT;" + large), "shifted")
    result = plc.execute("change", shifted)
    assert result.status == 1 and "stop them first" in result.stderr
    plc.ask("stop")
    plc.ask("set", "main.big[2000000]", "5")
    plc.ask("change", shifted)
    assert plc.get("main.front", "main.big[2000000]") == ["0", "5"]


def test_tasks_come_and_go_and_change_their_interval(running):
    extra = "TASK extra(INTERVAL := T#5ms, PRIORITY := 0); PROGRAM other WITH extra : Tally;"
    bell = "TASK bell(SINGLE := ring, PRIORITY := 0); PROGRAM rung WITH bell : Tally;"
    change(running, tasks=extra + bell)
    running.wait(lambda: running.number("other.n") > 3)
    running.ask("set", "ring", "TRUE")
    running.wait(lambda: running.number("rung.n") == 1)

    thread = running.task("extra")["thread"]
    change(running, tasks=bell, interval="1h")
    assert [task["name"] for task in running.status()["tasks"]] == ["cyclic", "bell"]
    assert not os.path.exists(f"/proc/{running.process.pid}/task/{thread}")
    scans = running.task("cyclic")["scans"]
    for value in "FALSE", "TRUE":
        running.ask("set", "ring", value)
    running.wait(lambda: running.number("rung.n") == 2)
    assert running.task("cyclic")["scans"] == scans

    change(running, tasks=extra + bell)
    running.wait_scans()
    running.ask("stop")
    assert running.number("other.n") == running.task("extra")["scans"]
    running.ask("start")
    running.wait_scans()
    check_no_scan_was_lost(running)


def one_task(name, how):
    return f"""
        PROGRAM P
          VAR n, ms : LINT; t : TON; END_VAR
          n := n + 1;
          t(IN := TRUE, PT := T#1h);
          ms := TIME_TO_LINT(t.ET);
        END_PROGRAM
        CONFIGURATION c VAR_GLOBAL ring : BOOL; END_VAR RESOURCE r ON PLC
          TASK {name}({how}, PRIORITY := 1); PROGRAM main WITH {name} : P;
        END_RESOURCE END_CONFIGURATION"""


def test_an_event_task_that_never_ran_scans_at_once_when_it_becomes_cyclic(plc):
    plc.run(plc.build(one_task("bell", "SINGLE := ring")), settings="[task.bell]\nwatchdog = 1h\n")
    plc.ask("change", plc.build(one_task("bell", "INTERVAL := T#10ms"), "edited"))
    plc.wait_scans()


def test_the_clock_does_not_go_back_with_a_task_that_is_removed(plc):
    plc.run(plc.build(one_task("cyclic", "INTERVAL := T#10ms")), settings=SETTINGS).wait_scans()
    plc.ask("change", plc.build(one_task("bell", "SINGLE := ring"), "edited"))
    scans, elapsed = map(int, plc.get("main.n", "main.ms"))
    for words in ("stop",), ("start",), ("set", "ring", "TRUE"):
        plc.ask(*words)
    plc.wait(lambda: plc.number("main.n") > scans)
    assert plc.number("main.ms") >= elapsed > 0


def test_a_stopped_controller_is_changed_and_stays_stopped(running):
    running.ask("stop")
    change(running, gain="3")
    assert running.status()["state"] == "stop" and running.number("main.output") == 20
    running.ask("start")
    running.wait(lambda: running.number("main.output") == 30)


def test_undo_returns_to_the_program_and_keeps_the_values(running):
    assert "nothing to undo" in running.execute("undo").stderr
    original = running.status()["application"]
    change(running, gain="3", retained="batches : DINT;")
    running.ask("set", "main.batches", "1234")
    running.ask("undo")
    running.wait(lambda: running.number("main.output") == 20)
    assert running.status()["application"] == original and running.number("main.batches") == 1234
    assert running.execute("undo").status == 1
    check_no_scan_was_lost(running)
    running.end(signal.SIGKILL)
    assert running.run().status()["application"] == original


def test_a_trial_is_undone_unless_it_is_confirmed(running):
    original = running.status()["application"]
    assert "no change is on trial" in running.execute("confirm").stderr
    change(running, "--trial", "200ms", gain="3")
    running.wait(lambda: running.status()["application"] == original)
    assert "not confirmed in time" in running.log("change")[-1]

    change(running, "--trial", "1h", gain="3")
    assert running.status()["trial_left_ns"] > 0
    for command in "change", "load":
        assert "on trial" in running.execute(command, str(running.folder / "plant.app")).stderr
    assert "on trial" in running.execute("store", "format", "--erase").stderr
    running.ask("confirm")
    confirmed = running.status()
    assert "trial_left_ns" not in confirmed and confirmed["application"] != original
    check_no_scan_was_lost(running)
    running.end(signal.SIGKILL)
    assert running.run().status()["application"] == confirmed["application"]


def test_a_trial_can_be_confirmed_after_a_refused_undo_with_no_store(plc):
    pointer = "aim : POINTER TO DINT;"
    plc.spoil_store().run(plc.build(furnace(variables=pointer)), settings=SETTINGS)
    change(plc, "--trial", "1h", variables=pointer + "fresh : DINT;",
           statements="aim := ADR(fresh);")
    plc.wait_scans()
    assert "main.aim" in plc.execute("undo").stderr
    plc.ask("confirm")
    confirmed = plc.status()["application"]
    plc.end(signal.SIGKILL)
    assert plc.run().status()["application"] == confirmed


@pytest.mark.parametrize("gain, statements, why", [
    ("1 / zero", "", "division by zero"),
    ("3", "WHILE zero = 0 DO output := output + 1; END_WHILE;", "used up its retries"),
], ids=["trap", "endless"])
def test_a_trial_that_fails_is_undone_in_place_of_a_fault(plc, gain, statements, why):
    plc.run(plc.build(furnace()),
            settings="[task.cyclic]\nwatchdog = 500ms\ncommit-watchdog = 30s\n")
    original = plc.status()["application"]
    change(plc, "--trial", "1h", gain=gain, statements=statements)
    plc.wait(lambda: plc.status()["application"] == original)
    plc.wait_scans()
    assert why in plc.log("change")[-1] and "edited.st:" in plc.log("change")[-1]
    assert plc.log("fault") == [] and plc.number("main.output") == 20

    change(plc, gain=gain, statements=statements)
    assert plc.wait_state("fault")["tasks"][0]["scans"] == plc.number("count.n")


@pytest.mark.parametrize("how", ["kill", "reset"])
def test_a_trial_does_not_outlast_a_restart(running, how):
    original = running.status()["application"]
    change(running, "--trial", "1h", gain="3")
    running.ask("set", "main.batches", "9")
    if how == "kill":
        running.end(signal.SIGKILL)
        running.run()
    else:
        running.ask("reset")
    assert running.status()["application"] == original and running.number("main.batches") == 9
    assert "given up" in running.log("change")[-1]
    running.wait(lambda: len([name for name in running.objects() if "application" in name]) == 1)


def test_of_tools_that_race_or_die_each_change_is_whole_or_absent(running):
    apps = [running.build(furnace(gain=str(n), variables=f"own : ARRAY[0..{n}00] OF INT;"),
                          f"rival{n}") for n in (3, 4)]
    with running.connect() as tool:
        tool.sendall(b'{"version":1,"command":"change","size":100000}\nhalf')
    for round_ in range(10):
        tools = [subprocess.Popen([*running.command, "change", app], stdout=subprocess.DEVNULL,
                                  stderr=subprocess.PIPE, text=True) for app in apps]
        if round_ % 2:
            time.sleep(0.002 * round_)
            tools[0].kill()
        for tool in tools:
            refusal = tool.communicate()[1]
            assert tool.returncode <= 0 or "stale" in refusal or "another" in refusal
        running.wait(lambda: not running.execute("change", "--dry-run", apps[0]).status)
        running.wait_scans()
        output, own = running.execute("get", "main.output"), running.execute("get", "main.own[400]")
        assert (output.stdout == "main.output = 40\n") == (own.status == 0)
    check_no_scan_was_lost(running)


@pytest.mark.parametrize("retention", ["journal", "store"])
def test_a_kill_at_any_point_leaves_one_program_with_its_data(tmp_path, retention):
    settings = SETTINGS + f"[soft]\nretention = {retention}\n"
    with SoftPlc(tmp_path) as plc:
        apps = [plc.build(furnace(retained=f"pad : ARRAY[0..{size}] OF DINT; batches : INT;"),
                          f"size{size}") for size in (9, 9999)]
        plc.run(apps[0], settings=settings).ask("set", "main.batches", "77")
        began = time.monotonic()
        plc.ask("change", apps[1])
        took, large = time.monotonic() - began, True
        for step in range(12):
            tool = subprocess.Popen([*plc.command, "change", apps[not large]],
                                    stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            time.sleep(took * step / 10)
            plc.end(signal.SIGKILL)
            acknowledged, was = tool.wait() == 0, large
            plc.run(settings=settings)
            large = plc.execute("get", "main.pad[9999]").status == 0
            assert large != was or not acknowledged
            assert plc.number("main.batches") == 77 and plc.log("dropped") == []
