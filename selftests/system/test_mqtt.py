# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What is published and what can be written, as a real broker's clients see it."""

import json

import pytest

from plants.telemetry import SOURCE, connect, link, write
from plc import SoftPlc, build, free_port
from plc.broker import Broker

INITIAL = {
    "flag": "true", "count": "-5", "huge": '"18446744073709551615"', "level": "0.1",
    "exact": "0.30000000000000004", "span": "1500", "day": '"2024-02-29"',
    "moment": '"2024-02-29T12:30:00"', "noon": '"12:00:00"', "label": r'"a \"b\" $"',
    "wide": '"Füller"', "phase": '"Filling"', "pump": '{"running":false,"speed":2.5,"tag":"P1"}',
    "grid": "[[1,2,3],[4,5,6]]", "grid[2, 1]": "5",
}
EVERYTHING = "".join(f"[mqtt-group.g{i}]\npublish = main.{name}\nwritable = main.{name}\n"
                     for i, name in enumerate(INITIAL))


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return str(build(SOURCE, tmp_path_factory.mktemp("app") / "telemetry.app"))


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path / "broker") as made:
        yield made.start()


@pytest.fixture(scope="module")
def shared(app, tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    with Broker(folder / "broker") as broker, SoftPlc(folder / "plc") as plc:
        heard = broker.start().listen("p/result/#")
        connect(plc, app, broker, EVERYTHING).wait(lambda: link(plc)["published"])
        yield plc, broker, heard
        assert plc.end() == 0, plc.output()


@pytest.mark.parametrize("keys", ["", "qos = 0\n", "qos = 2\n", "protocol = 3.1.1\n"])
def test_values_are_json_retained_and_sent_only_on_change(plc, app, broker, keys):
    heard = broker.listen()
    connect(plc, app, broker, keys + EVERYTHING)
    heard.wait("p/state")
    late = broker.listen("p/values/#")
    assert {topic: text.decode() for topic, kept, text in late.messages()[:-1] if kept} == {
        f"p/values/main.{name}": text for name, text in INITIAL.items()}

    plc.wait_scans(10)
    assert write(broker, heard, "main.count", "6") == {"ok": True}
    heard.wait("p/values/main.count", lambda value: value == 6)
    assert heard.values("p/values/main.count") == [-5, 6]
    assert heard.values("p/values/main.flag") == [True]
    plc.ask("set", "main.level", "NaN")
    heard.wait("p/values/main.level", lambda value: value == "NaN")


def test_one_sample_is_from_one_commit(plc, app, broker):
    """The load is a commit too, so a sample from before the first scan has the initial values."""
    heard = broker.listen()
    connect(plc, app, broker, "publish = main.first main.last\n[mqtt-group.both]\nbundle = yes\n"
            "publish = main.first, main.bulk[4000], main.last\n", stopped=True)
    assert list(heard.wait("p/values/both")["values"].values()) == [0, 0, 0]
    plc.ask("start")
    plc.wait(lambda: min(len(heard.texts(f"p/values/{t}")) for t in ("main.last", "both")) > 50)
    assert heard.values("p/values/main.first")[:51] == heard.values("p/values/main.last")[:51]
    for bundle in heard.values("p/values/both")[1:]:
        first, middle, last = bundle["values"].values()
        assert first == middle - 10**9 == last and bundle["time"].endswith("Z")


def test_a_group_has_its_own_topic_deadband_and_interval(plc, app, broker):
    heard = broker.listen()
    connect(plc, app, broker, "publish = main.first\n"
            "[mqtt-group.analog]\ntopic = tank/a\ndeadband = 2\npublish = main.count main.pump\n"
            "[mqtt-group.slow]\ntopic = slow\ninterval = 1h\npublish = main.first\n")
    heard.wait("p/state")
    for name, value in [("count", "-3"), ("count", "-7"), ("count", "-2"), ("count", "-4"),
                        ("pump.speed", "4.25"), ("pump.speed", "4.75"), ("pump.running", "TRUE")]:
        plc.ask("set", f"main.{name}", value)
        goal = plc.number("main.first")
        heard.wait("p/values/main.first", lambda first, goal=goal: first > goal + 5)
    assert heard.values("p/tank/a/main.count") == [-5, -2]
    assert [(pump["speed"], pump["running"]) for pump in heard.values("p/tank/a/main.pump")] == [
        (2.5, False), (4.75, False), (4.75, True)]
    assert len(heard.values("p/slow/main.first")) == 1


def test_the_state_and_events_follow_the_controller(plc, app, broker):
    heard = broker.listen()
    connect(plc, app, broker)
    state = heard.wait("p/state")
    assert (state["online"], state["state"]) == (True, "run")
    assert state["application"] == plc.status()["application"]
    for words, expected in [(["stop"], "stop"), (["start"], "run"),
                            (["set", "main.divisor", "0"], "fault")]:
        plc.ask(*words)
        state = heard.wait("p/state", lambda state, expected=expected: state["state"] == expected)
    assert "zero" in state["reason"]
    logged = json.loads(plc.ask("log", "--json").stdout)[-3:]
    plc.wait(lambda: heard.values("p/events")[-3:] == [{"version": 1, **e} for e in logged])
    assert not broker.listen("p/events").values("p/events")


@pytest.mark.parametrize("name, payload, expected", [
    ("flag", "false", "FALSE"), ("flag", "1", "TRUE"), ("COUNT", "12", "12"),
    ("count", "13.0", "13"), ("count", "16#FF\n", "255"), ("level", "1e-3", "0.001"),
    ("huge", "18446744073709551614", "18446744073709551614"), ("huge", '"3"', "3"),
    ("span", "2500.5", "T#2s500ms500us"), ("span", "T#3s", "T#3s"),
    ("day", '"2025-01-02"', "D#2025-01-02"), ("noon", '"06:30:00"', "TOD#06:30:00"),
    ("moment", '"2025-01-02T03:04:05Z"', "DT#2025-01-02-03:04:05"),
    ("label", '"it\'s $5\\n"', "'it$'s $$5$N'"), ("label", "plain text", "'plain text'"),
    ("label", "1.50", "'1.50'"), ("wide", '"\\u00e4\\u20ac"', '"ä€"'), ("phase", '"Idle"', "Idle"),
    ("pump", '{"speed": 9, "tag": "\',x", "running": null}',
     "(running := FALSE, speed := 9.0, tag := '$',x')"),
    ("grid", "[null, [7, null, 9]]", "[1, 2, 3, 7, 5, 9]"),
])
def test_a_write_is_committed_when_it_is_answered(shared, name, payload, expected):
    plc, broker, heard = shared
    assert write(broker, heard, f"main.{name}", payload) == {"ok": True}
    assert plc.get(f"main.{name}") == [expected]


@pytest.mark.parametrize("name, payload, message", [
    ("secret", "1", "main.secret is not listed as writable"),
    ("pump.speed", "1", "not listed"), ("count", "40000", "outside the range -32768..32767"),
    ("count", "1.5", "not a whole number"), ("count", "null", "expected a single value"),
    ("count", b"1\0", "zero byte"), ("count", b"\xff", "not a whole number"),
    ("label", "x" * 21, "too long"), ("label", '"open', "not JSON"),
    ("label", "x" * 20000, "larger than 16 KiB"), ("grid", "[[1, 2], [3]]", "an array of 3"),
    ("grid", "[" * 5000, "cannot set main.grid"), ("pump", '{"sped": 1}', "no member 'sped'"),
    ("pump", '{"running": true, "tag": 1}', "tag: expected a string"),
    ("pump", '{"speed": "1,running:=TRUE"}', "not a single value"),
], ids=lambda value: ascii(value)[:24])
def test_a_bad_write_is_explained_and_changes_nothing(shared, name, payload, message):
    plc, broker, heard = shared
    before = plc.get(f"main.{name}")
    result = write(broker, heard, f"main.{name}", payload)
    assert not result["ok"] and message in result["error"]
    assert plc.get(f"main.{name}") == before


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_retained_command_is_not_replayed(plc, app, broker, protocol):
    heard = broker.listen()
    broker.publish("p/set/main.label", "stale", "-r")
    connect(plc, app, broker, f"protocol = {protocol}\nwritable = main.label main.count\n")
    heard.wait("p/state")
    broker.publish("p/set/main.label", "", "-r")
    assert write(broker, heard, "main.count", "1", "-r") == {"ok": True}
    assert plc.get("main.label", "main.count") == ["'a \"b\" $$'", "1"]
    assert not heard.values("p/result/main.label")


def test_a_flood_is_bounded_and_costs_no_variable_its_last_value(plc, app, broker):
    heard = broker.listen("p/result/#")
    connect(plc, app, broker, "qos = 0\nwritable = main.count main.secret main.label\n")
    plc.wait(lambda: link(plc)["published"])
    # The broker holds back what is far too large, so the controller never sees it.
    broker.publish("p/set/main.label", "x" * (8 << 20))
    broker.publish("p/set/main.count", "".join(f"{n}\n" for n in range(1, 5001)), "-l")
    assert write(broker, heard, "main.secret", "8") == {"ok": True}
    assert plc.get("main.count") == ["5000"]
    status = link(plc)
    assert status["writes"] + status["refused_writes"] == 5001 and status["connections"] == 1
    assert {"ok": False, "error": "too many writes are waiting"} in heard.values(
        "p/result/main.count")


def test_names_are_found_again_after_a_change_and_a_load(plc, app, broker):
    heard = broker.listen()
    connect(plc, app, broker, "publish = main.count main.added main.vast\nwritable = main.added\n")
    heard.wait("p/state")
    problems = [thing["detail"] for thing in plc.status()["io"]["mqtt"] if not thing["ok"]]
    assert [text.split(":")[0] for text in problems] == [
        "cannot write main.added", "cannot publish main.added", "cannot publish main.vast"]
    assert "larger than 64 KiB" in problems[2] and problems[1] in plc.ask("status").stdout
    assert plc.log("warning")[-3:] == [f"warning: MQTT {text}" for text in problems]
    assert not write(broker, heard, "main.added", "1")["ok"]

    source = SOURCE.read_text()
    plc.ask("change", plc.build(source.replace("first : DINT;", "added : INT := 3; first : DINT;")))
    heard.wait("p/values/main.added", lambda value: value == 3)
    assert write(broker, heard, "main.added", "4") == {"ok": True}
    assert len(plc.status()["io"]["mqtt"]) == 2

    plc.ask("load", plc.build(source.replace("count : INT := -5", "count : REAL := 1.5"), "next"))
    heard.wait("p/values/main.count", lambda value: value == 1.5)
    heard.wait("p/values/main.added", lambda value: value is None)
    assert link(plc)["connections"] == 1


@pytest.mark.parametrize("settings, message", [
    ("[mqtt]\nqos = 1\n", "plant.ini:2: [mqtt]: 'broker' is missing"),
    ("[mqtt-group.a]\npublish = x\n", "there is no [mqtt] section"),
    ("{}password = x\n", "the nearest known key is"),
    ("{}password-file = x\n", "needs 'username'"),
    ("{}key-file = x\n", "go together"),
    ("{}prefix = a/+\n", "cannot be in a topic"),
    ("{}publish = a[1\n", "a bracket without its partner"),
    ("{}publish = a\n[mqtt-group.b]\npublish = a\n", "[mqtt-group.b]: the topic 'values/a' is"),
    ("{}topic = set\n", "'set' has another use"),
    ("{}deadband = 1,5\n", "'1,5' is not a number"),
])
def test_bad_settings_are_refused(plc, app, settings, message):
    path = plc.put("plant.ini", settings.format(f"[mqtt]\nbroker = 127.0.0.1:{free_port()}\n"))
    result = plc.execute("run", "--device", "soft", "--config", path, app)
    assert result.status == 1 and message in result.stderr
