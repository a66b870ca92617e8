# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""STORE_WRITE and STORE_READ on the soft device."""

import signal
import struct

import pytest

from plants import LENIENT, RECIPES, use_store_block

PAUSED = """
PROGRAM Plant
  VAR RETAIN r : STORE_READ; END_VAR
  VAR {extra} calling : BOOL; x : DINT := 5; END_VAR
  IF calling OR NOT r.BUSY THEN
    r(NAME := 'nothing', DATA := ADR(x), SIZE := 4);
  END_IF;
END_PROGRAM
"""

# Every word of the data changes in every scan, and reads are under way all the time.
CHURN = """
PROGRAM Plant
  VAR
    back, data : ARRAY[1..50000] OF DINT; w : STORE_WRITE; r : ARRAY[1..8] OF STORE_READ;
    i, n, reads, wrong : DINT;
  END_VAR
  n := n + 1;
  FOR i := 1 TO 50000 DO data[i] := n; END_FOR;
  w(EXECUTE := NOT (w.BUSY OR w.DONE), NAME := 'churn', DATA := ADR(data), SIZE := SIZEOF(data));
  FOR i := 1 TO 8 DO
    r[i](EXECUTE := NOT r[i].EXECUTE, NAME := 'churn', DATA := ADR(back), SIZE := SIZEOF(back));
    IF r[i].DONE THEN reads := reads + 1; END_IF;
    IF r[i].ERROR_ID > 1 OR r[i].DONE AND back[1] = 0 THEN wrong := wrong + 1; END_IF;
  END_FOR;
  FOR i := 2 TO 50000 DO IF back[i] <> back[1] THEN wrong := wrong + 1; END_IF; END_FOR;
END_PROGRAM
"""
# The same places, but nothing is asked for.
CALM = CHURN[:CHURN.index("  n := n + 1;")] + "  n := n + 1;\nEND_PROGRAM\n"

CROWD = """
PROGRAM Plant
  VAR w : ARRAY[1..300] OF STORE_WRITE; i, done : DINT; END_VAR
  done := 0;
  FOR i := 1 TO 300 DO
    w[i](EXECUTE := TRUE, NAME := 'crowd', DATA := ADR(i), SIZE := 4);
    IF w[i].DONE THEN done := done + 1; END_IF;
  END_FOR;
END_PROGRAM
"""

TRAPPED = """
PROGRAM Plant
  VAR w : STORE_WRITE; x, zero : DINT; END_VAR
  w(EXECUTE := TRUE, NAME := 'recipe', DATA := ADR(x), SIZE := 4);
  x := 1 / zero;
END_PROGRAM
"""


@pytest.fixture
def recipes(plc):
    return plc.run(plc.build(RECIPES), settings=LENIENT)


def test_a_recipe_outlives_the_controller(recipes):
    plc = recipes
    assert use_store_block(plc, "main.fetch") == 1
    plc.ask("set", "main.edited.volume", "500")
    plc.ask("set", "main.save.PRIORITY", "TRUE")
    assert use_store_block(plc, "main.save") == 0
    plc.end(signal.SIGKILL)
    plc.run("--cold", settings=LENIENT)
    assert use_store_block(plc, "main.fetch") == 0
    assert plc.get("main.fetched.label", "main.seen", "main.fetch.LENGTH", "main.fence",
                   "main.edited.volume") == ["'cola'", "500", "12", "77", "330"]
    plc.ask("set", "main.into_edited", "TRUE")
    assert use_store_block(plc, "main.fetch") == 0
    assert plc.number("main.edited.volume") == 500
    plc.ask("set", "main.save.NAME", "'@application'")
    assert use_store_block(plc, "main.save") == 7


def test_the_tool_and_the_program_share_objects(recipes):
    plc = recipes
    plc.ask("set", "main.edited.volume", "65")
    assert use_store_block(plc, "main.save") == 0
    assert plc.ask("store", "get", "recipe").stdout.encode() == struct.pack("<i8s", 65, b"cola")
    plc.ask("store", "put", "recipe", plc.put("long", bytes(13)))
    assert use_store_block(plc, "main.fetch") == 2
    assert plc.get("main.fetch.LENGTH", "main.fetched.volume") == ["13", "-1"]
    plc.ask("store", "put", "recipe", plc.put("tonic", struct.pack("<i8s", 200, b"tonic")))
    assert use_store_block(plc, "main.fetch") == 0
    assert plc.get("main.fetched.volume", "main.fetched.label") == ["200", "'tonic'"]


def test_a_scan_that_is_rolled_back_asks_for_nothing(plc):
    plc.run(plc.build(TRAPPED), settings=LENIENT).wait_state("fault")
    plc.ask("load", plc.build(RECIPES))
    assert use_store_block(plc, "main.fetch") == 1


def test_a_retained_block_is_not_left_busy(plc):
    def restart():
        plc.end(signal.SIGKILL)
        plc.run(settings=LENIENT)

    def dip():
        plc.send(signal.SIGPWR)
        plc.wait(lambda: any("power is back" in text for text in plc.log("start")))

    edited = plc.build(PAUSED.format(extra="pad : LINT;"), "edited")
    plc.run(plc.build(PAUSED.format(extra="")), settings=LENIENT)
    for upset, error in [(lambda: (plc.ask("stop"), plc.ask("start")), "1"),
                         (lambda: plc.ask("reset"), "6"), (restart, "6"), (dip, "6"),
                         (lambda: plc.ask("load", edited), "6")]:
        plc.ask("set", "main.r.EXECUTE", "TRUE")
        plc.wait(lambda: plc.get("main.r.BUSY") == ["TRUE"])
        upset()
        plc.ask("set", "main.calling", "TRUE")
        plc.wait(lambda: plc.get("main.r.BUSY") == ["FALSE"])
        assert plc.get("main.r.ERROR", "main.r.ERROR_ID", "main.x") == ["TRUE", error, "5"]
        plc.ask("set", "main.calling", "FALSE")
        plc.ask("set", "main.r.EXECUTE", "FALSE")
        plc.wait_scans()


def test_objects_are_whole_scans_and_stay_out_of_the_next_program(plc):
    churn, calm = plc.build(CHURN, "churn"), plc.build(CALM, "calm")
    plc.run(calm, settings=LENIENT)
    for _ in range(5):
        plc.ask("load", churn)
        plc.wait(lambda: plc.number("main.reads") >= 16)
        assert plc.number("main.wrong") == 0
        plc.ask("load", calm)
        plc.wait_scans(5)
        assert plc.get("main.back[1]", "main.back[50000]") == ["0", "0"]


def test_more_requests_than_the_device_takes_at_once(plc):
    plc.run(plc.build(CROWD), settings=LENIENT)
    plc.wait(lambda: plc.number("main.done") == 300)


def test_too_many_instances_are_refused_and_the_program_runs_on(recipes):
    result = recipes.execute("load", recipes.build(CROWD.replace("300", "1025"), "crowd"))
    assert result.status == 1 and "the limit is 1024" in result.stderr
    assert use_store_block(recipes, "main.save") == 0
