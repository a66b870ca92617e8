# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Today's product opens and runs what each release has left. README.md has the rule."""

import json
import lzma
import os
import socket
import struct
import subprocess
import tarfile

import pytest

from board import BUILD
from plants import use_store_block
from plc import Modbus, parse_values
from plc.recorder import Recorder
from release import fill, isolated, releases

CLIENT_SAYS = "all calls did as they should\n"


def each(having):
    return pytest.mark.parametrize("release", releases(having), ids=lambda release: release.name)


def unpack(release, retention, plc):
    with tarfile.open(release.folder / f"soft-{retention}.tar.xz") as archive:
        archive.extractall(plc.state)


def check_values(release, plc):
    assert parse_values(plc.ask("get", *release.expected).stdout.splitlines()) == release.expected


def check_running(release, plc):
    """With values that are not retained, so that only a scan can have given them."""
    plc.wait_state("run")
    plc.wait_scans()
    check_values(release, plc)
    assert plc.get("main.through", "%QW0") == ["42", "7"]


def check_stored(release, plc, application):
    check_running(release, plc)
    assert plc.get("main.go", "main.valve") == ["FALSE", "77" if release.forces else "0"]
    assert use_store_block(plc, "main.fetch") == 0
    assert plc.get("main.fetched") == [release.expected["main.recipes[1]"]]
    areas = json.loads(plc.ask("areas", "--json").stdout)["areas"]
    assert [area["size"] for area in areas if area["kind"] == "extension"] == [128 << 10]
    # An application's file ends with its digest.
    digest = (release.folder / application).read_bytes()[-32:].hex()[:12]
    starts = [event["text"] for event in json.loads(plc.ask("log", "--json").stdout)
              if event["text"].startswith("start-up") and digest in event["text"]]
    assert len(starts) >= 2, "the log has lost the earlier start-ups"
    assert not plc.log("dropped") and "damaged" not in plc.output()


@each("soft-journal.tar.xz")
@pytest.mark.parametrize("retention", ["journal", "store"])
def test_a_stored_folder_comes_up_and_takes_a_new_build(plc, release, retention):
    unpack(release, retention, plc)
    plc.ask("image", "check", str(plc.state))
    # The stored settings serve, except that the kind of retention cannot come from them.
    plc.run(settings=release.stored_settings(retention) if retention == "store" else None)
    check_stored(release, plc, "x86-64.hfa")
    assert plc.ask("store", "get", "recipes/cola").stdout == struct.pack(
        "<if8s", 330, 4.25, b"cola").decode(errors="replace")
    plc.ask("change", plc.build((release.folder / "plant.st").read_text()))
    check_running(release, plc)


@each("x86-64.hfa")
def test_an_application_runs_and_takes_its_backup(plc, release):
    plc.run(str(release.folder / "x86-64.hfa"), settings=release.stored_settings("journal"))
    fill(plc)
    check_running(release, plc)
    plc.ask("stop")
    plc.ask("load", "--cold", str(release.folder / "x86-64.hfa"))
    plc.ask("stop")
    assert plc.get("main.medium") == ["5"]
    plc.ask("retained", "import", str(release.folder / "backup.txt"))
    check_values(release, plc)


@each("settings.ini")
def test_the_whole_settings_apply(plc, release):
    unpack(release, "journal", plc)
    with isolated(plc) as network, Recorder(network.listen(1503)) as rack:
        plc.run(settings=release.settings())
        # It prefers to be the standby, so only its record of the pair lets it run.
        check_running(release, plc)
        if release.pairs:
            assert plc.status()["role"] == "primary" and "mqtt" in plc.status()["io"]
            write = plc.wait(lambda: rack.writes)[0]
            assert (write.unit, write.address, write.values) == (7, 20, (7,))
            with Modbus(network.connect("127.0.0.1", 1502)) as hmi:
                assert hmi.registers(1024 + 3) == [65000]
            with network.connect("127.0.0.1", 8080) as web, web.makefile("rb") as reply:
                web.sendall(b"GET /metrics HTTP/1.0\r\nHost: 127.0.0.1:8080\r\n\r\n")
                assert b"holdfast_forces 1\n" in reply.read()


def includes(whole, part):
    """A later release may add members. A null stands for any value."""
    if isinstance(part, dict):
        return all(key in whole and includes(whole[key], part[key]) for key in part)
    if isinstance(part, list) and part:
        return len(whole) == len(part) and all(map(includes, whole, part))
    return part is None or whole == part


@each("requests.jsonl")
def test_recorded_requests_are_answered(plc, release, monkeypatch):
    plc.run(settings=release.stored_settings("journal"))
    monkeypatch.chdir(plc.state)
    files = [(release.folder / name).read_bytes()
             for name in ("x86-64.hfa", "backup.txt", "plant.st")]
    payloads = {0: b"", **{len(content): content for content in files}}
    requests, replies = ((release.folder / f"{name}.jsonl").read_text().splitlines()
                         for name in ("requests", "replies"))
    reply = None
    for line, wanted in zip(requests, replies, strict=True):
        request = json.loads(line)
        if "placement" in request:
            request["placement"]["version"] = reply["areas"]["version"]
        with socket.socket(socket.AF_UNIX) as daemon, daemon.makefile("rb") as answer:
            daemon.settimeout(120)
            daemon.connect("control.sock")
            daemon.sendall(f"{json.dumps(request)}\n".encode() + payloads[request.get("size", 0)])
            reply = json.loads(answer.readline())
            answer.read()
        assert includes(reply, {"ok": True, **json.loads(wanted)}), (line, reply)


@each("client.c")
def test_a_client_works_with_the_library(tmp_path, release):
    assert subprocess.check_output([BUILD / "selftests/released" / release.name / "client",
                                    tmp_path], text=True, timeout=120) == CLIENT_SAYS


@each("board-ram.xz")
@pytest.mark.parametrize("kernel", ["6.12"])
def test_a_board_comes_up_and_its_module_serves_a_client(new_plc, release):
    plc = new_plc()
    plc.board.write_pram(0, lzma.decompress((release.folder / "board-ram.xz").read_bytes()))
    plc.put("pair.key", os.urandom(32))
    plc.board.put("/client", BUILD / "arm64/selftests/released" / release.name / "client")
    application = plc.put("plant.hfa", (release.folder / "arm64.hfa").read_bytes())
    plc.power_cycle()
    check_stored(release, plc, "arm64.hfa")
    plc.board.wait_gpio(0, 1)  # the lamp is off, and inverted

    plc.ask("load", "--cold", application)
    fill(plc)
    check_running(release, plc)
    assert plc.end() == 0
    assert plc.board.run("/client").stdout == CLIENT_SAYS
