# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The web server over HTTP: what it tells, whom it tells, and clients that behave badly."""

import contextlib
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from plants import COUNTER, LENIENT
from plc import SoftPlc
from plc.web import Web

TOKEN = "0123456789abcdefghij"
VIEWS = ["/metrics", "/api/status", "/api/log", "/api/areas", "/api/tree", "/api/search?q=a",
         "/api/values?q=main.scans"]


@pytest.fixture(scope="module")
def shared(tmp_path_factory, showcase):
    web = Web()
    with SoftPlc(tmp_path_factory.mktemp("web")) as plc:
        plc.run(showcase, settings=LENIENT + web.settings).wait_scans()
        yield plc, web
        assert plc.end() == 0, plc.output()


@pytest.fixture
def web(shared):
    return shared[1]


@pytest.fixture
def connect(web):
    """Opens a connection that lasts to the test's end, and sends some bytes."""
    with contextlib.ExitStack() as stack:
        def opened(data, port=web.port):
            client = stack.enter_context(socket.create_connection(("127.0.0.1", port), 60))
            client.sendall(data)
            return client
        yield opened


def names(reply):
    return [row["name"] for row in reply["rows"]]


def values(web, *wanted):
    return web.api("values", q=" ".join(wanted))["values"]


def test_it_is_off_and_its_library_is_not_loaded_unless_configured(shared, plc, showcase):
    plc.run(showcase, settings=LENIENT)
    for one, configured in (plc, False), (shared[0], True):
        assert ("web" in one.status()["io"]) == configured
        assert ("libmicrohttpd" in Path(f"/proc/{one.process.pid}/maps").read_text()) == configured


def test_it_listens_on_loopback_by_default(web):
    listening = [line.split()[1] for line in Path("/proc/net/tcp").read_text().splitlines()
                 if line.split()[3] == "0A"]
    assert [one for one in listening if one.endswith(f":{web.port:04X}")] == [
        f"0100007F:{web.port:04X}"]


def test_the_page_is_whole_and_needs_nothing_from_elsewhere(web):
    left, seen = [""], set()
    while left:
        reply = web.request("/" + left.pop())
        assert reply.status == 200 and reply.headers["X-Content-Type-Options"] == "nosniff"
        policy = reply.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy
        assert not re.findall(r"https?://(?!www.w3.org/2000/svg)", reply.text)
        linked = set(re.findall(r'(?:src=|href=|from )"(?:\./)?(.*?)"', reply.text))
        left += linked - seen
        seen |= linked
    assert {"page.css", "main.js", "trends.js"} <= seen


def test_only_get_and_head_are_served(web):
    head = web.request("/", "HEAD")
    assert (head.status, head.text) == (200, "")
    assert int(head.headers["Content-Length"]) == len(web.request("/").text.encode())
    for method in "POST", "PUT", "DELETE", "OPTIONS":
        reply = web.request("/api/values?q=main.setpoint", method, b"x" * 100000)
        assert (reply.status, reply.headers["Allow"]) == (405, "GET, HEAD")


@pytest.mark.parametrize("host, status", [
    ("localhost", 200), ("LocalHost:9", 200), ("127.0.0.1:9", 200), ("[::1]:9", 200),
    ("plant.example", 403), ("localhost.plant.example", 403), ("127.0.0.1.plant.example", 403),
    ("192.0.2.1", 403), ("80", 403), ("", 403)])
def test_without_a_token_the_host_must_be_local(web, host, status):
    assert {web.request(path, Host=host).status for path in ["/", *VIEWS]} == {status}


@pytest.mark.parametrize("path, status, words", [
    ("/../settings.ini", 404, "no such page"), ("/api/tree?q=main.nothing", 404, "nothing"),
    ("/api/tree?q=%ff%fe", 404, ""), ("/api/tree?first=-1", 400, "whole number"),
    ("/api/search", 400, "1 to 256"), ("/api/search?q=" + "a" * 257, 400, "1 to 256"),
    ("/api/values", 400, "names"), ("/api/values?q=" + "a+" * 200, 400, "at most 200")],
    ids=lambda value: str(value)[:24])
