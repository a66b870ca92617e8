# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The connection to a real broker: credentials, TLS, the last will, and a broker that fails."""

import signal
import socket
import subprocess
from pathlib import Path

import pytest

from plants.telemetry import SOURCE, connect, link, write
from plc import build
from plc.broker import Broker


@pytest.fixture(scope="module")
def telemetry(tmp_path_factory):
    return str(build(SOURCE, tmp_path_factory.mktemp("link") / "plant.app"))


@pytest.fixture
def broker(tmp_path):
    """Not yet started."""
    with Broker(tmp_path / "broker") as unstarted:
        yield unstarted


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secrets")

    def run(command):
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True, timeout=60)

    signed = "-CA ca.crt -CAkey ca.key -addext subjectAltName="
    for name, options in [("ca", ""), ("stranger", ""), ("broker", signed + "IP:127.0.0.1"),
                          ("elsewhere", signed + "DNS:elsewhere.invalid"),
                          ("plc", signed + "DNS:plc.invalid")]:
        run("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
            f"-subj /CN={name} -keyout {name}.key -out {name}.crt {options}")
    run("openssl pkey -in plc.key -aes128 -passout pass:phrase -out locked.key")
    run("mosquitto_passwd -c -b users filler sesame")
    (folder / "good").write_text("sesame\r\n")
    (folder / "bad").write_text("barley\n")
    (folder / "rights").write_text("topic readwrite p/state\ntopic readwrite p/events\n")
    return folder


def tls(name):
    return f"allow_anonymous true\ncafile @/ca.crt\ncertfile @/{name}.crt\nkeyfile @/{name}.key\n"


USERS = "password_file @/users\n"
MUTUAL = tls("broker") + "require_certificate true\n"
LOGIN = "username = filler\npassword-file = @/"
TRUST = "ca-file = @/ca.crt\n"


@pytest.fixture
def meet(plc, telemetry, broker, secrets):
    def start(options, keys):
        broker.options = options.replace("@", str(secrets))
        heard = broker.start().listen()
        connect(plc, telemetry, broker,
                "publish = main.count\nwritable = main.count\n" + keys.replace("@", str(secrets)))
        return heard
    return start


@pytest.mark.parametrize("options, keys", [
    (USERS, LOGIN + "good"), (tls("broker"), TRUST),
    (MUTUAL, TRUST + "certificate-file = @/plc.crt\nkey-file = @/plc.key"),
], ids=["password", "tls", "certificate"])
def test_good_credentials_are_let_in(plc, broker, meet, options, keys):
    heard = meet(options, keys)
    heard.wait("p/state")
    assert write(broker, heard, "main.count", "9") == {"ok": True}
    heard.wait("p/values/main.count", lambda value: value == 9)
    assert link(plc)["ok"] and "sesame" not in plc.ask("status", "--json").stdout + plc.output()
    assert plc.end() == 0


@pytest.mark.parametrize("options, keys, message", [
    (USERS, LOGIN + "bad", "refuses: Not authorized"),
    (USERS, LOGIN + "bad\nprotocol = 3.1.1", "not authorised"),
    (USERS, LOGIN + "absent", "absent: No such file"),
    (tls("broker"), "ca-file = @/stranger.crt", "certificate verify failed"),
    (tls("broker"), "tls = yes", "certificate verify failed"),
    (tls("broker"), "ca-file = @/absent", "absent: No such file"),
    (tls("elsewhere"), TRUST, "host name verification failed"),
    (tls("broker"), "", "not connected"),
    ("allow_anonymous true", TRUST, "not connected"),
    (MUTUAL, TRUST, "not connected"),
    (MUTUAL, TRUST + "certificate-file = @/plc.crt\nkey-file = @/locked.key", "client key file"),
], ids="password old no-file stranger system no-ca host plain no-tls anonymous locked".split())
def test_bad_credentials_are_explained_and_stop_nothing(plc, meet, options, keys, message):
    heard = meet(options, keys)
    plc.wait(lambda: "not connected" in link(plc)["detail"])
    plc.wait(lambda: any(message in text for text in plc.log("io")))
    plc.wait_scans()
    assert not link(plc)["ok"] and not link(plc)["connections"] and not heard.texts("p/state")
    assert plc.end() == 0


def test_a_topic_that_the_broker_forbids_shows_in_the_status(plc, meet):
    meet("allow_anonymous true\nacl_file @/rights", "")
    plc.wait(lambda: "refuses p/values/main.count: Not authorized" in (now := link(plc))["detail"]
             and not now["ok"])
    assert link(plc)["dropped"]


