# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What a standby refuses, and what follows to it and is there after a takeover."""

import concurrent.futures
import time

import pytest

from duo import SAFE, SENSOR, detail, frozen, program, refusal
from plants import use_store_block
from plc import Modbus, ModbusError, free_port
from plc.broker import Broker
from plc.web import Web

RECIPE = 1024  # %MW0
ILLEGAL_FUNCTION, BUSY = 1, 6


def serve_modbus(duo):
    ports = {node: free_port() for node in duo.own}
    for node, port in ports.items():
        duo.own[node] += f"[modbus]\nlisten = 127.0.0.1:{port}\n"
    return ports


def use_broker(duo):
    broker = duo.stack.enter_context(Broker(duo.a.folder / "broker")).start()
    for node, name in (duo.a, "a"), (duo.b, "b"):
        duo.own[node] += (f"[mqtt]\nbroker = 127.0.0.1:{broker.port}\nclient-id = node-{name}\n"
                          "prefix = line\npublish = main.setpoint\nwritable = main.setpoint\n")
    return broker, broker.listen("line/#")


def traffic(node):
    (rack,), (broker,) = (node.status()["io"][driver] for driver in ("devices", "mqtt"))
    return rack["requests"], broker["connections"], broker["published"]


def test_the_standby_answers_questions_and_refuses_to_write(duo):
    ports = serve_modbus(duo)
    a, b = duo.begin()
    a.wait(lambda: a.number("main.sensor") == 7)
    a.ask("set", "%MW0", "41")
    backup = b.put("backup.txt", b.ask("retained", "export").stdout)
    for words in (("set", "%MW0", "1"), ("set", "%MW0.1", "1"), ("force", "%MW0", "1"),
                  ("unforce", "--all"), ("start",), ("stop",), ("reset",), ("reset", "--cold"),
                  ("load", duo.app), ("change", duo.app), ("undo",), ("confirm",),
                  ("retained", "import", backup)):
        assert "this is the standby" in refusal(b, *words), words
    with Modbus(ports[b]) as hmi:
        for write in (lambda: hmi.write_register(RECIPE, 1), lambda: hmi.write_coil(0, 1),
                      lambda: hmi.write_registers(RECIPE, [1]), lambda: hmi.write_coils(0, [1]),
                      lambda: hmi.mask_register(RECIPE, 0, 1),
                      lambda: hmi.write_and_read(RECIPE, [1], RECIPE, 1)):
            with pytest.raises(ModbusError) as refused:
                write()
            assert refused.value.code == ILLEGAL_FUNCTION
        assert hmi.registers(RECIPE) == [41] and hmi.input_registers(0) == [7]
    assert b.get("%MW0") == a.get("%MW0") == ["41"] and b.ask("areas").stdout
    assert duo.wait_synced() == (a, b) and b.status()["redundancy"]["copies"] == 1


def test_a_standby_that_is_not_in_step_gives_an_hmi_no_stale_values(duo):
    ports = serve_modbus(duo)
    duo.run(duo.b, duo.app)
    with Modbus(ports[duo.b]) as hmi, pytest.raises(ModbusError) as refused:
        hmi.registers(RECIPE)
    assert refused.value.code == BUSY


def test_nothing_leaves_until_the_standby_has_it_and_the_tasks_do_not_wait(duo):
    duo.configure(timeout="60s")
    ports = serve_modbus(duo)
    broker, heard = use_broker(duo)
    a, b = duo.begin()
    heard.wait("line/values/main.setpoint")

    def by_modbus():
        with Modbus(ports[a]) as hmi:
            hmi.write_register(RECIPE, 2)

    def by_mqtt():
        broker.publish("line/set/main.setpoint", "3")
        assert heard.wait("line/result/main.setpoint") == {"ok": True}

    for write, name, value in ((lambda: a.ask("set", "main.batches", "1"), "main.batches", 1),
                               (by_modbus, "%MW0", 2), (by_mqtt, "main.setpoint", 3)):
        duo.wait_synced()
        with concurrent.futures.ThreadPoolExecutor() as pool:
            with frozen(b):
                time.sleep(0.1)
                answer = pool.submit(write)
                time.sleep(0.4)
                assert not answer.done()
                thawed = time.monotonic()
            answer.result()
        assert b.number(name) == value
        duo.wait_writes()
        before = [one for one in duo.rack.writes if one.time < thawed]
        after = duo.rack.writes[len(before) + 2]
        assert thawed - before[-1].time > 0.2 and after.values[0] - before[-1].values[0] > 10


