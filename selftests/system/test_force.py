# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""force and unforce, on the soft device."""

import hashlib
import json
import signal

import pytest

from plants import MIXER, MIXER_SETTINGS, mixer
from plants.remote import device, poll
from plc import Modbus, SoftPlc, build, free_port
from plc.recorder import Recorder


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return str(build(MIXER, tmp_path_factory.mktemp("mixer") / "mixer.app"))


@pytest.fixture(scope="module")
def shared(app, tmp_path_factory):
    with SoftPlc(tmp_path_factory.mktemp("shared")) as soft:
        soft.port = free_port()
        soft.run(app, settings=f"{MIXER_SETTINGS}[modbus]\nlisten = 127.0.0.1:{soft.port}\n")
        yield soft
        assert soft.end() == 0, soft.output()


@pytest.fixture
def running(shared):
    shared.ask("reset", "--cold")
    shared.ask("start")
    shared.wait_scans()
    return shared


def forces(plc):
    return [(force["name"], force["value"], force["persistent"])
            for force in plc.status()["forces"]]


def refusal(plc, *words):
    result = plc.execute(*words)
    assert result.status == 1
    return result.stderr


def guard(plc, *options):
    """From here on, main.strays counts the scans that begin without the forced values."""
    for name in "main.level", "shared", "main.expected":
        plc.ask("force", name, "-77", *options)


def test_every_scan_begins_with_the_value_and_every_commit_has_it(running):
    guard(running)
    for _ in range(10):
        running.wait_scans()
        assert running.get("main.level", "shared", "main.found", "main.strays") == [
            "-77", "-77", "-77", "0"]
    running.ask("unforce", "main.level")
    running.wait(lambda: running.number("main.strays") and running.number("main.level") > 0)
    assert running.number("shared") == -77


@pytest.mark.parametrize("name, value, read, forced, free", [
    ("main.drive", "(speed := 5, on := TRUE)", None, "(speed := 5, on := TRUE)",
     "(speed := 1, on := FALSE)"),
    ("main.drive", "(on := TRUE)", None, "(speed := 1, on := TRUE)", "(speed := 1, on := FALSE)"),
    ("main.table", "[7, 1(), 9]", None, "[7, 2, 9]", "[1, 2, 3]"),
    ("main.soak", "(Q := TRUE, PT := T#3s)", "main.soak.PT", "T#3s", "T#1h"),
    ("%QX0.1", "1", "main.lamp", "TRUE", "FALSE"),
    ("main.flags.9", "TRUE", "main.flags", "752", "240"),
    ("main.flags.4", "FALSE", "main.flags", "224", "240"),
])
def test_any_variable(running, name, value, read, forced, free):
    running.ask("force", name, value)
    running.wait_scans()
    assert running.get(read or name) == [forced]
    running.ask("unforce", name)
    running.wait_scans()
    assert running.get(read or name) == [free]


def test_status_and_the_log_show_them(running):
    assert forces(running) == [] and "forces" not in running.ask("status").stdout
    running.ask("force", "main.lamp", "0")
    running.ask("force", "main.label", "a\033[2Jb", "--persist")
    running.ask("force", "%QX0.1", "1")
    assert forces(running) == [("main.label", "'a$1B[2Jb'", True), ("%QX0.1", "TRUE", False)]
    assert "  main.label = 'a$1B[2Jb'  (persistent)\n  %QX0.1 = TRUE\n" in running.ask(
        "status").stdout
    running.ask("unforce", "--all")
    assert forces(running) == []
    assert running.log("force")[-3:] == [
        "%QX0.1 is forced to TRUE", "main.label is no longer forced", "%QX0.1 is no longer forced"]


