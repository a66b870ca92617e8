# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The Modbus server on the module."""

from plants import LENIENT, hmi
from plc.modbus import frame


def ask(plc, request):
    plc.put("request", frame(bytes.fromhex(request)))
    return bytes.fromhex(plc.script("nc 127.0.0.1 502 </request | od -v -An -tx1").stdout)


def test_an_acknowledged_write_outlives_an_unwarned_cut(new_plc):
    plc = new_plc()
    app, settings = plc.build(hmi.SOURCE), f"[modbus]\nlisten = 127.0.0.1\n{LENIENT}"
    plc.power_cycle(app, settings=settings)
    assert ask(plc, "10 0814 0002 04 1234 5678") == frame(bytes.fromhex("10 0814 0002"))
    plc.power_cycle(app, settings=settings)
    assert ask(plc, "03 0814 0002") == frame(bytes.fromhex("03 04 1234 5678"))
    assert plc.number("main.setpoint") == 0x12345678