@pytest.mark.parametrize("mode", ["synchronous", "asynchronous"])
def test_the_primary_carries_on_without_a_standby_that_is_late(duo, mode):
    duo.configure(timeout="1s", mode=mode)
    a, b = duo.begin()
    since = duo.wait_live()
    with frozen(b):
        a.wait(lambda: any("carries on alone" in text for text in a.log("redundancy")))
        a.ask("set", "main.setpoint", "5")
        duo.assert_no_bump(since)
        assert "runs alone" in detail(a)
    assert duo.wait_synced() == (a, b) and b.get("main.setpoint") == ["5"]
    assert not any("is the primary" in text for text in b.log("role"))


def test_asynchronous_outputs_do_not_wait_and_the_lag_shows(duo):
    web = Web()
    duo.own[duo.a] = web.settings
    duo.configure(mode="asynchronous", timeout="60s")
    a, b = duo.begin()
    with frozen(b):
        a.ask("set", "main.setpoint", "5")
        status = a.wait(lambda: (now := a.status()["redundancy"])["lag_ns"] > 1e8 and now)
        duo.wait_writes(10)
        assert status["mode"] == "asynchronous" and status["lag_commits"] > 0
        assert a.status()["redundancy"]["lag_commits"] > status["lag_commits"]
        assert "lag, commits" in a.ask("status").stdout
        metrics = web.scrape()[1]
        assert metrics["holdfast_pair_lag_commits", ] > status["lag_commits"]
        assert 60 > metrics["holdfast_pair_lag_seconds", ] > status["lag_ns"] / 1e9
    a.ask("stop")
    a.wait(lambda: (now := a.status()["redundancy"]).get("lag_commits") == now.get("lag_ns") == 0)
    assert b.get("main.setpoint") == ["5"]


def test_the_web_page_and_the_metrics_show_the_pair(duo):
    webs = {node: Web() for node in duo.own}
    duo.own = {node: web.settings for node, web in webs.items()}
    a, b = duo.begin()
    for node, role in (a, "primary"), (b, "standby"):
        shown, metrics = webs[node].api("status"), webs[node].scrape()[1]
        assert (shown["role"], shown["synced"]) == (role, True)
        assert metrics["holdfast_role", role] == metrics["holdfast_synced", ] == 1
        assert metrics["holdfast_pair_path_up", "1"] == metrics["holdfast_pair_path_up", "2"] == 1
        assert metrics["holdfast_pair_copies_total", ] == 1
        assert (metrics["holdfast_pair_sent_bytes_total", ] > 0) == (node is a)
        assert metrics["holdfast_io_ok", "devices", "rack"] == 1
    epoch = metrics["holdfast_pair_epoch", ]
    duo.kill(a)
    b.wait(lambda: not webs[b].scrape()[1]["holdfast_pair_path_up", "1"])
    metrics = webs[b].scrape()[1]
    assert (metrics["holdfast_role", "primary"], metrics["holdfast_synced", ]) == (1, 0)
    assert metrics["holdfast_pair_epoch", ] == epoch + 1


