# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Running, stopping, reading and writing a controller on the soft device."""

import json
import os
import resource
import signal

import pytest

from plants import COUNTER, LENIENT
from plc import SoftPlc


@pytest.fixture
def running(plc):
    plc.run(str(COUNTER), settings=LENIENT).wait_scans()
    return plc


@pytest.fixture
def storeless(plc):
    plc.spoil_store().run(str(COUNTER), settings=LENIENT).wait_scans()
    return plc


def test_status_has_what_scripts_rely_on(running):
    status = running.status()
    assert (status["state"], status["device"], status["role"]) == ("run", "soft", "single")
    assert status["synced"] is False
    task, = status["tasks"]
    assert (task["name"], task["interval_ns"], task["watchdog_ns"]) == ("cyclic", 10**7, 30 * 10**9)
    assert task["scans"] > 0 and task["missed"] >= 0 and task["overruns"] == task["retries"] == 0
    assert "soft" in running.ask("status").stdout


def test_histograms_count_every_scan(running):
    running.ask("stop")
    task = running.task("cyclic")
    for histogram in task["scan_time"], task["wake_delay"]:
        assert sum(count for _, count in histogram["buckets"]) == histogram["count"]
        assert histogram["count"] in (task["scans"], task["scans"] - 1)
        assert histogram["min_ns"] <= histogram["median_ns"] <= histogram["p99_ns"]
        assert histogram["p99_ns"] <= histogram["max_ns"]


def test_get_sees_whole_scans_and_keeps_the_names_as_asked(running):
    for _ in range(20):
        first, last = running.get("main.first", "main.last")
        assert first == last
    assert running.ask("get", "MAIN.Label").stdout == "MAIN.Label = 'new'\n"


def test_a_set_is_never_lost_to_a_scan(running):
    for round_ in range(1, 21):
        running.ask("set", "main.fresh", str(round_ * 10**6))
        assert running.number("main.fresh") >= round_ * 10**6


def test_a_set_of_some_members_leaves_the_others(running):
    running.ask("stop")
    before = running.get("main.first")
    running.ask("set", "main", "(label := 'set', divisor := 7)")
    assert running.get("main.first", "main.label", "main.divisor") == [*before, "'set'", "7"]


def test_an_address_that_nothing_declares_can_be_set(running):
    running.ask("set", "%MD7", "123456")
    assert running.get("%MD7", "%MW7") == ["123456", "0"]


@pytest.mark.parametrize("words, message", [
    (("get", "main.frist"), "did you mean"),
    (("set", "main.divisor", "TRUE"), "main.divisor"),
    (("set", "main.divisor", "99999999999"), "main.divisor"),
    (("set", "main.label", "x" * 21), "main.label"),
])
def test_bad_names_and_values_are_refused(running, words, message):
    result = running.execute(*words)
    assert result.status == 1 and message in result.stderr and not result.stdout
    assert running.get("main.divisor", "main.label") == ["1", "'new'"]


def test_stop_holds_the_values_and_start_goes_on(running):
    running.ask("stop")
    running.ask("stop")
    status = running.status()
    assert status["state"] == "stop" and "stop command" in status["reason"]
    assert running.number("main.fresh") == status["tasks"][0]["scans"]
    running.ask("start")
    running.ask("start")
    running.wait_scans()
    assert running.number("main.fresh") > status["tasks"][0]["scans"]
    assert len(set(running.get("main.first", "main.fresh"))) == 1


def test_reset_is_a_warm_start_and_cold_clears_everything(running):
    running.ask("set", "main.label", "kept")
    running.ask("set", "main.divisor", "5")
    running.ask("set", "main.first", "1000000")
    running.ask("reset")
    assert running.get("main.label", "main.divisor") == ["'kept'", "1"]
    assert running.number("main.first") >= 1000000 and running.status()["state"] == "run"
    running.ask("reset", "--cold")
    assert running.get("main.label") == ["'new'"] and running.number("main.first") < 1000000


def test_after_a_stop_command_it_comes_back_stopped_and_says_why(running):
    running.ask("stop")
    before = running.get("main.first")
    running.end(signal.SIGKILL)
    running.run()
    status = running.status()
    assert status["state"] == "stop" and "stopped by command" in status["reason"]
    assert "stopped by command" in running.output()
    assert running.get("main.first") == before
    assert "stays stopped" in running.ask("reset").stderr

    running.ask("start")
    running.end(signal.SIGKILL)
    assert running.run().status()["state"] == "run"


@pytest.mark.parametrize("number, status, why", [
    (signal.SIGTERM, 0, "a signal to terminate"),
    (signal.SIGINT, 0, "a signal to terminate"),
    (signal.SIGKILL, -signal.SIGKILL, "no warning"),
])
def test_after_a_signal_it_comes_back_running_and_tells_how_it_ended(running, number, status, why):
    seen = running.number("main.first")
    assert running.end(number) == status
    running.run()
    assert running.status()["state"] == "run" and why in running.status()["last_run"]
    assert running.number("main.first") >= seen
    assert why in running.log("last-run")[-1]
    assert len(running.log("start")) == 2


def test_a_power_dip_ends_in_a_warm_start(running):
    running.ask("set", "main.divisor", "5")
    seen = running.number("main.first")
    running.send(signal.SIGPWR)
    running.wait(lambda: any("power is back" in text for text in running.log("start")))
    assert running.status()["state"] == "run" and running.status()["power_failures"] == 1
    assert running.number("main.first") >= seen and running.get("main.divisor") == ["1"]


