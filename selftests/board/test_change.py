# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Online change on the module."""

import json
import random
import time

from board import OUTPUT_ENABLE
from plants import LENIENT, furnace

GROWN = {"variables": "big : ARRAY[1..3000] OF DINT;", "retained": "batches : DINT; more : INT;"}
EXTRA = "TASK extra(INTERVAL := T#3ms, PRIORITY := 2); PROGRAM other WITH extra : Tally;"

# In the extension area beside main. A hog makes it overrun now and then, so that it is rolled back.
NEIGHBOURS = {
    "variables": "big : ARRAY[1..3000] OF DINT;",
    "pous": """
        PROGRAM Burner
          VAR n, i : DINT; noise : ULINT; END_VAR
          n := n + 1;
          FOR i := 1 TO 700000 DO noise := noise * 6364136223846793005 + 1; END_FOR;
        END_PROGRAM""",
    "statements": "big[3000] := big[3000] + 1;",
    "tasks": """
        TASK hog(INTERVAL := T#13ms, PRIORITY := 2); PROGRAM thief WITH hog : Burner;
        TASK slow(INTERVAL := T#20ms, PRIORITY := 3); PROGRAM victim WITH slow : Burner;""",
}


def test_a_1_ms_task_misses_no_period(timed_plc):
    plc = timed_plc()
    edits = [{}, {"gain": "3"}, GROWN, {"tasks": EXTRA, **GROWN}]
    apps = [plc.build(furnace(interval="1ms", **edit), f"edit{n}") for n, edit in enumerate(edits)]
    trap = plc.build(furnace(interval="1ms", gain="1 / zero"), "trap")
    endless = plc.build(furnace(interval="1ms", statements="WHILE zero = 0 DO output := output + 1;"
                                " END_WHILE;"), "endless")
    shared = plc.build(furnace(interval="1ms", **NEIGHBOURS), "shared")
    plc.power_cycle(apps[0], "--stopped",
                    settings="[task.cyclic]\nwatchdog = 2ms\n[task.slow]\nwatchdog = 4ms\n")
    changes = "\n".join(f"holdfast change {app}" for app in (apps[1:] + apps[:1]) * 3)
    plc.script(f"holdfast start\n{changes}\nholdfast stop")
    task = plc.task("cyclic")
    assert (task["missed"], task["overruns"]) == (0, 0) and len(plc.log("change")) == 12
    assert plc.number("count.n") == task["scans"] == plc.number("main.soaked") + 1
    assert plc.number("main.starts") == 1

    # Two tasks with instances in one page of the extension area roll back independently.
    plc.script(f"holdfast change {shared}; holdfast start; usleep 400000; holdfast stop")
    extension = json.loads(plc.ask("areas", "--json").stdout)["areas"][-1]["instances"]
    places = {entry["name"]: entry for entry in extension}
    assert (places["main"]["offset"] + places["main"]["size"] - 1) // 4096 == (
        places["victim"]["offset"] // 4096)
    slow, fast = plc.task("slow"), plc.task("cyclic")
    assert slow["retries"] > 0 and plc.number("victim.n") == slow["scans"]
    assert plc.number("main.big[3000]") == fast["scans"] - task["scans"] and fast["missed"] == 0

    # A trial that fails never switches the outputs off.
    plc.script(f"holdfast change {apps[0]}; holdfast start\n" + "\n".join(
        f"holdfast change --trial 1h {app}; usleep 100000" for app in (trap, endless)))
    assert plc.status()["state"] == "run" and plc.log("fault") == []
    assert plc.board.gpio_history(OUTPUT_ENABLE) == [1, 0, 1, 0, 1]
    assert sum("the trial failed" in text for text in plc.log("change")) == 2


def test_a_cut_among_changes_leaves_one_program_with_its_data(new_plc, kernel):
    """Persistent RAM on one kernel, and only flash on the other."""
    chance = random.Random(kernel)
    flash = {"persistent_ram": False, "disk_size": 8 << 20} if kernel == "6.1" else {}
    plc = new_plc(cpus=1, **flash)
    small, large = (plc.build(furnace(retained=f"pad : ARRAY[0..{size}] OF DINT; batches : INT;"),
                              f"size{size}") for size in (9, 9999))
    plc.power_cycle(small, settings=LENIENT)
    if flash:
        plc.ask("store", "format")
    plc.ask("set", "main", "(batches := 77, pad := [9(0), 5])")
    for _ in range(3):
        job = plc.start_script(f"while holdfast change {large} && holdfast change {small}; do\n"
                               "echo round; done")
        job.expect("round")
        time.sleep(chance.uniform(0, 0.5))
        plc.power_cycle()
        assert plc.status()["state"] == "run" and plc.log("dropped") == []
        assert plc.get("main.batches", "main.pad[9]") == ["77", "5"]
