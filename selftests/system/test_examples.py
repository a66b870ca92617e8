# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The bottle filler. A bottle takes 30 scans to arrive, 50 to fill and 20 to drip."""

import pytest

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