def test_in_stop_and_against_set(running):
    running.ask("stop")
    running.ask("force", "main.drive.speed", "8")
    running.ask("force", "%MW3.1", "TRUE")
    assert "main.drive.speed is forced" in refusal(running, "set", "main.drive", "(speed := 2)")
    assert "%MW3.1 is forced" in refusal(running, "set", "%MW3", "0")
    running.ask("set", "main.drive", "(on := TRUE)")
    running.ask("set", "%MW3.2", "TRUE")
    assert running.get("main.drive", "%MW3", "%MW3.0", "%MW3.2") == [
        "(speed := 8, on := TRUE)", "6", "FALSE", "TRUE"]
    running.ask("start")
    running.wait_scans()
    assert running.get("main.drive") == ["(speed := 8, on := FALSE)"]


def test_a_modbus_write_goes_round_it(running):
    running.ask("force", "%QW11", "500")
    running.ask("force", "%QW12.0", "TRUE")
    with Modbus(running.port) as client:
        assert client.write_and_read(10, [1, 2, 4], 10, 3) == [1, 500, 5]


def test_a_driver_s_input_is_kept_aside_and_its_output_follows(plc, app):
    with Recorder() as field:
        plc.run(app, settings=MIXER_SETTINGS + device("rack", field)
                + poll("sensors", "rack", "input-registers", 0, "%IW0", 2)
                + poll("lamps", "rack", "coils", 0, "%QX0.0", 2))
        plc.ask("force", "main.lamp", "TRUE")
        plc.wait(lambda: field.coils[1])
        # In STOP no scan can put the value back.
        plc.ask("stop")
        plc.wait(lambda: not field.coils[1])
        plc.ask("force", "main.sensor", "5")
        field.registers[:2] = 60, 61
        plc.wait(lambda: plc.number("%IW1") == 61)
        assert plc.number("main.sensor") == 5

        plc.ask("force", "%IW1", "6")
        plc.ask("unforce", "%IW0")
        assert plc.get("main.sensor", "%IW1") == ["60", "6"]
        plc.ask("reset")
        assert plc.get("main.sensor", "%IW1") == ["60", "61"]


def test_refusals_change_nothing(running):
    running.ask("force", "main.drive", "(speed := 5)")
    running.ask("force", "main.flags.3", "TRUE")
    before = forces(running)
    for words, message in [
        (("force", "main.drive.speed", "1"), "overlaps the force on main.drive"),
        (("force", "main.flags", "1"), "overlaps the force on main.flags.3"),
        (("force", "main.most", "1"), "cannot force main.most: it is a constant"),
        (("force", "main.levle", "1"), "did you mean 'level'"),
        (("force", "main.idle", "70000"), "70000"),
        (("force", "main.flags.16", "1"), "from 0 to 15"),
        (("force", "main.table", "[]"), "names no member or element"),
        (("force", "main.big", "[20000(1)]", "--persist"), "the limit is 65536"),
        (("force", "main.table", "[1" + " " * 70000 + "]"), "there is room for 61440"),
        (("force", "main.notes", "['\033[2J']"), "control character"),
        (("unforce", "main.drive.speed"), "part of the force on main.drive"),
        (("unforce", "main.flags.2"), "main.flags.2 is not forced"),
    ]:
        assert message in refusal(running, *words)
    assert forces(running) == before and "@forces" not in running.objects()
    running.ask("unforce", "main")
    assert forces(running) == []


def test_the_limit_on_their_number(running):
    def force(number):
        with running.connect() as client:
            client.sendall(json.dumps({"version": 1, "command": "force", "value": "1",
                                       "name": f"%MW{number}"}).encode() + b"\n")
            return json.loads(client.makefile().readline())

    assert all(force(number)["ok"] for number in range(256))
    assert "at most 256 forces" in force(256)["error"]
    assert force(255)["ok"]