def test_a_stop_during_a_power_dip_holds_when_the_power_is_back(running):
    """A dip is short, so a stop may come after it. Every stop must hold, whenever it comes."""
    def stop_during_a_dip():
        running.ask("start")
        dips = running.output().count("stopped by a power")
        with running.connect() as client:
            running.send(signal.SIGPWR)
            running.wait(lambda: running.output().count("stopped by a power") > dips)
            client.sendall(b'{"version":1,"command":"stop"}\n')
            reply = json.loads(client.makefile().readline())
        running.wait(lambda: running.output().count("power is back") > dips)
        assert running.status()["state"] == "stop"
        return reply.get("error")

    assert "the power is failing" in running.wait(stop_during_a_dip)
    assert "stopped by command" in running.status().get("reason", "")
    running.end(signal.SIGKILL)
    assert running.run().status()["state"] == "stop"


def test_with_no_application_it_waits_for_one(plc):
    plc.run()
    assert plc.status()["state"] == "stop" and plc.status()["tasks"] == []
    for words in ("get", "x"), ("set", "x", "1"), ("start",), ("reset",):
        result = plc.execute(*words)
        assert result.status == 1 and "no application" in result.stderr
    plc.ask("load", str(COUNTER))
    plc.wait_scans()


def test_a_load_that_cannot_start_its_tasks_leaves_stopped_in_force(plc):
    application = plc.build(COUNTER)
    pid = plc.run("--stopped").process.pid
    with open(f"/proc/{pid}/statm") as statm:
        mapped = int(statm.read().split()[0]) * resource.getpagesize()
    # A task's view takes more than 16 MiB of addresses, and the load itself far less.
    resource.prlimit(pid, resource.RLIMIT_AS, (mapped + (12 << 20), resource.RLIM_INFINITY))
    assert "cannot map the memory of task" in plc.execute("load", application).stderr
    resource.prlimit(pid, resource.RLIMIT_AS, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    plc.ask("reset")
    assert plc.status()["state"] == "stop" and "--stopped" in plc.status()["reason"]


def test_with_a_store_an_undo_does_not_depend_on_the_folder(running):
    first = running.status()["application"]
    running.ask("change", running.build("(* edited *)\n" + COUNTER.read_text(), "edited"))
    assert running.status()["application"] != first
    # Removing this fails, as any removal does on a file system that has become read-only.
    (running.state / "application.next").mkdir()
    running.ask("undo")
    assert running.status()["application"] == first


def test_a_second_controller_in_the_folder_is_refused(running):
    result = running.execute("run", "--device", "soft")
    assert result.status == 1 and "already running" in result.stderr
    running.wait_scans()


def test_without_privileges_it_says_so_and_runs(tmp_path):
    wrapper = ["prlimit", "--rtprio=0", "--memlock=65536"]
    if not os.geteuid():
        wrapper += ["setpriv", "--bounding-set=-sys_nice,-ipc_lock,-sys_resource"]
    with SoftPlc(tmp_path, wrapper) as plc:
        plc.run(str(COUNTER), settings=LENIENT).wait_scans()
        assert "real-time scheduling is not allowed" in plc.output()
        assert "memory is not locked" in plc.output()
        assert not plc.status()["realtime"]
        assert os.sched_getscheduler(plc.task("cyclic")["thread"]) == os.SCHED_OTHER


@pytest.mark.parametrize("request_, message", [
    (b"hello\n", "JSON"),
    (b'{"version":2,"command":"status"}\n', "version 1"),
    (b'{"version":1,"command":"dance"}\n', "no command 'dance'"),
    (b'{"version":1,"command":"get","names":[5]}\n', "must be a string"),
    (b'{"version":1,"command":"set","name":"main.fresh"}\n', "a name and a value"),
    (b'{"version":1,"command":"load","size":-1}\n', "at most"),
    (b'{"version":1,"command":"load"}\n', "application"),
    (b'{"version":1,"command":"store"}\n', "action must be"),
    (b'{"version":1,"command":"store","action":"put","name":"a\\nb"}\n', "control characters"),
    (b'{"version":1,"command":"import","size":2}\na\0', "must be text"),
])
def test_bad_requests_get_an_answer(running, request_, message):
    with running.connect() as client:
        client.sendall(request_)
        reply = json.loads(client.makefile().readline())
    assert not reply["ok"] and message in reply["error"]
    running.wait_scans()


def test_clients_that_say_nothing_or_half_hold_up_nobody(running):
    idle = [running.connect() for _ in range(300)]
    idle[-1].sendall(b'{"version":1,"command":"load","size":1000}\nhalf')
    running.wait_scans()
    for client in idle:
        client.close()
    running.wait_scans()


def test_a_torn_log_entry_is_reported_and_hides_no_other(storeless):
    with (storeless.state / "events.log").open("a") as log:
        log.write('{"version":1,"time":"20')
    storeless.ask("stop")
    result = storeless.ask("log")
    assert "damaged entries left out of the log: 1" in result.stderr
    assert "start-up" in result.stdout and "stop command" in result.stdout


def test_the_log_is_bounded_and_keeps_the_newest(storeless):
    filler = json.dumps({"version": 1, "time": "2000-01-01T00:00:00.000Z", "kind": "note",
                         "text": "x" * 1000}) + "\n"
    for command in "stop", "start", "stop":
        with (storeless.state / "events.log").open("a") as log:
            log.write(filler * 260)
        storeless.ask(command)
    assert len(storeless.log("note")) == 260
    assert storeless.log("start") == ["started by command"] and len(storeless.log("stop")) == 1
