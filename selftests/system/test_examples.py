# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The bottle filler. A bottle takes 30 scans to arrive, 50 to fill and 20 to drip."""

import re
import shlex
import subprocess

import pytest

from plc import ROOT, free_port
from tool import FILLER, build, simulate


@pytest.fixture(scope="module")
def filler(tmp_path_factory):
    return build(tmp_path_factory.mktemp("filler"), FILLER.read_text())


def test_a_bottle_a_second(filler):
    names = "main.bottles main.crates main.poured main.position main.phase %QX0.0"
    assert simulate(filler, 2511, names) == ["25", "2", "12500", "40", "Feeding", "TRUE"]


def test_the_operator_sets_the_amount(filler):
    assert simulate(filler, 751, "main.bottles main.poured", "%MW0=250") == ["10", "2500"]


def test_a_pause_holds_everything(filler):
    assert simulate(filler, 500, "main.level main.valve", "main.pause=1@40") == ["100", "FALSE"]


def test_a_dry_tank_raises_the_alarm_and_spoils_no_bottle(filler):
    dry = ["%IX0.2=TRUE@41", "%IX0.2=FALSE@150"]
    names = "main.phase main.alarm main.bottles main.poured"
    assert simulate(filler, 200, names, *dry) == ["Starved", "TRUE", "0", "100"]
    assert simulate(filler, 270, names, *dry, "%IX0.1=TRUE@200") == ["Feeding", "FALSE", "1", "500"]


def test_a_hold_from_the_hmi_is_a_pause(filler):
    assert simulate(filler, 500, "%MW1 main.valve", "%QX1.0=1@40") == ["100", "FALSE"]


def test_the_readme_watches_and_pokes_it_with_mbpoll(plc):
    port = str(free_port())
    passage = (ROOT / "README.md").read_text().partition("## Watch and poke")[2].split("```")[1]
    run, amounts, bottles, resize, shut_off, lamps, reopen = (
        shlex.split(line.replace("5020", port), comments=True) for line in passage.splitlines()[1:])

    def poll(command):
        done = subprocess.run([*command, "-o", "10"], capture_output=True, text=True, timeout=60)
        assert done.returncode == 0, done.stdout + done.stderr
        return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", done.stdout, re.M)]

    assert run[:2] == ["holdfast", "run"] and run[3] == "--config"
    settings = (ROOT / run[4]).read_text().replace("5020", port)
    plc.run(str(ROOT / run[2]), settings=settings.replace(":8080", f":{free_port()}"))
    plc.wait_scans()
    wanted, level, tank = poll(amounts)
    assert wanted == 500 and level <= 500 and 1800 <= tank <= 2000
    assert plc.wait(lambda: poll(bottles)[0]) <= plc.number("main.bottles")
    poll(resize)
    poll(shut_off)
    plc.wait(lambda: poll(lamps) == [0, 0, 1])
    assert poll(amounts)[::2] == [2000, 0]
    poll(reopen)
    plc.wait(lambda: poll(lamps) == [0, 1, 0])