def test_they_follow_an_online_change(plc, app):
    plc.run(app, settings=MIXER_SETTINGS)
    guard(plc)
    plc.ask("force", "main.flags.9", "TRUE")
    plc.ask("force", "main.idle", "300", "--persist")
    plc.ask("force", "main.ratio", "1.5")
    moved = plc.build(mixer(("(*first*)", "a, b, c,"), ("ratio : REAL;", ""),
                            ("idle : INT", "idle : SINT")))
    assert "force to be dropped: main.ratio" in plc.ask("change", moved, "--dry-run").stderr
    assert len(forces(plc)) == 6

    told = plc.ask("change", moved).stderr
    assert "force dropped: main.ratio: there is no" in told and "force dropped: main.idle" in told
    assert sum("dropped" in line for line in plc.log("force")) == 2
    assert "@forces" not in plc.objects()
    plc.wait_scans()
    assert plc.get("main.a", "main.b", "main.c") == ["0"] * 3
    for _ in "changed", "undone":
        assert plc.get("main.level", "main.found", "main.flags", "main.strays") == [
            "-77", "-77", "752", "0"]
        assert len(forces(plc)) == 4
        plc.execute("undo")
        plc.wait_scans()


def test_the_switch_itself_commits_the_forced_value(plc, app):
    plc.run(app, "--stopped", settings=MIXER_SETTINGS)
    plc.ask("force", "main.idle", "3")
    plc.ask("change", plc.build(mixer(("idle : INT", "idle : BYTE"))))
    assert plc.get("main.idle") == ["3"]


def test_a_load_and_a_reset_keep_only_persistent_ones(running, app):
    guard(running, "--persist")
    for words in ("reset",), ("load", app):
        running.ask("force", "main.idle", "4")
        told = running.ask(*words).stderr
        assert "ended with the restart: 1" in told and "still in effect: 3" in told
        running.wait_scans()
        assert running.get("main.idle", "main.found", "main.strays") == ["0", "-77", "0"]
    running.ask("reset", "--cold")
    assert forces(running) == [] and "@forces" not in running.objects()


@pytest.mark.parametrize("place", ["store", "folder"])
def test_persistent_ones_outlive_a_kill(plc, app, place):
    if place == "folder":
        plc.spoil_store()
    plc.run(app, settings=MIXER_SETTINGS)
    guard(plc, "--persist")
    plc.ask("force", "main.idle", "4")
    assert (plc.state / "forces").exists() == (place == "folder")
    plc.end(signal.SIGKILL)
    plc.run(settings=MIXER_SETTINGS).wait_scans()
    assert plc.get("main.idle", "main.found", "main.strays") == ["0", "-77", "0"]
    assert [persistent for *_, persistent in forces(plc)] == [True] * 3
    plc.ask("unforce", "--all")
    plc.end(signal.SIGKILL)
    assert forces(plc.run(settings=MIXER_SETTINGS)) == []


def table(body, version=1):
    digest = hashlib.blake2b(body.encode(), digest_size=32).hexdigest()
    return f'{{"version":{version},"digest":"{digest}"}}\n{body}'


GOOD = '[{"name":"main.idle","value":"12","persistent":true}]'


def test_a_file_of_version_1_is_read_and_moves_to_the_store(plc, app):
    plc.state.mkdir()
    (plc.state / "forces").write_text(table(GOOD))
    assert plc.run(app, settings=MIXER_SETTINGS).get("main.idle") == ["12"]
    assert not (plc.state / "forces").exists()
    assert plc.ask("store", "get", "@forces").stdout == table(GOOD)
    plc.ask("store", "format", "--erase")
    assert plc.ask("store", "get", "@forces").stdout == table(GOOD)


@pytest.mark.parametrize("text, message", [
    (table(GOOD).replace('"12"', '"13"'), "damaged"),
    ("", "damaged"),
    (table(GOOD, version=2), "a newer release"),
    (table('[{"name":7}]'), "lacks its name"),
])
def test_damage_is_a_fault(plc, app, text, message):
    plc.state.mkdir()
    (plc.state / "forces").write_text(text)
    status = plc.run(app, settings=MIXER_SETTINGS).status()
    assert status["state"] == "fault"
    assert "persistent forces" in status["reason"] and message in status["reason"]
    assert (plc.state / "forces").read_text() == text
    plc.ask("unforce", "--all")
    plc.ask("reset")
    assert plc.status()["state"] == "run" and plc.get("main.idle") == ["0"]
