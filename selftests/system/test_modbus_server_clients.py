# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Clients that stall, flood or crowd the Modbus server, and what the others see of it."""

import contextlib
import resource
import select
import socket
import struct
from pathlib import Path

import pytest

from plants import hmi
from plc import Modbus, build
from plc.modbus import frame

READ = frame(bytes.fromhex("03 0000 007d"))
WRITE = frame(bytes.fromhex("06 0400 0007"))
LONG_TIMEOUTS = "request-timeout = 1h\ndisplace-after = 1h\n"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return str(build(hmi.SOURCE, tmp_path_factory.mktemp("hmi") / "hmi.app"))


@pytest.fixture
def connect():
    with contextlib.ExitStack() as clients:
        yield lambda port: clients.enter_context(Modbus(port))


def is_readable(client):
    return bool(select.select([client.socket], [], [], 0)[0])


def assert_closed(client):
    with pytest.raises(ConnectionError):
        while True:
            client.receive()


def assert_served_while_scans_go_on(plc, client):
    def scans():
        high, low = client.registers(2052, 2)
        return high << 16 | low

    goal = scans() + 50
    while scans() < goal:
        client.write_register(1100, 1)
    assert plc.status()["state"] == "run" and plc.task("cyclic")["overruns"] == 0


def is_spinning(plc, thread, client):
    """Whether the task has had 20 ms of CPU time without finishing a scan."""
    before = client.registers(2052, 2)
    times = Path(f"/proc/{thread}/schedstat")
    goal = int(times.read_text().split()[0]) + 20_000_000
    plc.wait(lambda: int(times.read_text().split()[0]) > goal)
    return client.registers(2052, 2) == before


def flood(plc, client):
    """Asks without reading until the server has stopped answering."""
    answered = None
    client.socket.sendall(READ * 3000)
    while answered != (answered := hmi.counts(plc)["requests"]) or not answered:
        plc.wait_scans(20)
    assert answered < 3000


def test_half_a_request_delays_nobody(plc, app, connect):
    port = hmi.serve(plc, app, settings=LONG_TIMEOUTS)
    halves = {cut: connect(port) for cut in range(len(WRITE))}
    for cut, client in halves.items():
        client.socket.sendall(WRITE[:cut])
    assert_served_while_scans_go_on(plc, connect(port))
    assert plc.number("%MW0") == 0
    for cut, client in halves.items():
        client.socket.sendall(WRITE[cut:])
        assert client.receive() == WRITE


def test_a_client_that_does_not_read_delays_nobody_and_loses_nothing(plc, app, connect):
    port = hmi.serve(plc, app, settings=LONG_TIMEOUTS)
    deaf = connect(port)
    flood(plc, deaf)
    assert_served_while_scans_go_on(plc, connect(port))
    assert {deaf.receive() for _ in range(3000)} == {frame(b"\x03\xfa" + bytes(250))}


def test_stalled_clients_are_dropped_and_quiet_ones_are_not(plc, app, connect):
    port = hmi.serve(plc, app, settings="request-timeout = 100ms")
    quiet, half, deaf = connect(port), connect(port), connect(port)
    quiet.registers(0)
    half.socket.sendall(WRITE[:9])
    deaf.socket.sendall(READ * 3000)
    plc.wait(lambda: hmi.counts(plc)["dropped"] == 2)
    assert_closed(half)
    assert_closed(deaf)
    assert quiet.registers(1024) == [0]


def test_a_client_over_the_limit_displaces_no_active_one(plc, app, connect):
    port = hmi.serve(plc, app, settings=LONG_TIMEOUTS)
    clients = [connect(port) for _ in range(64)]
    for _ in range(20):
        assert_closed(connect(port))
    for client in clients:
        assert client.registers(0) == [0]
    assert_served_while_scans_go_on(plc, clients[0])
    assert [hmi.counts(plc)[key] for key in ("clients", "refused")] == [64, 20]
    assert [line for line in plc.log("warning") if "Modbus" in line] == [
        "warning: the Modbus server refused 127.0.0.1: max-clients is 64"]

    clients.pop().close()
    plc.wait(lambda: hmi.counts(plc)["clients"] == 63)
    assert connect(port).registers(0) == [0]


