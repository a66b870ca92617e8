# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""holdfast store, and what the controller itself keeps there, on the soft device."""

import json
import os
import random
import shutil
import signal
import subprocess
from datetime import datetime, timezone

import pytest

from plants import COUNTER, LENIENT
from plc import build

SMALL = LENIENT + "[soft]\nstore-size = 1MiB\n"
FLASH = SMALL + "retention = store\n"
OTHER = "PROGRAM P VAR RETAIN label : STRING[20]; n : INT; END_VAR n := 1; END_PROGRAM"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return str(build(COUNTER, tmp_path_factory.mktemp("app") / "counter.app"))


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    return str(build(OTHER, tmp_path_factory.mktemp("app") / "other.app"))


def raw(plc, *words, given=b""):
    return subprocess.run([*plc.command, "store", *words], input=given, capture_output=True,
                          timeout=120, check=True).stdout


def refusal(plc, *words):
    result = plc.execute(*words)
    assert result.status == 1 and not result.stdout
    return result.stderr


def names(plc, prefix):
    return [name for name in plc.objects() if name.startswith(prefix)]


def fill(plc, region="ordinary"):
    free = plc.status()["store"][region]["free_bytes"]
    raw(plc, "put", region, "-", *["--priority"] * (region == "priority"), given=bytes(free))


def damage(plc, text):
    image = plc.state / "store.img"
    content = image.read_bytes()
    assert text in content
    image.write_bytes(content.replace(text, text.swapcase()))


def test_objects_come_back_as_they_were_put_even_after_a_kill(plc):
    contents = {"empty": b"", "Füller/rezept 1": b"a\0b\r\n", "x" * 95: b"long",
                "big": random.Random(1).randbytes(300000)}
    plc.run()
    for name, content in contents.items():
        raw(plc, "put", name, "-", given=b"old")
        plc.ask("store", "put", name, plc.put("file", content))
    raw(plc, "put", "--priority", "urgent", "-", given=b"now")
    plc.end(signal.SIGKILL)

    listed = plc.run().objects()
    for name, content in contents.items():
        assert raw(plc, "get", name) == content
        assert listed[name]["size"] == len(content) and not listed[name]["priority"]
    assert listed["urgent"]["priority"] and "Füller/rezept 1" in plc.ask("store", "list").stdout
    plc.ask("store", "rm", "big")
    assert "big" not in plc.objects()


def test_mistakes_are_named_and_change_nothing(plc, app):
    plc.run(app, settings=SMALL)
    file = plc.put("file", "new")
    raw(plc, "put", "kept", "-", given=b"old")
    for words, message in [
        (("get", "none"), "cannot get 'none': the store has no such object"),
        (("rm", "none"), "no such object"),
        (("put", "", file), "1 to 95 bytes"),
        (("put", "x" * 96, file), "1 to 95 bytes"),
        (("put", "a\tb", file), "control characters"),
        (("put", os.fsdecode(b"caf\xe9"), file), "valid UTF-8"),
        (("put", "@settings", file), "the controller's own"),
        (("rm", "@settings"), "the controller's own"),
        (("put", "kept", file + ".missing"), "file.missing"),
        (("put", "kept", plc.put("huge", bytes(1 << 20))), "full: this takes 1048576 bytes"),
        (("format",), "--erase"),
    ]:
        assert message in refusal(plc, "store", *words)
    assert raw(plc, "get", "kept") == b"old" and SMALL.encode() in raw(plc, "get", "@settings")


def put_without_waiting(plc, name, content):
    client = plc.connect()
    request = {"version": 1, "command": "store", "action": "put", "name": name,
               "size": len(content)}
    client.sendall(json.dumps(request).encode() + b"\n" + content)
    return client


def test_many_puts_at_once_and_clients_that_leave(plc):
    plc.run()
    descriptors = len(os.listdir(f"/proc/{plc.process.pid}/fd"))
    # Together these are more than there are tickets, or places for clients.
    for _ in range(3):
        clients = [put_without_waiting(plc, f"n{i}", b"%d" % i) for i in range(100)]
        for client in clients[:90]:
            client.close()
        for client in clients[90:]:
            with client:
                assert json.loads(client.makefile().readline())["ok"]
    assert len(names(plc, "n")) == 100 and raw(plc, "get", "n7") == b"7"
    plc.wait(lambda: len(os.listdir(f"/proc/{plc.process.pid}/fd")) <= descriptors)


