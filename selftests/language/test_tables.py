# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What the compiler tells the controller, as docs/internals/application-format.md has it."""

import json
import struct

import pytest

from cases import HERE, holdfast, save


def tables_of(folder, source):
    result = holdfast("build", source, "-o", folder / "app")
    assert result.returncode == 0, result.stderr
    data = (folder / "app").read_bytes()
    tables = json.loads(data[24:24 + struct.unpack_from("<I", data, 16)[0]])
    tables["named"] = {root["name"]: root for root in tables["roots"]}
    return tables


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    return tables_of(tmp_path_factory.mktemp("plant"), HERE / "whole/plant.st")


def test_tasks(plant):
    assert plant["tasks"] == [
        {"name": "fast", "priority": 0, "interval": 10_000_000},
        {"name": "slow", "priority": 2, "interval": 30_000_000},
        {"name": "alarm", "priority": 1, "single": "full"},
        {"name": "background", "priority": 65535}]


@pytest.mark.parametrize("program, uses", [
    ("filler", {"full", "flags", "shown", "filler.inlet.coil"}),
    ("thirds", {"recipe"}),
    ("idle", {"mode", "exposed"})])
def test_uses(plant, program, uses):
    assert {plant["roots"][i]["name"] for i in plant["named"][program]["uses"]} == uses


@pytest.mark.parametrize("flag, roots", [
    ("bitwise", {"flags"}), ("retain", {"recipe", "thirds"}), ("constant", {"period"}),
    ("address", {"filler.lamp", "filler.inlet.coil"})])
def test_flags(plant, flag, roots):
    assert {name for name, root in plant["named"].items() if root.get(flag)} == roots


def words_by_retention(tables, kind, offset, retained, words):
    for field in kind.get("fields", ()):
        inner = field.get("retain") or (retained and not field.get("non_retain"))
        words_by_retention(tables, tables["types"][field["type"]], offset + field["offset"],
                           bool(inner), words)
    if "fields" not in kind:
        words[retained].update(byte // 8 for byte in range(offset, offset + kind["size"]))
    return words


@pytest.mark.parametrize("whole_instance", [False, True])
def test_retained_fields_share_no_word_with_others(plant, whole_instance):
    filler = plant["types"][plant["named"]["filler"]["type"]]
    words = words_by_retention(plant, filler, 0, whole_instance, {False: set(), True: set()})
    assert words[True] and words[False] and not words[True] & words[False]


def test_a_lone_program_gets_a_task(tmp_path):
    tables = tables_of(tmp_path, save(tmp_path, "PROGRAM p END_PROGRAM"))
    assert tables["tasks"] == [{"name": "cyclic", "priority": 1, "interval": 10_000_000}]
    assert (list(tables["named"]), tables["stack"]) == (["main"], 0)


def test_hidden_state_keeps_its_names(tmp_path):
    """Retained data is matched by these names, so changing one loses users' values."""
    tables = tables_of(tmp_path, save(tmp_path, """
        PROGRAM p VAR a : TON; b : TOF; c : TP; d : R_TRIG; e : F_TRIG; f : CTUD; END_VAR
        INITIAL_STEP s: go(N); END_STEP ACTION go: END_ACTION END_PROGRAM"""))
    assert {kind["name"]: " ".join(field["name"] for field in kind["fields"]
                                   if field.get("hidden") and field["name"] != "ENO")
            for kind in tables["types"] if "fields" in kind} == {
        "TON": "timing started", "TOF": "timing started", "TP": "was_high started",
        "R_TRIG": "was_high", "F_TRIG": "was_low", "CTUD": "was_up was_down",
        "SFC_STEP": "was_active elapsed",
        "SFC_ACTION": "active stored set reset until_set until_reset elapsed",
        "p": "chart__clock chart__started go__action"}


def test_the_stack_is_that_of_the_deepest_chain(tmp_path):
    def function(name, size, body):
        return f"FUNCTION {name} VAR a : ARRAY[1..{size}] OF BYTE; END_VAR {body} END_FUNCTION\n"

    tables = tables_of(tmp_path, save(
        tmp_path, function("leaf", 1000, "a[1] := 1;") + function("other", 2400, "a[1] := 1;") +
        function("middle", 2000, "a[1] := 1; leaf();") +
        "PROGRAM p other(); middle(); END_PROGRAM"))
    assert tables["stack"] == 3000


@pytest.mark.parametrize("declaration", [
    "TYPE T : STRUCT a : INT := table[2]; END_STRUCT; END_TYPE",
    "FUNCTION_BLOCK T VAR_INPUT a : INT := table[2]; END_VAR END_FUNCTION_BLOCK"])
def test_uses_holds_the_constants_in_defaults(tmp_path, declaration):
    tables = tables_of(tmp_path, save(tmp_path, f"""
        VAR_GLOBAL CONSTANT table : ARRAY[1..2] OF INT := [3, 4]; END_VAR
        {declaration}
        PROGRAM p VAR_TEMP t : T; END_VAR t.a := t.a + 1; END_PROGRAM"""))
    assert [tables["roots"][i]["name"] for i in tables["named"]["main"]["uses"]] == ["table"]