def test_a_silent_client_gives_way_when_there_is_no_room(plc, app, connect):
    port = hmi.serve(plc, app, settings="max-clients = 2\ndisplace-after = 200ms")
    active, silent = connect(port), connect(port)
    silent.registers(0)

    def admitted():
        active.registers(0)
        with contextlib.suppress(ConnectionError), Modbus(port) as late:
            return late.registers(0)

    plc.wait(admitted)
    assert_closed(silent)
    assert active.registers(0) == [0]


def test_the_idle_timeout_spares_a_client_that_asks(plc, app, connect):
    port = hmi.serve(plc, app, settings="idle-timeout = 1s")
    active, idle = connect(port), connect(port)
    plc.wait(lambda: active.registers(0) and is_readable(idle))
    assert_closed(idle)
    assert active.registers(0) == [0]


def test_the_kernel_probes_a_quiet_connection(plc, app, connect):
    port = hmi.serve(plc, app, settings="keepalive = 100s")
    client = connect(port)
    client.registers(0)
    ends = [f"0100007F:{number:04X}" for number in (port, client.socket.getsockname()[1])]

    def keepalive_timer():
        rows = map(str.split, Path("/proc/net/tcp").read_text().splitlines())
        return [int(row[5][3:], 16) for row in rows if row[1:3] == ends and row[5][:2] == "02"
                and int(row[5][3:], 16) > 100]

    assert 2000 < plc.wait(keepalive_timer)[0] <= 10000  # in hundredths of a second


def test_a_write_that_waits_for_a_scan_delays_no_reader(plc, app, connect):
    port = hmi.serve(plc, app, settings="[task.cyclic]\nwatchdog = 2s\nretries = 0")
    writer, leaver, reader = connect(port), connect(port), connect(port)
    thread = plc.task("cyclic")["thread"]
    # From here the watchdog runs, and on a busy machine the tool can take that long to start.
    plc.ask("set", "main.spin", "TRUE")
    plc.wait(lambda: is_spinning(plc, thread, reader))
    writer.socket.sendall(WRITE)
    leaver.socket.sendall(WRITE)
    leaver.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    leaver.close()
    for _ in range(20):
        assert reader.registers(1024) == [0]
    assert not is_readable(writer)

    assert writer.receive() == WRITE
    plc.wait_state("fault")
    assert reader.registers(1024) == [7]
    plc.wait(lambda: hmi.counts(plc)["clients"] == 2)


def test_a_client_that_has_closed_its_side_still_gets_its_replies(plc, app, connect):
    client = connect(hmi.serve(plc, app))
    client.socket.sendall(WRITE * 40)
    client.socket.shutdown(socket.SHUT_WR)
    assert [client.receive() for _ in range(40)] == [WRITE] * 40
    assert_closed(client)


def test_the_server_recovers_from_a_lack_of_descriptors(plc, app, connect, monkeypatch):
    port = hmi.serve(plc, app, settings="max-clients = 256")
    early = connect(port)
    early.registers(0)
    soft, hard = resource.prlimit(plc.process.pid, resource.RLIMIT_NOFILE)
    control, = (path for path in plc.state.iterdir() if path.is_socket())
    monkeypatch.chdir(plc.state)
    with contextlib.ExitStack() as tools:
        # The daemon's poll() needs a limit of about 300, which Modbus clients alone cannot reach.
        for _ in range(100):
            tools.enter_context(socket.socket(socket.AF_UNIX)).connect(control.name)
        plc.status()
        resource.prlimit(plc.process.pid, resource.RLIMIT_NOFILE, (320, hard))
        late = [connect(port) for _ in range(250)]
        plc.wait(lambda: "cannot accept: Too many open files" in plc.output())
        assert early.registers(0) == [0]
        resource.prlimit(plc.process.pid, resource.RLIMIT_NOFILE, (soft, hard))
        assert late[-1].registers(0) == [0]