def test_a_bad_request_is_told_why(connect, path, status, words):
    reply = connect(f"GET {path} HTTP/1.0\r\n\r\n".encode()).makefile("rb").read()
    assert int(reply.split()[1]) == status and b"text/plain" in reply
    assert words.encode() in reply.partition(b"\r\n\r\n")[2]


@pytest.mark.parametrize("data", [b"\xfe\xff\r\n\r\n", b"GET /" + b"a" * 40000,
                                  b"GET / HTTP/1.1\r\nno colon\r\n\r\n"], ids=len)
def test_what_is_not_http_gets_an_error_or_a_closed_connection(web, connect, data):
    with contextlib.suppress(ConnectionResetError):
        assert re.match(rb"HTTP/1.. 4|$", connect(data).makefile("rb").read())
    assert web.api("status")["state"] == "run"


def test_the_tree_comes_a_level_at_a_time(web):
    assert "main" in names(web.api("tree"))
    rows = {row["name"]: row for row in web.api("tree", q="main")["rows"]}
    assert rows["main.batches"]["retained"] and not rows["main.scans"]["retained"]
    assert (rows["main.tanks"]["type"], rows["main.tanks"]["leaf"]) == ("ARRAY[1..300] OF Tank",
                                                                        False)
    assert names(web.api("tree", q="main.grid")) == [
        f"main.grid[{index}]" for index in ("-1,1", "-1,2", "0,1", "0,2")]
    timer = web.api("tree", q="main.delay")
    assert names(timer) == [f"main.delay.{name}" for name in ("IN", "PT", "Q", "ET")]
    assert timer["total"] == 4


@pytest.mark.parametrize("first, count", [(0, 100), (999950, 50), (10**6, 0), (10**30, 0)])
def test_a_big_array_is_paged(web, first, count):
    page = web.api("tree", q="main.samples", first=first)
    assert names(page) == [f"main.samples[{first + i}]" for i in range(count)]
    assert page["total"] == 10**6


@pytest.mark.parametrize("query, found", [
    ("SETP", ["main.setpoint"]), ("batches", ["main.batches"]), ("tanks", ["main.tanks"]),
    ("ples[999999]", ["main.samples[999999]"]), ("tanks[250].lev", ["main.tanks[250].level"]),
    ("grid[0,2", ["main.grid[0,2]"]), ("%qx0.1", ["main.lamp"]), ("%MW7", ["%MW7"]),
    ("tanks[301]", []), ("zebra", [])])
def test_a_search_gets_past_a_million_values(web, query, found):
    reply = web.api("search", q=query)
    assert (names(reply), reply["complete"]) == (found, True)


def test_a_search_says_when_it_has_stopped_short(web):
    reply = web.api("search", q="level")
    assert names(reply) == [f"main.tanks[{i}].level" for i in range(1, 101)]
    assert not reply["complete"]


def test_values_come_as_text_and_as_numbers(web):
    assert values(web, "main.tanks[2].mode", "main.setpoint", "main.gone", "main.samples", "%QX0.1",
                  "main.pause", "main.tanks[2].level", "main.label", "main.setpoint") == [
        {"text": "Draining", "number": 2}, {"text": "-7", "number": -7}, None, None,
        {"text": "TRUE", "number": 1}, {"text": "T#1s500ms", "number": 1500},
        {"text": "1.5", "number": 1.5}, {"text": "'<img src=x id=planted><b>bold</b>'"},
        {"text": "-7", "number": -7}]


def test_a_long_string_is_cut_and_nan_is_no_number(shared):
    plc, web = shared
    for length, end in (256, "'"), (257, "'..."):
        plc.ask("set", "main.essay", "x" * length)
        assert values(web, "main.essay") == [{"text": "'" + "x" * 256 + end}]
    plc.ask("set", "main.tanks[9].level", "NaN")
    assert values(web, "main.tanks[9].level") == [{"text": "NaN"}]


