# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The tool's end of the control socket, and of exec, against stand-ins for the daemon."""

import json
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tool import FILLER, HOLDFAST, holdfast, refusal

OK = {"ok": True}


def answer(listener, reply):
    connection, _ = listener.accept()
    with connection, connection.makefile("rb") as stream:
        request = json.loads(stream.readline())
        if "size" in request:
            request["bytes"] = stream.read(request["size"])
        line = reply if isinstance(reply, bytes) else json.dumps(reply).encode() + b"\n"
        connection.sendall(line)
    return request


@pytest.fixture
def talk(tmp_path, monkeypatch):
    """Runs a command against a given reply. Returns the request, and the finished process."""
    monkeypatch.chdir(tmp_path)
    with socket.socket(socket.AF_UNIX) as listener, ThreadPoolExecutor() as pool:
        listener.bind("control.sock")
        listener.listen()
        listener.settimeout(60)

        def run(reply, *words, status=0):
            request = pool.submit(answer, listener, reply)
            done = holdfast("--state", tmp_path, *words, status=status)
            return request.result(), done

        yield run


@pytest.mark.parametrize("words, members", [
    (["start"], {}),
    (["stop"], {}),
    (["reset"], {"cold": False}),
    (["reset", "--cold"], {"cold": True}),
    (["set", "x", "-5"], {"name": "x", "value": "-5"}),
    (["set", "x", "--", "--json"], {"name": "x", "value": "--json"}),
    (["set", "x", ""], {"name": "x", "value": ""}),
    (["set", "x", b"'caf\xe9'"], {"name": "x", "value": "'caf$E9'"}),
    (["set", "x", b"$caf\xe9"], {"name": "x", "value": "'$$caf$E9'"}),
])
def test_requests(talk, words, members):
    request, done = talk(OK, *words)
    assert request == {"version": 1, "command": words[0], **members}
    assert done.stdout == done.stderr == ""


def test_get(talk):
    request, done = talk({**OK, "values": ["1", "'a'"], "notes": ["stale"]}, "get", "N", "%QX0.1")
    assert request["names"] == ["N", "%QX0.1"]
    assert (done.stdout, done.stderr) == ("N = 1\n%QX0.1 = 'a'\n", "holdfast: stale\n")


def test_load(talk, tmp_path):
    holdfast("build", FILLER, "-o", "filler")
    request, done = talk({**OK, "dropped": ["main.x: removed"]}, "load", "filler", "--cold")
    assert request["cold"] and request["bytes"] == (tmp_path / "filler").read_bytes()
    assert done.stderr == "holdfast: dropped main.x: removed\n"


def test_status(talk):
    times = {"count": 9, "min_ns": 1200, "median_ns": 2000, "mean_ns": 2500, "p99_ns": 1500000,
             "max_ns": 2000000000}
    task = {"name": "cyclic", "scans": 9, "missed": 0, "interval_ns": 10**7, "scan_time": times}
    status = {"state": "fault", "reason": "why", "device": "soft", "role": "single",
              "synced": False, "realtime": False, "tasks": [task]}
    reply = {**OK, "status": status}
    assert json.loads(talk(reply, "status", "--json")[1].stdout) == status
    assert [" ".join(line.split()) for line in talk(reply, "status")[1].stdout.splitlines()] == [
        "state fault", "reason why", "device soft", "role single", "real-time no", "",
        "task cyclic", "interval 10ms", "scans 9", "missed 0",
        "scan time min 1.2 us, median 2.0 us, mean 2.5 us, p99 1.50 ms, max 2.00 s"]


def test_status_of_a_store_in_trouble(talk):
    store = {"state": "ready", "save_ns": 80 * 10**6, "hold_up_ns": 50 * 10**6,
             "last_checkpoint": "2030-01-02T03:04:05Z", "checkpoint_error": "Input/output error"}
    text = talk({**OK, "status": {"role": "single", "store": store}}, "status")[1].stdout
    assert "at worst 80.00 ms, MORE THAN the hold-up time of 50.00 ms" in text
    assert "2030-01-02T03:04:05Z" in text and "checkpoints are failing: Input/output error" in text


def test_store_list_shows_partial_objects_and_tames_names(talk):
    entry = {"name": "a\x1b", "size": 5, "intended": 9, "partial": True, "priority": False,
             "time": "2030-01-02T03:04:05Z"}
    text = talk({**OK, "objects": [entry]}, "store", "list")[1].stdout
    assert " ".join(text.split()[1:]) == "ordinary 5 'a$1B' (partial: 5 of 9 bytes)"


def test_log(talk):
    events = [{"time": "2030-01-02T03:04:05Z", "kind": "start", "text": "warm"}]
    reply = {**OK, "events": events}
    assert json.loads(talk(reply, "log", "--json")[1].stdout) == events
    assert talk(reply, "log")[1].stdout.split() == ["2030-01-02T03:04:05Z", "start", "warm"]


@pytest.mark.parametrize("reply, message", [
    ({"ok": False, "error": "no such thing"}, "holdfast: no such thing\n"),
    ({}, "gave no reason"),
    ({**OK, "values": [1]}, "lacks a value"),
    (b"", "the connection was closed"),
    (b"hello\n", "not JSON"),
])
def test_refusals_and_bad_replies(talk, reply, message):
    _, done = talk(reply, "get", "x", status=1)
    assert message in done.stderr and done.stdout == ""


def test_no_controller(tmp_path):
    text = refusal("status", env={"HOLDFAST_STATE": str(tmp_path)})
    assert f"no controller is running in {tmp_path}" in text


def test_run_becomes_the_daemon_beside_it(tmp_path):
    options = {"program": shutil.copy(HOLDFAST, tmp_path), "cwd": tmp_path}
    assert f"cannot run {tmp_path}/holdfastd" in refusal("run", "--state=s", **options)

    daemon = tmp_path / "holdfastd"
    daemon.write_text('#!/bin/sh\necho "$1 $2 $3 $4 $5 $6 $7"\n[ -z "$8" ] || cat "$8" >given\n')
    daemon.chmod(0o755)
    assert holdfast("run", "--state=s", **options).stdout.split() == ["--state", "s"]

    words = "--state s --config c.ini --device soft --cold".split()
    assert holdfast("run", FILLER, *words, **options).stdout.split() == words
    assert "main.bottles = 0" in holdfast("sim", tmp_path / "given", "--scans=0").stdout
