# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What the Modbus server answers. Expected values come from the map and the specification."""

import contextlib
import random
import signal
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymodbus.client import ModbusTcpClient

from plants import hmi
from plc import Modbus, ModbusError, SoftPlc, build
from plc.modbus import frame


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return str(build(hmi.SOURCE, tmp_path_factory.mktemp("hmi") / "hmi.app"))


@pytest.fixture(scope="module")
def shared(app, tmp_path_factory):
    with SoftPlc(tmp_path_factory.mktemp("shared")) as plc:
        yield plc, hmi.serve(plc, app)
        assert plc.end() == 0, plc.output()


@pytest.fixture
def client(shared):
    with Modbus(shared[1]) as connection:
        yield connection


@pytest.fixture
def peer(shared):
    with ModbusTcpClient("127.0.0.1", shared[1], timeout=60) as connection:
        yield connection


def mbpoll(port, table, address, *values, count=1):
    done = subprocess.run(["mbpoll", "-01", "-B", "-o", "10", "-p", str(port), "-t", table,
                           "-r", str(address), *([] if values else ["-c", str(count)]),
                           "127.0.0.1", "--", *map(str, values)],
                          capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return [float(line.split()[1]) for line in done.stdout.splitlines() if line.startswith("[")]


def exception(call, *arguments):
    with pytest.raises(ModbusError) as caught:
        call(*arguments)
    return caught.value.code


@pytest.mark.parametrize("name, value, table, address, expected", [
    ("%IX2.3", "TRUE", "1", 18, [0, 1, 0]),
    ("%IX1023.7", "TRUE", "1", 8190, [0, 1]),
    ("%QX3.1", "TRUE", "0", 24, [0, 1, 0]),
    ("%QX1023.7", "TRUE", "0", 8190, [0, 1]),
    ("%IW1023", "16#1234", "3", 1022, [0, 0x1234]),
    ("%QW5", "16#2345", "4", 4, [0, 0x2345, 0]),
    ("%MW5", "16#3456", "4", 1028, [0, 0x3456, 0]),
    ("%MD1023", "16#01020304", "4", 4093, [0, 0x0102, 0x0304]),
    ("%ML1023", "16#0102030405060708", "4", 8187, [0, 0x0102, 0x0304, 0x0506, 0x0708]),
])
def test_both_peers_read_the_map(shared, peer, name, value, table, address, expected):
    plc, port = shared
    plc.ask("set", name, value)
    assert mbpoll(port, table, address, count=len(expected)) == expected
    read = {"0": peer.read_coils, "1": peer.read_discrete_inputs, "3": peer.read_input_registers,
            "4": peer.read_holding_registers}[table]
    reply = read(address, len(expected))
    assert (reply.bits[:len(expected)] if table in "01" else reply.registers) == expected


def test_mbpoll_writes(shared):
    plc, port = shared
    mbpoll(port, "0", 81, 1)
    mbpoll(port, "0", 87, 1, 0, 1)
    mbpoll(port, "4", 20, 4660)
    mbpoll(port, "4", 1044, 7, 8)
    mbpoll(port, "4:int", 2068, -100000)
    assert plc.get("%QX10.1", "%QX10.7", "%QX11.0", "%QX11.1") == ["TRUE", "TRUE", "FALSE", "TRUE"]
    assert plc.get("%QW20", "%MW20", "%MW21", "main.setpoint") == ["4660", "7", "8", "-100000"]


def test_pymodbus_writes(shared, peer):
    plc, _ = shared
    assert peer.write_coil(161, True).value is True
    assert peer.write_coils(167, [True, False, True]).count == 3
    assert plc.get("%QX20.1", "%QX20.7", "%QX21.0", "%QX21.1") == ["TRUE", "TRUE", "FALSE", "TRUE"]
    assert peer.write_coil(161, False).value is False
    assert plc.get("%QX20.1") == ["FALSE"]

    assert peer.write_register(30, 0x12).value == 0x12
    masked = peer.mask_write_register(address=30, and_mask=0xf2, or_mask=0x25)
    assert (masked.and_mask, masked.or_mask, plc.number("%QW30")) == (0xf2, 0x25, 0x17)

    assert peer.write_registers(4216, [1, 2, 3, 4]).count == 4
    assert peer.readwrite_registers(read_address=4216, read_count=4, write_address=4217,
                                    write_registers=[8, 9]).registers == [1, 8, 9, 4]
    assert plc.number("%ML30") == 0x0001000800090004


def test_three_coils_leave_the_other_five(client):
    client.write_coils(400, [1] * 8)
    client.write_coils(402, [0, 0, 0])
    assert client.coils(400, 8) == [1, 1, 0, 0, 0, 1, 1, 1]
    client.write_coils(400, [0] * 8)
    client.ask(bytes.fromhex("0f 0190 0003 01 ff"))
    assert client.ask(bytes.fromhex("01 0190 0008")) == bytes.fromhex("01 01 07")
    assert client.ask(bytes.fromhex("01 0190 0002")) == bytes.fromhex("01 01 03")


def test_the_longest_requests(client):
    bits = random.Random(1).choices([0, 1], k=1968)
    client.write_coils(3001, bits)
    assert client.coils(3001, 2000) == bits + [0] * 32
    client.write_registers(6003, range(123))
    assert client.registers(6003, 125) == [*range(123), 0, 0]
    assert client.write_and_read(6003, [5] * 121, 6003, 125) == [5] * 121 + [121, 122, 0, 0]


@pytest.mark.parametrize("border", [1024, 2048, 4096])
def test_registers_behave_as_one_table_over_borders_and_parts_of_values(plc, app, border):
    choose, model, start = random.Random(border), [0] * 32, border - 16
    with Modbus(hmi.serve(plc, app, "--stopped")) as client:
        for _ in range(100):
            first, end = sorted(choose.sample(range(33), 2))
            low, high = sorted(choose.sample(range(33), 2))
            model[first:end] = values = choose.choices(range(65536), k=end - first)
            assert client.write_and_read(start + first, values, start + low,
                                         high - low) == model[low:high]
            keep, give = choose.choices(range(65536), k=2)
            model[low] = model[low] & keep | give & ~keep
            client.mask_register(start + low, keep, give)
            assert client.registers(start, 32) == model


def test_any_unit_is_answered(client):
    for client.unit in 0, 1, 247, 255:
        client.write_register(40, client.unit)
        assert client.registers(40) == [client.unit]


@pytest.mark.parametrize("code, requests", [
    (1, ["00", "07", "08 0000 0000", "11", "18 0000", "2b 0e 01 00", "83 0000 0001", "ff"]),
    (2, ["01 2000 0001", "02 1fff 0002", "03 1fff 0002", "03 ffff 007d", "04 03ff 0002",
         "05 2000 ff00", "06 2000 0001", "0f 1fff 0002 01 00", "10 1fff 0002 04 0000 0000",
         "16 2000 0000 0000", "17 2000 0001 0032 0001 02 0001", "17 0000 0001 2000 0001 02 0001"]),
    (3, ["01", "01 0000 0000", "01 0000 07d1", "02 0000 07d1", "03 0000 007e", "04 0000 007e",
         "03 ffff 0000", "03 0000 00", "03 0000 0001 00", "05 0000 0001", "05 0000 ffff", "06 0032",
         "06 0032 0001 00", "0f 0000 0000 00", "0f 0000 0009 01 ff", "0f 0000 0001 02 ffff",
         "0f 0000 07b1 f7" + "00" * 247, "10 0032 0001", "10 0032 0002 02 0001",
         "10 0032 0002 04 0001", "10 0032 0001 02 0001 00", "16 0032 0000",
         "17 0000 007e 0032 0001 02 0001", "17 0000 0001 0032 0000 00", "17 0000 0001 0032"]),
])
def test_a_bad_request_gets_its_exception_and_spoils_no_other(client, code, requests):
    for request in map(bytes.fromhex, requests):
        client.socket.sendall(frame(request, 1) + frame(bytes.fromhex("03 0032 0001"), 2))
        assert client.receive() == frame(bytes([request[0] | 0x80, code]), 1), request.hex()
        assert client.receive() == frame(bytes.fromhex("03 02 0000"), 2), request.hex()


@pytest.mark.parametrize("header", ["0001 0001 0006 01 03 0000 0001", "0001 0000 0000",
                                    "0001 0000 0001 01", "0001 0000 00ff 01 03", "0001 0000 ffff"])
def test_a_bad_header_closes_the_connection(client, header):
    client.socket.settimeout(5)
    client.socket.sendall(bytes.fromhex(header))
    with pytest.raises(ConnectionError):
        client.receive()


def test_damaged_requests_are_all_answered(plc, app):
    choose = random.Random(7)
    good = ["01 1f00 0100", "03 0ffd 007d", "05 0001 ff00", "0f 0003 000a 02 ffff",
            "10 07ff 0002 04 00010002", "16 1001 00ff 1200", "17 0fff 0009 07ff 0002 04 00010002"]
    codes = set()
    with Modbus(hmi.serve(plc, app, "--stopped")) as client:
        for _ in range(2000):
            request = bytearray.fromhex(choose.choice(good))
            request[choose.randrange(len(request))] = choose.randrange(256)
            try:
                client.ask(bytes(request[:choose.choice([3, 9, 99, 99, 99])]))
                codes.add(0)
            except ModbusError as error:
                codes.add(error.code)
    assert codes == {0, 1, 2, 3} and plc.end() == 0


def test_pipelined_requests_keep_their_order_however_they_are_cut(client):
    requests, replies = b"", []
    for i in range(50):
        write = struct.pack(">BHH", 6, 60, i)
        requests += frame(write, 2 * i) + frame(bytes.fromhex("03 003c 0001"), 2 * i + 1)
        replies += [frame(write, 2 * i), frame(struct.pack(">BBH", 3, 2, i), 2 * i + 1)]
    for step in 1, 7, len(requests):
        for at in range(0, len(requests), step):
            client.socket.sendall(requests[at:at + step])
        assert [client.receive() for _ in replies] == replies


def test_a_reply_is_never_torn(client):
    """Requests go in batches, so that the server is mostly at work when a scan commits."""
    batch = (frame(bytes.fromhex("03 07ff 0003")) * 9 + frame(bytes.fromhex("03 1000 0004"))) * 20
    seen = set()
    while len(seen) < 500:
        client.socket.sendall(batch)
        for _ in range(200):
            words = set(struct.iter_unpack(">H", client.receive()[9:]))
            assert len(words) == 1
            seen |= words


def test_a_write_is_never_torn(shared, client):
    plc, value = shared[0], 0
    while plc.number("main.changes") < 100:
        for value in range(value + 1, value + 201):
            client.write_registers(2050, [value % 65536] * 2)
            client.write_registers(1023, [value % 65536] * 2)
    assert plc.number("main.torn") == 0


def test_masked_writes_from_many_clients_lose_no_bit(shared):
    def toggle(bit):
        with Modbus(shared[1]) as client:
            for value in [bit, 0] * 20:
                client.mask_register(70, 0xffff ^ bit, value)
                assert client.registers(70)[0] & bit == value

    with ThreadPoolExecutor(16) as pool:
        list(pool.map(toggle, [1 << i for i in range(16)]))


def test_read_only(plc, app):
    with Modbus(hmi.serve(plc, app, settings="read-only = yes")) as client:
        for request in ["05 0000 ff00", "06 0000 0001", "0f 0000 0001 01 01",
                        "10 0000 0001 02 0001", "16 0000 0000 0001",
                        "17 0000 0001 0000 0001 02 0001"]:
            assert exception(client.ask, bytes.fromhex(request)) == 1
        assert client.coils(0) == client.registers(0) == [0]
    assert [hmi.counts(plc)[key] for key in ("requests", "writes", "exceptions")] == [8, 0, 6]
    assert "read-only" in plc.ask("status").stdout


def test_a_connection_outlives_load_change_and_stop(plc, app):
    changed = plc.build(hmi.SOURCE.read_text().replace("+ 257", "+ 259"))
    with Modbus(hmi.serve(plc, app)) as client, ThreadPoolExecutor(1) as pool:
        client.write_registers(2068, [1, 2])
        for command in ["change", changed], ["load", app], ["reset"], ["stop"], ["start"]:
            running = pool.submit(plc.ask, *command)
            while not running.done():
                client.write_register(1100, 5)
                assert client.registers(2068, 2) == [1, 2]
            running.result()
        scans = client.registers(2052, 2)
        plc.wait(lambda: client.registers(2052, 2) != scans)


def test_an_acknowledged_write_survives_a_kill(plc, app):
    port = hmi.serve(plc, app)
    for value in range(1, 4):
        with Modbus(port) as client:
            client.write_registers(2068, [value, value])
            plc.end(signal.SIGKILL)
        plc.run(app, settings=f"[modbus]\nlisten = {port}")
        assert plc.number("main.setpoint") == value * 0x10001


def test_with_no_program_the_server_reports_a_failure(plc, app):
    with Modbus(hmi.serve(plc)) as client:
        assert exception(client.registers, 0) == exception(client.write_register, 0, 1) == 4
        plc.ask("load", app)
        assert client.registers(0) == [0]


def test_the_controller_ends_while_clients_write(plc, app):
    def write(port):
        with Modbus(port) as client, pytest.raises(ConnectionError):
            while True:
                with contextlib.suppress(ModbusError):
                    client.write_register(1100, 1)

    port = hmi.serve(plc, app)
    with ThreadPoolExecutor(4) as pool:
        writers = pool.map(write, [port] * 4)
        try:
            plc.wait(lambda: (now := hmi.counts(plc))["clients"] == 4 and now["writes"] > 20)
        finally:
            assert plc.end() == 0
        list(writers)


def test_a_port_that_is_taken_is_named(shared, plc, app):
    with pytest.raises(RuntimeError, match=rf"settings.ini:2: \[modbus\]: cannot listen on "
                                           rf"127.0.0.1:{shared[1]}: Address already in use"):
        plc.run(app, settings=f"[modbus]\nlisten = {shared[1]}")


def test_there_is_no_server_without_listen(plc, app):
    assert "modbus" not in plc.run(app, settings="[modbus]\nread-only = yes").status()["io"]
