# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Forces and the record by scan, with the module."""

from plants import MIXER, MIXER_SETTINGS


def test_a_force_holds_and_a_persistent_one_outlives_a_cut(new_plc):
    plc = new_plc()
    plc.power_cycle(plc.build(MIXER), settings=MIXER_SETTINGS)
    show = "holdfast watch --csv --scans 20 main.found main.strays shared main.lamp"

    def distinct_rows(job):
        rows = job.stdout.splitlines()[1:]
        assert len(rows) == 20
        return {row.split(",", 2)[2] for row in rows}

    assert distinct_rows(plc.script(f"""
        for name in main.level shared main.expected; do holdfast force --persist $name -77; done
        holdfast force %QX0.1 TRUE
        {show}""")) == {"-77,0,-77,TRUE"}

    plc.power_cycle()
    assert distinct_rows(plc.script(show)) == {"-77,0,-77,FALSE"}
    assert [force["persistent"] for force in plc.status()["forces"]] == [True] * 3