def test_values_are_from_one_commit(web):
    for _ in range(50):
        first, *_, last = values(web, "main.scans", "main.samples[999999]", "main.twin")
        assert first == last


def test_the_areas_hold_the_instances(web):
    area, = (one for one in web.api("areas")["areas"] if one["count"])
    assert "cyclic" in area["name"] and area["instances"][0]["name"] == "main"
    assert 10**6 < area["instances"][0]["size"] == area["used"] < area["size"]


def test_metrics_agree_with_the_status(plc, showcase):
    web = Web()
    plc.run(showcase, settings=LENIENT + web.settings).wait_scans(10)
    assert web.scrape()[1]["holdfast_state", "run"] == 1
    plc.ask("force", "main.setpoint", "1")
    plc.ask("stop")
    task = plc.task("cyclic")
    types, samples = web.scrape()
    assert [types[f"holdfast_task_{name}"] for name in ("scans", "scan_seconds", "watchdog_seconds")
            ] == ["counter", "histogram", "gauge"]
    assert [samples["holdfast_state", state] for state in ("run", "stop", "fault")] == [0, 1, 0]
    assert samples["holdfast_task_scans_total", "cyclic"] == task["scans"]
    assert samples["holdfast_task_interval_seconds", "cyclic"] == 0.01
    assert samples["holdfast_task_watchdog_seconds", "cyclic"] == 30
    assert samples["holdfast_io_ok", "web", "page"] == samples["holdfast_forces", ] == 1
    for name, times in ("scan", task["scan_time"]), ("wake_delay", task["wake_delay"]):
        name = f"holdfast_task_{name}_seconds"
        buckets = {float(key[2]): count for key, count in samples.items()
                   if key[0] == f"{name}_bucket"}
        assert len(buckets) == 19 and list(buckets) == sorted(buckets)
        for bound, count in buckets.items():
            assert count == sum(n for upper, n in times["buckets"] if upper / 1e9 <= bound)
        assert samples[f"{name}_count", "cyclic"] == times["count"]
        assert samples[f"{name}_sum", "cyclic"] * 1e9 / times["count"] == pytest.approx(
            times["mean_ns"], abs=1)


def test_a_device_keeps_its_name_in_a_label(plc, showcase):
    web, name = Web(), 'pump "A", 1\\2 \u00b5'
    with socket.create_server(("127.0.0.1", 0)) as mute:
        plc.run(showcase, settings=f"{LENIENT}{web.settings}"
                f"[device.{name}]\naddress = {mute.getsockname()[1]}\n"
                f"[poll.one]\ndevice = {name}\ntable = coils\nstart = 0\ncount = 1\nat = %IX0.0\n")
        health = {key[2]: ok for key, ok in web.scrape()[1].items() if key[0] == "holdfast_io_ok"}
    assert health == {name: 0, "page": 1}


def test_it_serves_with_no_program_and_follows_a_load(plc, showcase):
    web = Web()
    plc.run(settings=LENIENT + web.settings)
    assert "layout" not in web.api("status") and web.scrape()[1]["holdfast_state", "run"] == 0
    assert [web.request(path).status for path in VIEWS] == [200] * 3 + [503] * 4
    plc.ask("load", showcase)
    before = web.api("status")
    assert values(web, "main.setpoint")[0]["number"] == -7
    plc.ask("load", str(COUNTER))
    assert web.api("status")["layout"] != before["layout"]
    assert values(web, "main.setpoint") == [None]


def test_a_token_guards_everything_about_the_plant(plc, showcase):
    web = Web()
    plc.put("token", TOKEN + "\r\n")
    plc.run(showcase, settings=LENIENT + web.settings + "token-file = token\n")
    for path in "/", *VIEWS:
        assert web.request(path).headers["WWW-Authenticate"].startswith("Bearer")
        for wrong in "", "Bearer ", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}k", f"Digest {TOKEN}":
            reply = web.request(path, Authorization=wrong)
            assert reply.status == 401 and "cyclic" not in reply.text
        assert web.request(path, Authorization=f"bearer {TOKEN}", Host="plc.example").status == 200
    assert plc.status()["io"]["web"][0]["refused"] == 6 * (1 + len(VIEWS))
    assert TOKEN not in plc.output() + plc.ask("status", "--json").stdout


