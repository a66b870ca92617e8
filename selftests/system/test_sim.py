# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""holdfast sim: the order of tasks, --set, --print, traps and endless scans."""

import pytest

from tool import build, holdfast, refusal, simulate

SUM = """PROGRAM Sum
  VAR n : INT; step_size : INT := 1; total : INT; note : STRING[9]; END_VAR
  VAR table : ARRAY[-1..0] OF REAL := [0.1, 2.0]; lamp AT %QX0.1 : BOOL; END_VAR
  n := n + 1;
  total := total + 100 / step_size;
  lamp := n > 1;
  WHILE step_size < 0 DO n := n + 1; END_WHILE;
END_PROGRAM
"""

TASKS = """
PROGRAM Slow VAR_EXTERNAL trail : LINT; END_VAR trail := trail * 10 + 3; END_PROGRAM
PROGRAM Fast VAR_EXTERNAL trail : LINT; END_VAR trail := trail * 10 + 2; END_PROGRAM
PROGRAM Count VAR n : INT; END_VAR n := n + 1; END_PROGRAM
PROGRAM Watch VAR clock : TON; END_VAR clock(IN := TRUE, PT := T#1h); END_PROGRAM
CONFIGURATION plant
  VAR_GLOBAL trail : LINT; go : BOOL; END_VAR
  RESOURCE cpu ON PLC
    TASK t30(INTERVAL := T#30ms, PRIORITY := 5);
    TASK t20(INTERVAL := T#20ms, PRIORITY := 1);
    TASK alarm(SINGLE := go, PRIORITY := 0);
    TASK rest(PRIORITY := 9);
    PROGRAM a WITH t30 : Slow;
    PROGRAM b WITH t20 : Fast;
    PROGRAM edges WITH alarm : Count;
    PROGRAM ticks WITH rest : Count;
    PROGRAM w WITH t30 : Watch;
  END_RESOURCE
END_CONFIGURATION
"""


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return build(tmp_path_factory.mktemp("sum"), SUM, "sum")


@pytest.fixture(scope="module")
def tasks(tmp_path_factory):
    return build(tmp_path_factory.mktemp("tasks"), TASKS)


def test_source_runs_and_everything_is_printed(app):
    assert sorted(holdfast("sim", app.with_suffix(".st"), "--scans", "2").stdout.splitlines()) == [
        "main.lamp = TRUE", "main.n = 2", "main.note = ''", "main.step_size = 1",
        "main.table[-1] = 0.1", "main.table[0] = 2.0", "main.total = 200"]


def test_names_print_as_they_were_asked_for(app):
    assert simulate(app, 2, "%qx0.1 MAIN.N main.table %MW7") == ["TRUE", "2", "[0.1, 2.0]", "0"]


def test_set_writes_once_before_its_scan(app):
    assert simulate(app, 5, "main.n", "main.n=-10") == ["-5"]
    assert simulate(app, 0, "main.n", "main.n=1", "main.n=2") == ["2"]
    sets = ["main.step_size=50@3", "main.step_size=10@1"]
    assert simulate(app, 4, "main.total", *sets) == [str(100 + 10 + 10 + 2)]


def test_text_may_hold_the_separators(app):
    assert simulate(app, 2, "main.note", "main.note='a=b@1'") == ["'a=b@1'"]
    assert simulate(app, 2, "main.note", "main.note=a@b@1") == ["'a@b'"]


def test_a_set_that_comes_too_late_is_pointed_out(app):
    done = holdfast("sim", app, "--scans=2", "--set=main.n=9@2", "--print=main.n")
    assert done.stdout == "main.n = 2\n" and "has no effect" in done.stderr


@pytest.mark.parametrize("option, message", [
    ("--print=main.totl", "did you mean 'total'?"),
    ("--set=main.table[1]=0@5", "index 1 is outside the range -1..0"),
    ("--set=main.n=40000@5", "cannot set main.n: 40000 is outside the range -32768..32767"),
    ("--scans=99999999999999999999", "the simulated clock lasts for at most"),
])
def test_mistakes_are_found_before_the_first_scan(app, option, message):
    assert message in refusal("sim", app, "--scans=9", "--set=main.step_size=0", option)


def test_a_trap_gives_its_place_and_scan(app):
    text = refusal("sim", app, "--scans=9", "--set=main.step_size=0@7")
    assert text.startswith("holdfast: sum.st:5:")
    assert text.endswith(": division by zero in Sum (main) at scan 7\n")


def test_an_endless_scan_gives_its_loop(app):
    text = refusal("sim", app, "--scans=9", "--set=main.step_size=-1@3", "--watchdog=200ms")
    assert text.startswith("holdfast: sum.st:7:")
    assert text.endswith("no end after 200ms of CPU time (--watchdog) in Sum (main) at scan 3\n")


def test_the_watchdog_is_for_one_scan_and_not_for_the_run(app):
    done = holdfast("sim", app, "--scans=13107201", "--watchdog=40ms", "--print=main.n")
    assert done.stdout == "main.n = 1\n"


def test_due_tasks_run_by_priority(tasks):
    """At 0, 20, 30, 40 and 60 ms."""
    assert simulate(tasks, 7, "trail w.clock.ET ticks.n") == ["2323223", "T#60ms", "7"]


def test_an_event_task_runs_on_rising_edges(tasks):
    assert simulate(tasks, 9, "edges.n") == ["0"]
    assert simulate(tasks, 9, "edges.n", "go=TRUE@1", "go=FALSE@4", "go=TRUE@5") == ["2"]
