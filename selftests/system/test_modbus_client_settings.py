# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Settings for remote I/O that cannot work are refused, with the place and the cause."""

import pytest

from plants.remote import section

DEVICE = {"serial": "no-such-port"}
POLL = {"device": "rack", "table": "holding-registers", "start": 0, "at": "%QW0", "count": 2}
TCP = {"serial": None, "address": "127.0.0.1:1"}


def refusal(plc, device=None, poll=None, more=""):
    def keys(base, changes):
        return {key: value for key, value in (base | (changes or {})).items() if value is not None}

    text = section("device.rack", **keys(DEVICE, device)) + section("poll.p", **keys(POLL, poll))
    plc.spawn("--config", plc.put("io.ini", text + more))
    plc.wait(lambda: plc.exit_status() is not None)
    assert plc.exit_status() == 1
    return plc.output()


@pytest.mark.parametrize("device, words", [
    ({"address": "127.0.0.1:1"}, "set either 'address'"),
    ({"serial": None, "unit": 1}, "set either 'address'"),
    (TCP | {"baud": 9600}, "'baud', 'parity', 'stop-bits' and 'rs485' go with 'serial' only"),
    (TCP | {"unit": 250}, "unit: it is 0 to 247, or 255"),
    ({"unit": 0}, "unit: on a serial bus it is 1 to 247"),
    ({"baud": 14400}, "baud: 14400 is not a standard rate"),
    ({"baud": "\N{NO-BREAK SPACE}14400"}, "baud: 14400 is not a standard rate"),
    ({"health": "%QX0.0"}, "health: it must be an input bit"),
    ({"health": "%IB0"}, "health: it must be an input bit"),
])
def test_a_bad_device(plc, device, words):
    assert f"io.ini:2: [device.rack]: {words}" in refusal(plc, device)


@pytest.mark.parametrize("poll, words", [
    *(({key: None}, f"'{key}' is missing") for key in ("device", "table", "start", "at")),
    ({"device": "rak"}, "device: there is no [device.rak]; the nearest is [device.rack]"),
    ({"at": "%MW0"}, "at: it must be in %I"),
    ({"at": "%QB0"}, "at: holding-registers go with words"),
    ({"table": "coils"}, "at: coils go with bits"),
    ({"table": "input-registers"}, "at: input-registers cannot be written"),
    ({"at": "%QW8191"}, "count: the process image has room for only 1"),
    ({"at": "%QD0", "start": 65533}, "count: the group would end beyond"),
    ({"at": "%IW0", "interval": "0s"}, "interval: it must be at least 1ms"),
    ({"at": "%IW0", "safe": 0}, "safe: only outputs"),
    ({"safe": "1, 2, 3"}, "safe: 3 values for a count of 2"),
    *(({"safe": f"1, {bad}"}, f"safe: '{bad}' is not a whole number of 16 bits")
      for bad in ("65536", "-32769", "1.5", "--1", "16#", "TRUE", "")),
    ({"at": "%QD0", "safe": "1.0e39"}, "safe: '1.0e39' is not"),
    ({"table": "coils", "at": "%QX0.0", "safe": 2}, "safe: '2' is not TRUE, FALSE or hold"),
])
def test_a_bad_group(plc, poll, words):
    assert f"io.ini:4: [poll.p]: {words}" in refusal(plc, poll=poll)


@pytest.mark.parametrize("device, poll, more, words", [
    ({"single_writes": "yes"}, {"at": "%QD0"}, "", "would be torn by the device's 'single-writes'"),
    ({"max_registers": 3}, {"at": "%IL0"}, "", "would be torn by the device's 'max-registers'"),
    ({"health": "%IX0.1"}, {"table": "coils", "at": "%IX0.0"}, "",
     "[device.rack] and [poll.p] both give the input %IX0.1"),
    ({}, {}, section("poll.q", **POLL | {"start": 1, "at": "%QW9"}), "[poll.p] writes register 1"),
    ({}, {}, section("device.b", **DEVICE), "[device.rack] is unit 1 there already"),
    ({}, {}, section("device.b", **DEVICE, unit=2, baud=9600), "[device.rack] is on the same bus"),
    ({}, {}, section("device.b", **DEVICE, unit=2), "no [poll.NAME] section has 'device = b'"),
])
def test_sections_that_disagree(plc, device, poll, more, words):
    assert words in refusal(plc, device, poll, more)
