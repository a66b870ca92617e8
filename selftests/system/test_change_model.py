# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Random sequences of online changes, against a model that matches by name and type."""

import json
import os
import random

import pytest

from edits import Editor, literal, parse, random_value, survives

SEEDS = range(int(os.environ.get("HOLDFAST_SEEDS", 3)))
CHANGES = 12
WRITES = 30
SETTINGS = "".join(f"[task.{name}]\nwatchdog = 30s\n" for name in ("fast", "slow", "extra"))


def scramble(plc, rng, values):
    """Gives values other than the initial ones to the pointer's target and to some more."""
    for name in ["anchor.mark", *rng.sample(list(values), min(WRITES, len(values)))]:
        kind = values[name][0]
        values[name] = kind, random_value(rng, kind)
        plc.ask("set", name, literal(*values[name]))


def carried(values, plant, undo):
    result = {}
    for name, kind, initial in plant.leaves():
        kept = name in values and survives(values[name][0], kind, values[name][1], undo)
        result[name] = kind, values[name][1] if kept else initial
    return result


def read_values(plc, values):
    return {name: (values[name][0], parse(values[name][0], text))
            for name, text in zip(values, plc.get(*values))}


def read_places(plc):
    """Each instance's offset. Instances and free ranges must fill each area exactly."""
    places = {}
    for area in json.loads(plc.ask("areas", "--json").stdout)["areas"]:
        end, was_free = area["offset"], False
        for entry in sorted(area["instances"] + area["free"], key=lambda entry: entry["offset"]):
            assert entry["offset"] == end and not (was_free and "name" not in entry)
            end, was_free = end + entry["size"], "name" not in entry
        assert end == area["offset"] + area["size"]
        places |= {entry["name"]: entry["offset"] for entry in area["instances"]}
    return places


def untouched(old, new):
    before = {root.name: old.shape(root) for root in old.roots()}
    return ["watch"] + [root.name for root in new.roots()
                        if before.get(root.name) == new.shape(root)]


@pytest.mark.parametrize("seed", SEEDS)
def test_random_edits_keep_what_matches(plc, seed):
    rng = random.Random(seed)
    editor = Editor(rng)
    plant, previous = editor.first(), None
    plc.run(plc.build(plant.source()), settings=SETTINGS)
    values, places = carried({}, plant, False), read_places(plc)

    for number in range(CHANGES):
        scramble(plc, rng, values)
        plc.wait(lambda: plc.number("watch.seen") == values["anchor.mark"][1])
        undo = previous is not None and rng.random() < 0.2
        new = previous if undo else editor.edited(plant)
        if undo:
            plc.ask("undo")
        else:
            plc.ask("change", plc.build(new.source(), f"edit-{number}"))

        values = carried(values, new, undo)
        assert read_values(plc, values) == values, f"after change {number}"
        before, places = places, read_places(plc)
        for name in untouched(plant, new):
            assert places[name] == before[name], f"{name}, after change {number}"
        plant, previous = new, None if undo else plant
    assert plc.status()["state"] == "run"


def test_areas_shows_a_bar_the_instances_and_the_free_ranges(plc):
    plc.run(plc.build("VAR_GLOBAL table : ARRAY[1..512] OF LINT; END_VAR\n"
                      "PROGRAM main VAR n : DINT; END_VAR n := n + 1; END_PROGRAM\n"))
    lines = plc.ask("areas").stdout.splitlines()
    assert lines[:5] == ["globals: 4096 of 8192 bytes used, 4096 free",
                         f"  [{'#' * 32}{'.' * 32}]",
                         "     offset     bytes",
                         "     458752      4096  table : ARRAY[1..512] OF LINT",
                         "     462848      4096  (free)"]
    assert f"  [#{'.' * 63}]" in lines and "     524288         8  main : main" in lines
    assert "extension: 0 of 262144 bytes used, 262144 free" in lines


WIRED = """
FUNCTION_BLOCK Lamp
  VAR_IN_OUT level : INT; END_VAR
  VAR out AT %Q* : INT; END_VAR
  out := level;
END_FUNCTION_BLOCK
PROGRAM Hall
  VAR lamp : Lamp; {name} : INT := {value}; END_VAR
  lamp(level := {name});
END_PROGRAM
CONFIGURATION Works RESOURCE Cpu ON PLC
  TASK fast(INTERVAL := T#5ms, PRIORITY := 0);
  PROGRAM main WITH fast : Hall;
END_RESOURCE
VAR_CONFIG Cpu.main.lamp.out AT %QW{value} : INT; END_VAR
END_CONFIGURATION
"""


def test_references_do_not_stand_in_the_way_and_follow_the_configuration(plc):
    plc.run(plc.build(WIRED.format(name="old", value=1)), settings=SETTINGS)
    plc.wait(lambda: plc.number("%QW1") == 1)
    plc.ask("change", plc.build(WIRED.format(name="new", value=2), "rewired"))
    plc.wait_scans()
    assert plc.get("%QW1", "%QW2") == ["0", "2"]
