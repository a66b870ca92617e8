# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""STORE_WRITE and STORE_READ in holdfast sim: the handshake, the checks, and finding instances."""

import re

import pytest

from plants import RECIPES
from tool import TOP, build, refusal, simulate

SAVE = "main.save.BUSY main.save.DONE main.save.ERROR main.save.ERROR_ID"
FETCH = "main.fetch.DONE main.fetch.ERROR_ID main.fetch.LENGTH main.fetched.volume main.fence"
IDLE, BUSY = ["FALSE", "FALSE", "FALSE", "0"], ["TRUE", "FALSE", "FALSE", "0"]
DONE = ["FALSE", "TRUE", "FALSE", "0"]

POINTERS = """
TYPE Cell : ARRAY[1..4] OF BYTE; END_TYPE
PROGRAM Probe
  VAR_EXTERNAL handed : POINTER TO BYTE; END_VAR
  VAR w : STORE_WRITE; r : STORE_READ; mine : Cell; choice : INT; size : UDINT := 4; END_VAR
  VAR p : POINTER TO BYTE; raw : UDINT; alias : POINTER TO POINTER TO BYTE; END_VAR
  VAR_TEMP fleeting : Cell; END_VAR
  CASE choice OF
    0: p := ADR(mine);
    1: p := handed;
    2: p := ADR(fleeting);
    3: alias := ADR(raw); p := alias^;
    4: p := ADR(w); size := SIZEOF(w) + SIZEOF(r);
  END_CASE;
  w(EXECUTE := TRUE, NAME := 'x', DATA := p, SIZE := size);
  r(EXECUTE := TRUE, NAME := 'x', DATA := p, SIZE := size);
END_PROGRAM
PROGRAM Other VAR secret : Cell; END_VAR secret[1] := 1; END_PROGRAM
CONFIGURATION plant
  VAR_GLOBAL unused : DINT; handed : POINTER TO BYTE; END_VAR
  RESOURCE cpu ON PLC
    TASK one(INTERVAL := T#10ms, PRIORITY := 1);
    TASK two(INTERVAL := T#10ms, PRIORITY := 2);
    PROGRAM main WITH one : Probe;
    PROGRAM rest WITH two : Other;
  END_RESOURCE
END_CONFIGURATION
"""

EVERYWHERE = """
FUNCTION_BLOCK Station
  VAR_INPUT n : DINT; END_VAR
  VAR_OUTPUT back : DINT; END_VAR
  VAR w : STORE_WRITE; r : STORE_READ; END_VAR
  w(EXECUTE := TRUE, NAME := DINT_TO_STRING(n), DATA := ADR(n), SIZE := 4);
  r(EXECUTE := w.DONE, NAME := DINT_TO_STRING(n), DATA := ADR(back), SIZE := 4);
END_FUNCTION_BLOCK
PROGRAM Line
  VAR_EXTERNAL shared : STORE_READ; handed : POINTER TO BYTE; END_VAR
  VAR stations : ARRAY[1..2, 1..3] OF Station; i, j : DINT; END_VAR
  FOR i := 1 TO 2 DO FOR j := 1 TO 3 DO stations[i, j](n := 10 * i + j); END_FOR; END_FOR;
  shared(EXECUTE := stations[2, 2].back > 0, NAME := '22', DATA := handed, SIZE := 4);
END_PROGRAM
CONFIGURATION plant
  VAR_GLOBAL far : DINT; shared : STORE_READ; handed : POINTER TO BYTE := ADR(far); END_VAR
  RESOURCE cpu ON PLC
    TASK one(INTERVAL := T#10ms, PRIORITY := 1);
    PROGRAM main WITH one : Line;
  END_RESOURCE
END_CONFIGURATION
"""

IMPOSTOR = """
FUNCTION_BLOCK STORE_MESSAGE VAR_INPUT
  asked, answered, error_id, length, data, size : UDINT; writes, urgent : BOOL; name : STRING[96];
END_VAR END_FUNCTION_BLOCK
FUNCTION_BLOCK STORE_WRITE
  VAR message : STORE_MESSAGE; END_VAR
  message.asked := 1;
END_FUNCTION_BLOCK
PROGRAM Plant
  VAR w : STORE_WRITE; r : STORE_READ; x : INT; END_VAR
  w();
  r(EXECUTE := TRUE, NAME := 'x', DATA := ADR(x), SIZE := 2);
END_PROGRAM
"""


@pytest.fixture(scope="module")
def recipes(tmp_path_factory):
    return build(tmp_path_factory.mktemp("recipes"), RECIPES.read_text())


@pytest.fixture(scope="module")
def pointers(tmp_path_factory):
    return build(tmp_path_factory.mktemp("pointers"), POINTERS)


def test_the_result_stays_while_execute_does(recipes):
    sets = "main.save.EXECUTE=TRUE@1", "main.save.EXECUTE=FALSE@4", "main.save.EXECUTE=TRUE@5"
    assert [simulate(recipes, n, SAVE, *sets) for n in range(1, 8)] == [
        IDLE, BUSY, DONE, DONE, IDLE, BUSY, DONE]