def test_only_the_primary_talks_to_the_rack_and_the_broker(duo):
    broker, heard = use_broker(duo)
    a, b = duo.begin()
    a.ask("set", "main.setpoint", "5")
    heard.wait("line/values/main.setpoint", lambda value: value == 5)
    duo.wait_writes()
    assert len({peer for _, peer, _ in duo.rack.requests}) == len(duo.rack.connections) == 1
    assert traffic(b) == (0, 0, 0)

    a.ask("switchover")
    b.ask("set", "main.setpoint", "6")
    heard.wait("line/values/main.setpoint", lambda value: value == 6)
    a.wait(lambda: len(duo.rack.connections) == 1)
    before = traffic(a)
    broker.publish("line/set/main.setpoint", "7")
    heard.wait("line/values/main.setpoint", lambda value: value == 7)
    assert heard.values("line/result/main.setpoint") == [{"ok": True}]
    assert traffic(a) == before
    heard.wait("line/state", lambda state: state["online"] and state["state"] == "run")


def test_a_handover_leaves_no_will_with_a_broker_that_is_behind(duo):
    broker, heard = use_broker(duo)
    a, b = duo.begin()
    heard.wait("line/state")
    broker.freeze()
    a.ask("force", "main.setpoint", "5")
    a.ask("switchover")
    duo.wait_synced()
    broker.freeze(False)

    a.wait(lambda: not a.status()["io"]["mqtt"][0]["connected"])
    b.ask("force", "main.setpoint", "6")
    heard.wait("line/values/main.setpoint", lambda value: value == 6)
    assert all(state["online"] for state in heard.values("line/state"))


def test_remote_inputs_and_the_health_flag_hold_until_they_are_polled(duo):
    a, b = duo.begin()
    a.wait(lambda: a.get("main.healthy") == ["TRUE"])
    a.ask("set", "main.dropouts", "0")
    a.ask("switchover")
    duo.wait_synced()
    duo.rack.registers[SENSOR] = 8
    b.wait(lambda: b.number("main.sensor") == 8)
    b.ask("set", "main.setpoint", "1")

    duo.rack.mute = True
    duo.kill(b)
    a.wait_scans(25)
    assert a.get("main.sensor", "main.healthy", "main.dropouts") == ["8", "TRUE", "0"]
    duo.rack.registers[SENSOR] = 9
    duo.rack.mute = False
    duo.rack.hang_up()
    a.wait(lambda: a.number("main.sensor") == 9)
    assert a.get("main.dropouts") == ["0"]


@pytest.mark.parametrize("command, batches, output", [
    ("load", 5, 30), ("load --cold", 0, 30), ("reset", 5, 20), ("reset --cold", 0, 20)])
def test_a_load_or_a_reset_takes_a_new_copy(duo, command, batches, output):
    a, b = duo.begin()
    a.ask("set", "main.batches", "5")
    a.ask("set", "main.setpoint", "6")
    a.ask(*command.split(), *([duo.build(program(3))] if "load" in command else []))
    # At once: a standby that is in step now is so with the new state.
    status = b.status()
    assert not status["synced"] or b.get("main.setpoint") == ["0"]
    duo.wait_synced()
    assert a.status()["redundancy"]["copies"] == 2
    duo.kill(a)
    b.wait_scans()
    assert b.get("main.batches", "main.setpoint", "%QW1") == [str(batches), "0", str(output)]


def test_a_reset_is_not_answered_while_the_standby_could_take_over_without_it(duo):
    duo.configure(timeout="60s", heartbeat="400ms")
    a, b = duo.begin("--stopped")
    with concurrent.futures.ThreadPoolExecutor() as pool:
        with frozen(b):
            answer = pool.submit(a.ask, "reset", "--cold")
            a.wait(lambda: "reset, cold" in a.output())
            time.sleep(0.2)
            assert not answer.done()
        answer.result()


def test_the_standby_stays_in_step_through_changes_and_can_undo_the_last(duo):
    a, b = duo.begin()
    since = duo.wait_live()
    apps = [duo.build(program(gain, f"extra{gain} : DINT := {gain};"))
            for gain in (3, 4, 5)]
    for app in apps[:2]:
        a.ask("change", app)
    a.ask("undo")
    assert a.log("redundancy") == ["the standby is in step"]
    assert a.status()["redundancy"]["copies"] == 1
    a.ask("change", apps[2])
    duo.kill(a)
    b.wait_scans()
    assert b.get("%QW1", "main.extra5") == ["50", "5"]

    b.ask("undo")
    b.wait_scans()
    assert b.get("%QW1", "main.extra3") == ["30", "3"]
    duo.assert_no_bump(since)
    assert "nothing to undo" in refusal(b, "undo")