def test_application_settings_and_log_need_no_files(plc, app, other):
    plc.run(other, settings=LENIENT).ask("load", app)
    digest = plc.status()["application"]
    assert names(plc, "@application") == [f"@application/{digest}"]
    plc.end(signal.SIGKILL)
    assert set(os.listdir(plc.state)) <= {"control.sock", "store.img", "retained.live",
                                          "retained.copy"}
    (plc.folder / "settings.ini").unlink()
    assert plc.run().status()["application"] == digest
    assert plc.task("cyclic")["watchdog_ns"] == 30 * 10**9 and len(plc.log("start")) == 3

    plc.end()
    assert plc.run(app, "--stopped").task("cyclic")["watchdog_ns"] == 250 * 10**6
    assert "@settings" not in plc.objects()


def test_stored_settings_know_their_folder_and_outlast_refused_ones(plc, app, monkeypatch):
    monkeypatch.chdir(plc.folder)
    plc.put("good.ini", LENIENT)
    plc.run(app, "--config", "good.ini").end()
    assert "CPU 1000" in refusal(plc, "run", "--device", "soft", app, "--config",
                                 plc.put("bad.ini", "[task.cyclic]\ncpu = 1000\n"))
    assert plc.run().task("cyclic")["watchdog_ns"] == 30 * 10**9
    assert f"{plc.folder}/good.ini\0".encode() in raw(plc, "get", "@settings")


@pytest.mark.parametrize("data_switched", [False, True])
def test_of_two_stored_applications_the_data_chooses(plc, app, other, data_switched):
    """A load that was cut leaves both. Here the second one comes of the data going back."""
    first, second = (other, app) if data_switched else (app, other)
    owner = plc.run(first, settings=SMALL).status()["application"]
    plc.ask("set", "main.label", "precious")
    plc.end()
    data = {path: path.read_bytes() for path in plc.state.glob("retained.*")}
    before = (plc.state / "store.img").read_bytes()
    plc.run(second).end()
    after = (plc.state / "store.img").read_bytes()
    blocks = [(before[at:at + 4096], after[at:at + 4096]) for at in range(0, len(after), 4096)]
    (plc.state / "store.img").write_bytes(b"".join(
        old if old.startswith(b"HFOBJECT") and b"@application/" in old else new
        for old, new in blocks))
    for path, content in data.items():
        path.write_bytes(content)

    assert plc.run().status()["application"] == owner and plc.get("main.label") == ["'precious'"]
    assert names(plc, "@application") == [f"@application/{owner}"]


def test_a_damaged_application_is_a_fault_until_it_is_loaded_again(plc, app):
    plc.run(app, settings=SMALL).ask("set", "main.label", "precious")
    plc.end()
    damage(plc, b"HFAPP")
    status = plc.run().status()
    assert status["state"] == "fault" and "damaged" in status["reason"]
    plc.ask("load", app)
    plc.end()
    assert plc.run().get("main.label") == ["'precious'"]


def test_damaged_settings_are_a_fault_and_a_damaged_log_is_reported(plc, app):
    plc.run(app, settings=SMALL).end()
    damage(plc, b"store-size")
    damage(plc, b"start-up")
    status = plc.run().status()
    assert status["state"] == "fault" and "stored settings cannot be used" in status["reason"]
    assert "damaged entries left out" in plc.ask("log").stderr
    assert "stored settings cannot be used" in refusal(plc, "load", app)
    plc.end()
    plc.run(settings=SMALL).wait_scans()


def test_a_full_store_refuses_a_load_and_still_starts(plc, app, other):
    before = plc.run(app, settings=SMALL).status()
    fill(plc)
    fill(plc, "priority")
    text = refusal(plc, "load", other)
    assert "cannot store the application" in text
    assert f"takes {os.path.getsize(other)} bytes" in text and " 0 of " in text
    assert plc.status()["tasks"][0]["thread"] == before["tasks"][0]["thread"]
    plc.ask("reset")
    for words, settings in ((), None), ((app,), SMALL + "; edited\n"):
        plc.end()
        plc.run(*words, settings=settings).wait_scans()
    assert "settings were not stored" in plc.log("warning")[0]

    plc.ask("store", "rm", "priority")
    plc.wait(lambda: b"settings were not stored" in raw(plc, "get", "@log/0"))


def old_events(count):
    return "".join(json.dumps({"version": 1, "time": "2000-01-01T00:00:00.000Z", "kind": "note",
                               "text": f"{n} " + "x" * 900}) + "\n" for n in range(count))


