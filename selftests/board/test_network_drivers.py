# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""MQTT, the Modbus client and the web server on the module, all on the board's own loopback."""

import json
import struct
from pathlib import Path

import pytest

from board import BUILD
from board.mkroot import Root
from plants import LENIENT

PROGRAM = """
    PROGRAM Relay
      VAR wanted : UINT; sent AT %QW0 : UINT; echo AT %IW0 : UINT; END_VAR
      sent := wanted + 1;
    END_PROGRAM"""

# The device is the daemon's own server, so %QW0 comes back as %IW0 by way of %MW0.
REGISTER = "device = self\ntable = holding-registers\nstart = 1024"
SETTINGS = LENIENT + f"""
[modbus]
listen = 127.0.0.1
[device.self]
address = 127.0.0.1
timeout = 10s
[poll.out]
{REGISTER}
at = %QW0
safe = 7
[poll.in]
{REGISTER}
at = %IW0
[mqtt]
broker = 127.0.0.1
protocol = 3.1.1
qos = 0
keepalive = 1h
prefix = p
publish = main.echo
writable = main.wanted
[web]
listen = 127.0.0.1:8080
"""

CONNACK = b"\x20\x02\x00\x00"


def message(topic, payload, retained=False):
    """A PUBLISH of MQTT 3.1.1 at QoS 0, of less than 128 bytes."""
    body = struct.pack(">H", len(topic)) + (topic + payload).encode()
    return bytes([0x30 | retained, len(body)]) + body


def put_libraries(board, *names):
    """With all that they need. They are too large to be in every board."""
    sysroot = Path((BUILD / "arm64/selftests/board/sysroot").read_text().strip())
    root = Root("aarch64-linux-gnu-", sysroot)
    root.add_library("libc.so.6")
    present = set(root.entries)
    for name in names:
        root.add_library(name)
    for path in root.entries.keys() - present:
        board.put(path, root.entries[path].data)


@pytest.mark.parametrize("kernel", ["6.12"])
def test_a_value_goes_through_every_driver(new_plc):
    plc = new_plc()
    app, board = plc.build(PROGRAM), plc.board
    put_libraries(board, "libmosquitto.so.1", "libmicrohttpd.so.12")
    # The board has no broker, so nc says one's part, and shows what it hears.
    board.put("/lines", CONNACK + message("p/set/main.wanted", "41"))
    broker = board.boot().insmod().start("(cat /lines; sleep 1d) | nc -l -p 1883")

    def expect(*fields, **flags):
        plc.wait(lambda: message(*fields, **flags) in broker.raw_stdout)

    def fetch(path):
        return board.run(f"wget -q -O - 'http://127.0.0.1:8080/{path}'").stdout

    plc.run(app, settings=SETTINGS)
    expect("p/result/main.wanted", '{"ok":true}')
    expect("p/values/main.echo", "42", retained=True)
    assert json.loads(fetch("api/values?q=%25MW0"))["values"] == [{"text": "42", "number": 42}]
    assert {'holdfast_state{state="run"} 1', "holdfast_realtime 1",
            'holdfast_io_ok{driver="devices",name="self"} 1',
            'holdfast_io_ok{driver="mqtt",name="broker"} 1'} <= set(fetch("metrics").splitlines())

    plc.ask("stop")
    expect("p/values/main.echo", "7", retained=True)
    assert plc.end() == 0
    expect("p/state", '{"online":false,"state":"offline"}', retained=True)
