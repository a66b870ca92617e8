# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The real daemon on each platform, through a power cut."""

from board import OUTPUT_ENABLE, POWER_HOLD
from plants import LENIENT, PAGES, whole_scan_of_pages

IDENTITIES = {"6.12-16k": ["aarch64", "16"], "6.12-pc": ["x86_64", "4"]}


def test_retained_values_outlive_a_cut(new_plc, kernel):
    plc = new_plc(cpus=1)
    board = plc.board
    app = plc.build(PAGES)
    plc.power_cycle(app, settings=LENIENT).wait_scans()
    assert board.run("uname -m; awk '/^KernelPageSize/ { print $2; exit }' /proc/self/smaps"
                     ).lines == IDENTITIES[kernel]
    seen = plc.number("main.n")
    plc.power_cycle(app, "--stopped", settings=LENIENT)
    assert whole_scan_of_pages(plc) >= seen > 0
    assert "no warning" in plc.status()["last_run"]

    plc.ask("start")
    plc.wait_scans()
    seen = plc.number("main.n")
    board.run("power-fail on")
    board.wait_gpio(POWER_HOLD, 0)
    assert board.gpio_events()[-2:] == [(OUTPUT_ENABLE, 0), (POWER_HOLD, 0)]
    plc.power_cycle(app, "--stopped", settings=LENIENT)
    assert whole_scan_of_pages(plc) >= seen
    assert "a power failure" in plc.status()["last_run"]