@pytest.mark.parametrize("joins", ["before", "during"])
@pytest.mark.parametrize("ending, output", [("confirm", 30), ("takeover", 20), ("power-cut", 20)])
def test_a_trial_stands_only_if_it_is_confirmed(duo, joins, ending, output):
    a, b = duo.begin()
    if joins == "during":
        b.end()
        b.state.rename(b.folder / "old")
    a.ask("change", "--trial", "1h", duo.build(program(3)))
    if joins == "during":
        duo.run(b)
    duo.wait_following()
    since = duo.wait_live()
    if ending == "confirm":
        a.ask("confirm")
    if ending != "power-cut":
        duo.kill(a)
        b.wait(lambda: "trial_left_ns" not in b.status())
        duo.assert_no_bump(since)
        assert b.number("%QW1") == output
        assert any("before the takeover" in text for text in b.log("change")) == (output == 20)
        b.end()
    else:
        duo.kill_both()
    b.run(settings=duo.more).wait_scans()
    assert b.number("%QW1") == output


def test_forces_follow_and_only_persistent_ones_outlive_a_restart(duo):
    a, b = duo.begin()
    a.ask("force", "%QW1", "77")
    a.ask("force", "%IW0", "3")
    a.ask("force", "main.batches", "1")
    a.ask("change", duo.build(program(3, "extra : DINT;")))
    a.ask("unforce", "main.batches")
    a.ask("force", "--persist", "main.quotient", "-1")
    forces = a.status()["forces"]
    assert duo.kill(a)["forces"] == forces and len(forces) == 3
    duo.wait_writes()
    assert b.get("%IW0", "main.quotient") == ["3", "-1"] and duo.rack.registers[1] == 77
    b.ask("unforce", "%IW0")
    b.wait(lambda: b.number("%IW0") == 7)

    duo.run(a)
    duo.wait_synced()
    assert len(a.status()["forces"]) == 2
    duo.kill_both()
    for node in a, b:
        status = node.run(settings=duo.more).status()
        assert [force["name"] for force in status["forces"]] == ["main.quotient"]


def test_stop_and_start_follow(duo):
    a, b = duo.begin()
    a.ask("stop")
    duo.wait_safe()
    since, scans = len(duo.rack.writes), a.number("main.scans")
    status = duo.kill(a)
    assert status["state"] == "stop" and "stopped by command" in status["reason"]
    duo.wait_writes(1)
    assert {write.values for write in duo.rack.writes[since:]} == {(SAFE, SAFE)}
    assert b.number("main.scans") == scans

    duo.run(a)
    duo.wait_synced()
    b.ask("start")
    assert duo.kill(b)["state"] == "run"
    a.wait(lambda: a.number("main.scans") > scans)


def test_it_is_the_primary_that_counts_for_coming_up_stopped(duo):
    a, b = duo.begin("--stopped")
    status = duo.kill(a)
    assert status["state"] == "stop" and "--stopped" in status["reason"]
    assert b.number("main.scans") == 0

    duo.run(a, "--stopped")
    duo.wait_synced()
    b.ask("start")
    b.ask("switchover")
    assert a.status()["state"] == "run"


def test_each_node_has_its_own_store_and_store_blocks_use_the_primarys(duo):
    a, b = duo.begin()
    a.ask("set", "main.note", "5")
    assert use_store_block(a, "main.save") == 0
    assert "note" in a.objects() and "note" not in b.objects()
    a.ask("switchover")
    assert use_store_block(b, "main.fetch") == 1

    a.ask("store", "rm", "note")
    b.ask("store", "put", "note", b.put("note", (6).to_bytes(4, "little")))
    assert use_store_block(b, "main.fetch") == 0 and b.number("main.note") == 6
    assert "note" not in a.objects()