def test_the_log_stays_in_half_a_small_region_and_keeps_the_newest(plc, app):
    plc.state.mkdir()
    (plc.state / "events.log").write_text(old_events(200))
    plc.run(app, settings=FLASH).end()
    assert not (plc.state / "events.log").exists()
    kept = [int(text.split()[0]) for text in plc.run(settings=FLASH).log("note")]
    assert 30 < len(kept) < 200 and kept == list(range(200 - len(kept), 200))
    region = plc.status()["store"]["priority"]
    assert region["free_bytes"] >= region["bytes"] / 2 - plc.status()["store"]["unit_bytes"]

    fill(plc, "priority")
    plc.ask("stop")
    plc.end()
    assert "stop command" in plc.run(settings=FLASH).log("stop")[-1]


def test_events_during_a_power_dip_reach_the_store_after_it(plc, app):
    plc.run(app, settings=LENIENT).send(signal.SIGPWR)
    plc.wait(lambda: any("power is back" in text for text in plc.log("start")))
    plc.wait(lambda: b"stopped by a power" in raw(plc, "get", "@log/0"))


def test_files_serve_without_a_store_and_move_to_one(plc, app):
    store = plc.spoil_store().run(app, settings=LENIENT).status()["store"]
    assert store["state"] == "foreign" and "something else" in store["reason"]
    for words in ("list",), ("get", "x"), ("format",):
        assert "holds something else" in refusal(plc, "store", *words)
    plc.end()
    assert (plc.state / "store.img").read_bytes() == b"not a store\n" * 200000

    plc.run(settings=LENIENT).ask("store", "format", "--erase")
    plc.end()
    assert not (plc.state / "application").exists() and not (plc.state / "events.log").exists()
    assert plc.run().status()["state"] == "run" and len(plc.log("start")) == 3
    assert plc.task("cyclic")["watchdog_ns"] == 30 * 10**9


def test_an_application_in_the_folder_runs_even_if_the_store_is_full(plc, app):
    plc.run(settings=SMALL)
    fill(plc)
    plc.end()
    shutil.copy(app, plc.state / "application")
    plc.run().wait_scans()
    assert "stays in the controller's folder" in plc.log("warning")[0]
    plc.ask("store", "rm", "ordinary")
    plc.end()
    assert names(plc.run(), "@application") and not (plc.state / "application").exists()


def test_erasing_keeps_what_the_controller_needs(plc, app):
    plc.run(app, settings=SMALL)
    raw(plc, "put", "recipe", "-", given=b"x")
    plc.ask("store", "format", "--erase")
    plc.end()
    assert plc.run().task("cyclic")["watchdog_ns"] == 30 * 10**9
    assert "recipe" not in plc.objects() and len(plc.log("start")) == 2


def test_a_start_from_a_checkpoint_says_how_old_it_is(plc, app):
    settings = FLASH + "[store]\ncheckpoint-interval = 20ms\n"
    plc.run(app, settings=settings).ask("set", "main.label", "precious")
    began, seen = datetime.now(timezone.utc), plc.status()["store"]["checkpoints"]
    plc.wait(lambda: plc.status()["store"]["checkpoints"] >= seen + 15)
    assert plc.status()["store"]["save_ns"] > 0 and "save time" in plc.ask("status").stdout
    assert "retained data" in refusal(plc, "store", "format", "--erase")
    plc.end(signal.SIGKILL)

    recovered = plc.run(settings=settings).status()["recovered_checkpoint"]
    made = datetime.fromisoformat(recovered["time"].replace("Z", "+00:00"))
    assert began < made
    assert 0 < recovered["age_ns"] / 1e9 <= (datetime.now(timezone.utc) - made).total_seconds()
    for text in plc.output(), plc.log("checkpoint")[0], plc.ask("status").stdout:
        assert f"checkpoint of {recovered['time']}" in text
    assert plc.get("main.label") == ["'precious'"]

    plc.end()
    assert "recovered_checkpoint" not in plc.run(settings=settings).status()
    plc.end()
    assert "retention = store" in plc.run().status()["reason"]
    assert "retention = store" in refusal(plc, "load", app)


def test_retained_data_without_its_store_is_a_fault_until_a_format(plc, app):
    for words in (app,), (app, "--cold"), ():
        status = plc.spoil_store().run(*words, settings=FLASH).status()
        assert status["state"] == "fault" and "holds something else" in status["reason"]
        assert "holds something else" in refusal(plc, "start")
        plc.end()

    plc.run(app, settings=FLASH).ask("store", "format", "--erase")
    plc.wait_scans()
    plc.ask("set", "main.label", "precious")
    plc.end()
    assert plc.run(settings=FLASH).get("main.label") == ["'precious'"]