def test_after_a_pulse_the_result_shows_for_one_call(recipes):
    sets = "main.save.EXECUTE=TRUE", "main.save.EXECUTE=FALSE@1"
    assert [simulate(recipes, n, SAVE, *sets) for n in (1, 2, 3)] == [BUSY, DONE, IDLE]


def test_a_read_gives_the_latest_version(recipes):
    assert simulate(recipes, 6, FETCH + " main.fetched.label main.seen", "main.save.EXECUTE=TRUE",
                    "main.save.EXECUTE=FALSE@2", "main.edited.volume=500@3",
                    "main.save.EXECUTE=TRUE@3", "main.edited.volume=1@4",
                    "main.fetch.EXECUTE=TRUE@4") == [
        "TRUE", "0", "12", "500", "77", "'cola'", "500"]


def test_the_store_starts_empty(recipes):
    assert simulate(recipes, 2, FETCH + " main.fetch.ERROR", "main.fetch.EXECUTE=TRUE") == [
        "FALSE", "1", "0", "-1", "77", "TRUE"]


@pytest.mark.parametrize("name, error", [("", "7"), ("@application", "7"), ("x" * 96, "7"),
                                         ("x" * 95, "0"), ("a@b", "0")])
def test_names(recipes, name, error):
    assert simulate(recipes, 2, "main.save.ERROR_ID main.fetch.ERROR_ID",
                    *(f"main.{block}.{text}" for block in ("save", "fetch")
                      for text in (f"NAME='{name}'", "EXECUTE=TRUE"))) == [error, error]


@pytest.mark.parametrize("sets, error", [
    ("choice=0", "0"), ("choice=0 size=0", "0"), ("choice=0 size=4096", "8"),
    ("choice=0 size=4294967295", "8"), ("choice=1", "8"), ("choice=2", "8"), ("choice=4", "8"),
    ("choice=3 raw=1", "8"), ("choice=3 raw=4294967295", "8"),
    (f"choice=3 raw={448 << 10}", "8"),  # a global that the task does not use
    (f"choice=3 raw={(448 << 10) + 8}", "0"),  # the next one, which it does
    (f"choice=3 raw={576 << 10}", "8"),  # the other task's program
])
def test_pointers(pointers, sets, error):
    assert simulate(pointers, 2, "main.w.ERROR_ID main.r.ERROR_ID main.r.BUSY",
                    *(f"main.{text}" for text in sets.split())) == [error, error, "FALSE"]


def test_sizes_that_differ(tmp_path):
    app = build(tmp_path, """PROGRAM Plant
      VAR w : STORE_WRITE; r : STORE_READ; room : UDINT; END_VAR
      VAR source : DWORD := 16#04030201; target : ARRAY[1..5] OF USINT := [5(9)]; END_VAR
      w(EXECUTE := TRUE, NAME := 'x', DATA := ADR(source), SIZE := 4, PRIORITY := TRUE);
      r(EXECUTE := w.DONE, NAME := 'x', DATA := ADR(target), SIZE := room);
    END_PROGRAM""")
    names = "main.r.ERROR_ID main.r.LENGTH main.target[1] main.target[4] main.target[5]"
    assert simulate(app, 3, names, "main.room=3") == ["2", "4", "9", "9", "9"]
    assert simulate(app, 3, names, "main.room=5") == ["0", "4", "1", "4", "9"]


def test_the_store_fills_up(tmp_path):
    app = build(tmp_path, """PROGRAM Plant
      VAR w : STORE_WRITE; n : INT; data : ARRAY[1..1048576] OF BYTE; END_VAR
      w(EXECUTE := NOT w.DONE, NAME := INT_TO_STRING(n), DATA := ADR(data), SIZE := SIZEOF(data));
      IF w.DONE THEN n := n + 1; END_IF;
    END_PROGRAM""")
    assert simulate(app, 300, "main.n main.w.ERROR_ID") == ["64", "4"]


def test_instances_are_found_wherever_they_are(tmp_path):
    assert simulate(build(tmp_path, EVERYWHERE), 4,
                    "main.stations[1,1].back main.stations[2,3].back shared.DONE far") == [
        "11", "23", "TRUE", "22"]


def test_a_users_block_of_the_same_name_is_left_alone(tmp_path):
    assert simulate(build(tmp_path, IMPOSTOR), 2,
                    "main.w.message.answered main.r.ERROR_ID") == ["0", "1"]


def test_the_limit_on_instances(tmp_path):
    text = """PROGRAM Plant VAR r : ARRAY[1..{}] OF STORE_READ; END_VAR
              r[1024](EXECUTE := TRUE); END_PROGRAM"""
    assert simulate(build(tmp_path, text.format(1024)), 2, "main.r[1024].ERROR_ID") == ["7"]
    assert "1025 instances of STORE_WRITE and STORE_READ; the limit is 1024" in refusal(
        "sim", build(tmp_path, text.format(1025)), "--scans=1")


def test_the_manuals_example(tmp_path):
    page = (TOP / "docs/reference/store-blocks.md").read_text()
    text = re.search(r"```iecst\n(.*?)```", page, re.S)[1]
    assert simulate(build(tmp_path, text), 8, "main.active.volume main.failed",
                    "main.edited.volume=750", "main.save_button=TRUE",
                    "main.load_button=TRUE@3") == ["750", "FALSE"]
