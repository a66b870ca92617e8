# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Retained values through kills, loads and damage, on the soft device."""

import random
import signal
import time

import pytest

from plants import COUNTER, LENIENT, PAGES, spoil, whole_scan_of_pages
from plc import ARM64, build

BEFORE = """
TYPE Mode : (Idle, Mixing, Draining); END_TYPE
PROGRAM Plant
  VAR RETAIN
    kept : DINT; retyped : INT; removed : REAL; mode : Mode; volatile : BOOL;
    recipe : ARRAY[1..4] OF INT;
  END_VAR
  VAR scratch : INT; END_VAR
  scratch := scratch;
END_PROGRAM
"""
AFTER = """
TYPE Mode : (Draining, Cleaning, Idle, Mixing); END_TYPE
PROGRAM Plant
  VAR scratch : INT; volatile : BOOL; END_VAR
  VAR RETAIN
    added : LINT := 9; recipe : ARRAY[0..2] OF INT; mode : Mode; retyped : DINT := 3; KEPT : DINT;
  END_VAR
  scratch := scratch;
END_PROGRAM
"""


def test_kills_at_random_moments_leave_whole_scans(plc):
    chance = random.Random(1)
    plc.run(plc.build(PAGES), settings=LENIENT)
    for _ in range(15):
        plc.wait_scans()
        time.sleep(chance.uniform(0, 0.02))
        seen = plc.number("main.n")
        plc.end(signal.SIGKILL)
        plc.run("--stopped", settings=LENIENT)
        assert whole_scan_of_pages(plc) >= seen
        plc.ask("start")


def test_an_edited_program_keeps_values_by_name_and_type_and_lists_the_rest(plc):
    plc.run(plc.build(BEFORE))
    plc.ask("set", "main", "(kept := 77, retyped := 5, removed := 1.5, mode := Mixing, "
            "volatile := TRUE, recipe := [1, 2, 3, 4], scratch := 8)")
    listed = plc.ask("load", plc.build(AFTER, "after"))
    expected = ["77", "3", "9", "Mixing", "FALSE", "[0, 1, 2]", "0"]
    names = [f"main.{name}" for name in "kept retyped added mode volatile recipe scratch".split()]
    assert plc.get(*names) == expected

    dropped = plc.log("dropped")
    assert len(dropped) == 4
    for name in "main.retyped", "main.removed", "main.volatile", "main.recipe[3..4]":
        assert name in listed.stdout + listed.stderr and name in "".join(dropped)

    plc.end(signal.SIGKILL)
    assert plc.run().get(*names) == expected


def test_a_retained_timer_goes_on_after_a_restart(plc):
    plc.run(plc.build("PROGRAM P VAR RETAIN t : TON; ms : LINT; END_VAR t(IN := TRUE, PT := T#1h);"
                      "ms := TIME_TO_LINT(t.ET); END_PROGRAM"), settings=LENIENT)
    plc.wait(lambda: plc.number("main.ms") >= 300)
    plc.ask("stop")
    before = plc.number("main.ms")
    plc.end(signal.SIGKILL)
    began = time.monotonic()
    plc.run(settings=LENIENT).ask("start")
    plc.wait_scans(3)
    after = plc.number("main.ms")
    assert before < after <= before + (time.monotonic() - began) * 1000


def damaged(plc, app, change):
    content = bytearray(open(app, "rb").read())
    return plc.put("bad.app", bytes(change(content)))


def flip(content):
    content[len(content) // 2] ^= 1
    return content


@pytest.mark.parametrize("make, message", [
    (lambda plc, app: plc.put("bad.st", "PROGRAM P x := 1; END_PROGRAM"), "bad.st:1:11: error"),
    (lambda plc, app: damaged(plc, app, flip), "damaged"),
    (lambda plc, app: damaged(plc, app, lambda content: content[:-100]), "truncated"),
    (lambda plc, app: str(plc.folder / "missing.app"), "missing.app"),
    (lambda plc, app: plc.build("PROGRAM P VAR RETAIN a : ARRAY[1..2000000] OF LINT; END_VAR "
                                "a[1] := 1; END_PROGRAM", "big"), "there is room for"),
    (lambda plc, app: str(build(COUNTER, plc.folder / "arm.app", ARM64)), "--target"),
], ids=["source", "damaged", "truncated", "missing", "too-large", "other-machine"])
def test_a_bad_load_leaves_the_running_program_untouched(plc, make, message):
    app = plc.build(COUNTER)
    plc.run(app, settings=LENIENT).ask("set", "main.divisor", "5")
    before = plc.status()
    result = plc.execute("load", make(plc, app))
    assert result.status == 1 and message in result.stderr
    plc.wait_scans()
    after = plc.status()
    assert after["application"] == before["application"]
    assert after["tasks"][0]["thread"] == before["tasks"][0]["thread"]
    assert plc.get("main.divisor") == ["5"] and plc.log("stop") == []


def test_damage_is_reported_and_left_alone_until_a_cold_reset(plc):
    plc.run(str(COUNTER)).ask("set", "main.label", "precious")
    plc.end()
    files = [plc.state / "retained.live", plc.state / "retained.copy"]
    for path in files:
        spoil(path)
    evidence = [path.read_bytes() for path in files]

    status = plc.run().status()
    assert status["state"] == "fault" and "damaged" in status["reason"]
    assert "reset --cold" in status["reason"] and "damaged" in plc.output()
    for words in ("get", "main.label"), ("start",), ("reset",), ("load", str(COUNTER)):
        result = plc.execute(*words)
        assert result.status == 1 and "damaged" in result.stderr
    assert [path.read_bytes() for path in files] == evidence

    plc.ask("reset", "--cold")
    plc.wait_scans()
    assert plc.get("main.label") == ["'new'"]


def test_a_torn_live_file_falls_back_to_the_copy_and_says_so(plc):
    plc.run(str(COUNTER)).ask("set", "main.label", "precious")
    plc.end()
    spoil(plc.state / "retained.live")
    assert plc.run().get("main.label") == ["'precious'"]
    assert "comes from the copy" in plc.log("storage")[0]


def test_the_copy_is_made_in_the_background(plc):
    plc.run(str(COUNTER), settings=LENIENT + "[soft]\nsync-interval = 10ms\n")
    plc.ask("set", "main.label", "precious")
    plc.wait(lambda: b"precious" in (plc.state / "retained.copy").read_bytes())


def test_a_damaged_stored_application_is_a_fault_and_loses_no_data(plc):
    plc.spoil_store().run(str(COUNTER)).ask("set", "main.label", "precious")
    plc.end()
    stored = plc.state / "application"
    stored.write_bytes(flip(bytearray(stored.read_bytes())))
    status = plc.run().status()
    assert status["state"] == "fault" and "damaged" in status["reason"]
    plc.ask("load", str(COUNTER))
    assert plc.get("main.label") == ["'precious'"]


@pytest.mark.parametrize("data_switched", [False, True])
def test_a_load_that_was_cut_comes_back_as_the_program_that_owns_the_data(plc, data_switched):
    old, new = (open(plc.build(source, name), "rb").read()
                for source, name in ((BEFORE, "old"), (AFTER, "new")))
    plc.spoil_store()
    plc.run(plc.put("now.app", new if data_switched else old)).ask("set", "main.kept", "77")
    owner = plc.status()["application"]
    plc.end()
    (plc.state / "application").write_bytes(old)
    (plc.state / "application.next").write_bytes(new)
    assert plc.run().status()["application"] == owner
    assert plc.get("main.kept") == ["77"] and not (plc.state / "application.next").exists()
