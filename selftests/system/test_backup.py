# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""holdfast retained export and import."""

import signal

import pytest

from plants import COUNTER, LENIENT
from plc import build

SOURCE = """
TYPE Mode : (Idle, Mixing); Step : STRUCT time_ : TIME; level : LREAL; END_STRUCT; END_TYPE
PROGRAM Plant
  VAR RETAIN
    count : DINT; mode : Mode; name : STRING[20]; steps : ARRAY[-1..0] OF Step;
    link : REF_TO DINT;
  END_VAR
  VAR scratch : INT; END_VAR
  scratch := scratch;
END_PROGRAM
"""
VALUES = """main.count = -77
main.mode = Mixing
main.name = 'Füll = $'a$' #$N'
main.steps[-1].time_ = T#1s500ms
main.steps[-1].level = 0.1
main.steps[0].time_ = T#0s
main.steps[0].level = -Inf
"""


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return str(build(SOURCE, tmp_path_factory.mktemp("app") / "plant.app"))


def values(plc):
    lines = plc.ask("retained", "export").stdout.splitlines(keepends=True)
    assert lines[0] == "# Holdfast retained values, version 1\n"
    return "".join(line for line in lines if not line.startswith("#"))


def test_a_backup_restores_every_value_in_one_commit_however_it_was_saved(plc, app):
    plc.run(app, "--stopped")
    for line in VALUES.splitlines():
        plc.ask("set", *line.split(" = ", 1))
    assert values(plc) == VALUES
    backup = plc.ask("retained", "export").stdout

    for content in (backup.encode(), backup.replace("\n", "\r\n").encode("utf-16"),
                    backup.encode("utf-8-sig"), backup.replace("\n", "\r").encode("cp1252")):
        plc.ask("reset", "--cold")
        commits = plc.status()["commits"]
        assert "imported: 7" in plc.ask("retained", "import", plc.put("backup", content)).stderr
        assert values(plc) == VALUES and plc.status()["commits"] == commits + 1
    plc.end(signal.SIGKILL)
    assert values(plc.run()) == VALUES


def test_a_bad_line_is_named_and_nothing_is_written(plc, app):
    before = values(plc.run(app))
    for content, message in [
        (VALUES + "main.count = 1.5\n", "backup:8: main.count: "),
        (VALUES + "\r\nmain.count\n", "backup:9: expected NAME = VALUE"),
        (VALUES + "main.name = 'cut\n", "backup:8: main.name: "),
        (VALUES + "main.name =  \n", "backup:8: expected"),
        ("# Holdfast retained values, version 2\n" + VALUES, "backup:1: the backup has version 2"),
        (VALUES + "\0", "not text"),
        ("", "holds no values"),
    ]:
        result = plc.execute("retained", "import", plc.put("backup", content))
        assert result.status == 1 and message in result.stderr and values(plc) == before


def test_names_that_do_not_fit_are_listed_and_the_rest_is_set(plc, app):
    text = plc.run(app).ask("retained", "import", plc.put("backup", """
        main.gone = 1
        main.scratch = 2
        main.steps[1].level = 3
        main = (scratch := 4)
        MAIN.STEPS=[(level := 5.5)]""")).stderr
    assert text.splitlines() == [f"holdfast: {line}" for line in (
        "skipped main.gone: the program has no such variable",
        "skipped main.scratch: the program does not retain it",
        "skipped main.steps[1].level: the program has no such variable",
        "skipped main: the program retains only parts of it",
        "values imported: 1")]
    assert plc.get("main.scratch", "main.steps[-1].level") == ["0", "5.5"]


def test_an_export_is_of_one_scan(plc):
    plc.run(str(COUNTER), settings=LENIENT).wait_scans()
    for _ in range(10):
        first, last, _ = (line.split(" = ")[1] for line in values(plc).splitlines())
        assert first == last != "0"


def test_there_may_be_more_values_than_get_lists(plc):
    plc.run(plc.build("PROGRAM P VAR RETAIN a : ARRAY[1..300000] OF DINT; END_VAR "
                      "a[1] := a[1]; END_PROGRAM"))
    text = "".join(f"main.a[{i}] = {i * 7}\n" for i in range(1, 300001))
    plc.ask("retained", "import", plc.put("backup", text))
    assert plc.get("main.a[300000]") == ["2100000"] and values(plc) == text