def refusal(plc, settings):
    plc.spawn("--config", plc.put("settings.ini", settings))
    plc.wait(lambda: plc.exit_status() is not None or not plc.execute("status").status)
    assert plc.exit_status(), "it came up"
    return plc.output()


@pytest.mark.parametrize("content, words", [
    (None, "No such file"), ("", "16 to 256"), ("short\n", "16 to 256"),
    (f"{TOKEN} {TOKEN}", "one token"), ("x" * 257, "16 to 256")], ids=lambda text: str(text)[:9])
def test_a_bad_token_file_is_refused(plc, content, words):
    if content is not None:
        plc.put("token", content)
    said = refusal(plc, Web().settings + "token-file = token\n")
    assert "settings.ini:2: [web]" in said and words in said


def test_a_port_that_is_taken_is_refused(plc, web):
    assert f"cannot listen on 127.0.0.1:{web.port}" in refusal(plc, web.settings)


def test_any_other_address_needs_a_token(tmp_path, showcase):
    """In a network namespace of its own, whose one interface leads nowhere."""
    user = ["--map-root-user"] if os.geteuid() else []
    setup = 'ip link set lo up && ip address add 192.0.2.1/32 dev lo && exec "$@"'
    with SoftPlc(tmp_path) as plc:
        plc.launcher = ["unshare", *user, "--net", "sh", "-c", setup, "sh"]
        for address in "0.0.0.0", "192.0.2.1":
            assert "needs a token-file" in refusal(plc, f"[web]\nlisten = {address}\n")
        plc.put("token", TOKEN)
        plc.run(showcase, settings=LENIENT + "[web]\nlisten = 192.0.2.1\ntoken-file = token\n")
        client = ("import http.client, sys\n"
                  "for token in sys.argv[1:]:\n"
                  "    server = http.client.HTTPConnection('192.0.2.1', 8080)\n"
                  "    server.request('GET', '/metrics', None, {'Authorization': token})\n"
                  "    print(server.getresponse().status)\n")
        enter = ["nsenter", f"--target={plc.process.pid}", "--net",
                 *(["--user", "--preserve-credentials"] if user else [])]
        command = [*enter, sys.executable, "-c", client, "", f"Bearer {TOKEN}"]
        assert subprocess.check_output(command, timeout=60).split() == [b"401", b"200"]


def test_stalled_clients_beyond_the_limit_shut_nobody_out(shared, connect):
    plc, web = shared
    stalled = [connect(b"GET /api/status HTTP/1.1\r\nHost: loc") for _ in range(200)]
    assert web.api("status")["state"] == "run"
    server, = plc.status()["io"]["web"]
    assert server["clients"] <= 64 and server["evicted"] >= 200 - 64
    with contextlib.suppress(ConnectionResetError):
        assert stalled[0].recv(1) == b""
    stalled[-1].sendall(b"alhost\r\n\r\n")
    assert stalled[-1].recv(12) == b"HTTP/1.1 200"


def test_clients_that_ask_much_and_never_read_hold_nothing_up(plc, showcase, connect):
    web = Web()
    plc.run(showcase, settings=LENIENT + web.settings)
    flood = b"GET /api/search?q=level HTTP/1.1\r\nHost: localhost\r\n\r\n" * 500
    for _ in range(80):
        connect(flood, web.port)
    plc.ask("set", "main.setpoint", "12")
    assert values(web, "main.setpoint")[0]["number"] == 12
    plc.wait_scans()
    assert plc.status()["io"]["web"][0]["requests"] < 64 * 500 / 2, "they waited for the flood"
    assert plc.end() == 0