@pytest.mark.parametrize("number, state", [(signal.SIGKILL, "lost"), (signal.SIGTERM, "offline")])
def test_the_state_tells_how_the_controller_went(plc, telemetry, broker, number, state):
    heard = broker.start().listen()
    connect(plc, telemetry, broker, "events = no\n")
    heard.wait("p/state")
    plc.end(number)
    heard.wait("p/state", lambda value: not value["online"])
    assert broker.listen().values("p/state") == [{"online": False, "state": state}]
    assert not heard.values("p/events")


def test_a_broker_that_is_away_gets_everything_when_it_comes(plc, telemetry, broker):
    connect(plc, telemetry, broker, "publish = main.count main.flag\nwritable = main.count\n")
    for number in 1, 2:
        plc.wait(lambda: "Connection refused" in link(plc)["detail"])
        plc.ask("set", "main.count", str(number))
        plc.wait_scans()
        heard = broker.start().listen()
        heard.wait("p/state")
        assert heard.values("p/values/main.count") == [number]
        assert heard.values("p/values/main.flag") == [True]
        assert write(broker, heard, "main.count", "0") == {"ok": True}
        assert link(plc)["connections"] == number
        broker.kill()


def test_events_wait_for_the_broker_within_a_bound(plc, telemetry, broker):
    heard = broker.start().listen()
    broker.freeze()
    # Each load warns of every name that is missing.
    connect(plc, telemetry, broker, "publish = " + " ".join(f"n{i}" for i in range(20)))
    for _ in range(13):
        plc.ask("load", telemetry)
    assert link(plc)["queued"] == 256 and link(plc)["dropped"] >= 14 * 20 - 256
    logged = plc.log("warning")[-200:]
    broker.freeze(False)
    heard.wait("p/events", lambda event: "MQTT: connected" in event["text"])
    events = heard.values("p/events")
    assert [event["text"] for event in events if event["kind"] == "warning"][-200:] == logged


@pytest.mark.parametrize("qos", [0, 1])
def test_a_frozen_broker_holds_up_nothing(plc, telemetry, broker, qos):
    heard = broker.start().listen("p/values/main.count")
    connect(plc, telemetry, broker, f"qos = {qos}\npublish = main.count\n" + "".join(
        f"[mqtt-group.g{i}]\ntopic = bulk{i}\npublish = main.bulk\n" for i in range(4)))
    heard.wait("p/values/main.count")
    broker.freeze()

    def is_stalled():
        before = link(plc)
        plc.wait_scans(20)
        return before["queued"] and link(plc) == before

    plc.wait(is_stalled)
    for value in "123":
        plc.ask("set", "main.count", value)
        plc.wait_scans(5)
    assert link(plc)["queued"] <= 6 and plc.status()["state"] == "run"
    broker.freeze(False)
    heard.wait("p/values/main.count", lambda value: value == 3)
    assert heard.values("p/values/main.count") == [-5, 3]

    broker.freeze()
    plc.wait(is_stalled)
    assert plc.end() == 0


def test_a_handshake_that_never_ends_holds_up_nothing(plc, telemetry, broker, secrets):
    broker.start().freeze()
    connect(plc, telemetry, broker, TRUST.replace("@", str(secrets)))
    plc.wait_scans(20)
    plc.ask("load", telemetry)
    assert link(plc)["detail"] == f"connecting to 127.0.0.1:{broker.port}"
    assert plc.end() == 0


def test_a_host_that_never_answers_does_not_keep_the_controller_from_ending(plc, telemetry, broker):
    address = "127.0.0.1", broker.port
    # Once its backlog is full, the kernel ignores those who try to connect.
    with socket.create_server(address, backlog=0), socket.create_connection(address):
        connect(plc, telemetry, broker)
        plc.wait_scans(20)
        assert link(plc)["detail"].startswith("connecting")
        plc.send(signal.SIGTERM)
        assert plc.process.wait(timeout=30) == 0


def test_the_library_is_loaded_only_for_those_who_use_it(plc, telemetry, broker):
    def is_loaded():
        return "libmosquitto" in Path(f"/proc/{plc.process.pid}/maps").read_text()

    plc.run(telemetry)
    assert not is_loaded() and "mqtt" not in plc.status()["io"]
    plc.end()
    connect(plc, telemetry, broker)
    assert is_loaded()
