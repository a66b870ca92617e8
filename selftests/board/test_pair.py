# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Hot standby between two boards, each with the module."""

import time
from dataclasses import replace

import pytest

from board import OUTPUT_ENABLE, POWER_HOLD
from board.link import connect
from plants import LENIENT, furnace
from plc import Pair

ADDRESSES = "10.0.0.1", "10.0.0.2"
HEATER = 0
SETTINGS = LENIENT + f"[gpio.heater]\naddress = %QX0.0\nline = IO{HEATER}\n"

# Each scan stamps six pages. It first checks that the last one's stamps are all there, and that the
# timer has not gone back.
PROGRAM = {
    "interval": "50ms",
    "variables": "stamps : ARRAY[0..5999] OF DINT; scans, torn, before, back, i : DINT;"
                 "heater AT %QX0.0 : BOOL;",
    "statements": """
        FOR i := 0 TO 5999 BY 500 DO
          IF stamps[i] <> scans THEN torn := torn + 1; END_IF;
          stamps[i] := scans + 1;
        END_FOR;
        scans := scans + 1;
        IF soaked < before THEN back := back + 1; END_IF;
        before := soaked;
        heater := TRUE;""",
}


def switch_on(plc, address):
    plc.board.boot().insmod().run(f"ip address add {address}/24 dev eth0 && ip link set eth0 up")


def progress(plc):
    """Checks the program's own findings, and returns its scans and the timer's elapsed time."""
    scans, counted, elapsed, *findings = map(int, plc.get(
        "main.scans", "count.n", "main.soaked", "main.starts", "main.torn", "main.back"))
    assert findings == [1, 0, 0] and scans == counted
    return scans, elapsed


def expect_lines(plc, history):
    """The module's output-enable and the program's own output have each done just this."""
    lines = OUTPUT_ENABLE, HEATER
    for line in lines if history else ():
        plc.board.wait_gpio(line, history[-1])
    assert [plc.board.gpio_history(line) for line in lines] == [history] * 2


def expect_takeover(plc, seen, why):
    plc.wait(lambda: "is the primary" in plc.output())
    assert f"is the primary: it took over, in step, from a primary that {why}" in plc.output()
    plc.wait_scans()
    scans, elapsed = progress(plc)
    assert scans > seen[0] and elapsed > seen[1]
    expect_lines(plc, [1])
    return elapsed


@pytest.mark.parametrize("kernel", ["6.1"])
def test_each_kernel_takes_over_from_the_other(new_plc, tmp_path, request):
    a, b = (new_plc(cpus=1, hold_up_time_ms=4000) for _ in ADDRESSES)
    request.addfinalizer(lambda: print(a.output(), b.output(), sep="\n"))
    b.board.config = replace(b.board.config, kernel="6.12")
    connect(a.board, b.board, tmp_path)
    one, two = (f"{address}:7701" for address in ADDRESSES)
    # The boards cannot share repeatable time, so the heartbeat has to outlast the host's stalls.
    pair = Pair(a, b, ({"listen": one, "peer": two}, {"listen": two, "peer": one}), SETTINGS,
                heartbeat="400ms", timeout="10s")
    changed = b.build(furnace(gain="3", retained="batches : INT; more : LINT;", **PROGRAM), "next")
    switch_on(a, ADDRESSES[0])
    switch_on(b, ADDRESSES[1])
    began = time.monotonic()
    pair.start(furnace(**PROGRAM))
    a.ask("set", "main.batches", "77")
    b.wait(lambda: b.number("main.soaked") > 1000)
    assert b.get("main.heater") == ["TRUE"]
    expect_lines(a, [1])
    expect_lines(b, [])

    seen = progress(b)
    a.board.cut()
    assert expect_takeover(b, seen, "fell silent") < (time.monotonic() - began) * 1000

    switch_on(a, ADDRESSES[0])
    pair.run(a)
    assert pair.wait_synced() == (b, a)
    b.ask("change", changed)
    a.wait(lambda: a.number("main.output") == 30)
    b.ask("set", "main.more", "-5")
    assert pair.wait_synced() == (b, a)
    expect_lines(a, [])

    # The board is never cut, so its heartbeats go on.
    seen = progress(a)
    b.board.warn_power_failure()
    a.board.wait_gpio(OUTPUT_ENABLE, 1)
    assert b.board.gpio_history(OUTPUT_ENABLE) == [1, 0]
    expect_takeover(a, seen, "gave the role up")
    assert a.get("main.batches", "main.more", "main.output") == ["77", "-5", "30"]
    expect_lines(b, [1, 0])
    b.board.wait_gpio(POWER_HOLD, 0)
    b.wait(lambda: "is the standby: it handed over because of" in b.output())
