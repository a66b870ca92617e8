# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Each way in which the role changes hands, and when it must not."""

import re
import signal
import time

import pytest

from duo import HEARTBEAT, SAFE, detail, outlast_silence, refusal

SILENCE, HANDED = "fell silent", "gave the role up"


def why(node):
    return node.status()["redundancy"]["why"]


def elapsed(node):
    """The timer's, in seconds."""
    units = {"m": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
    parts = re.findall(r"(\d+)([a-z]+)", node.get("main.soak.ET")[0])
    return sum(int(count) * units[unit] for count, unit in parts)


def test_a_timer_keeps_its_elapsed_time_and_the_old_primary_returns_as_the_standby(duo):
    primary, standby = duo.begin()
    since = duo.wait_live()
    for _ in range(2):
        primary.wait_scans(20)
        began = time.monotonic()
        before = elapsed(primary)
        duo.kill(primary)
        standby.wait_scans()
        gained = elapsed(standby) - before
        # The clock has stood still for the silence, less the heartbeat that preceded the kill.
        assert 0 < gained < time.monotonic() - began - HEARTBEAT
        assert SILENCE in why(standby)
        duo.run(primary)
        assert duo.wait_synced() == (standby, primary)
        primary, standby = standby, primary
    duo.assert_no_bump(since)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGPWR], ids=lambda one: one.name)
def test_a_primary_that_is_going_down_hands_over_without_a_silence(duo, number):
    a, b = duo.begin()
    since = duo.wait_live()
    a.send(number)
    assert duo.wait_role(b, "primary")["state"] == "run" and HANDED in why(b)
    if number == signal.SIGTERM:
        assert a.process.wait() == 0 and "has handed over" in a.output()
    else:
        assert duo.wait_synced() == (b, a)
        b.send(number)
        duo.wait_role(a, "primary")
        assert duo.wait_synced() == (a, b)
    duo.assert_no_bump(since)


def test_a_dip_on_the_standby_disturbs_nothing(duo):
    a, b = duo.begin()
    since = duo.wait_live()
    b.send(signal.SIGPWR)
    b.wait(lambda: any("power is back" in text for text in b.log("start")))
    assert duo.wait_synced() == (a, b)
    duo.kill(a)
    duo.assert_no_bump(since)


def test_after_a_dip_on_both_the_pair_forms_again(duo):
    a, b = duo.begin()
    a.ask("set", "main.batches", "5")
    a.ask("set", "main.setpoint", "6")
    for node in a, b:
        node.send(signal.SIGPWR)
    for node in a, b:
        node.wait(lambda: any("power is back" in text for text in node.log("start")))
    primary, _ = duo.wait_synced()
    primary.wait_scans()
    assert primary.get("main.batches", "main.setpoint") == ["5", "0"]


@pytest.mark.parametrize("order, pause", [("ab", 0), ("ba", 0), ("ab", 0.0005), ("ab", 0.003)])
def test_when_both_are_ended_the_outputs_are_left_safe(duo, order, pause):
    nodes = duo.begin()
    duo.wait_live()
    for name in order:
        getattr(duo, name).send(signal.SIGTERM)
        time.sleep(pause)
    assert [node.process.wait() for node in nodes] == [0, 0]
    assert duo.rack.registers[:2] == [SAFE, SAFE]


@pytest.mark.parametrize("endless, cause", [("FALSE", "zero"), ("TRUE", "overran")])
def test_a_fault_on_one_node_is_taken_over_with_no_bump(duo, endless, cause):
    """The event's trigger is not served again, so the new primary is spared."""
    duo.more += "[task.once]\nwatchdog = 500ms\nretries = 0\n"
    a, b = duo.begin()
    since = duo.wait_live()
    a.ask("set", "accident.endless", endless)
    a.ask("set", "mishap", "TRUE")
    assert duo.wait_role(b, "primary")["state"] == "run" and HANDED in why(b)
    status = duo.wait_role(a, "standby")
    assert status["state"] == "fault" and cause in status["reason"]
    assert "holdfast reset" in detail(a) and "FAULT" in refusal(a, "switchover", "--force")
    assert "not in step" in refusal(b, "switchover")

    if endless == "TRUE":
        a.ask("reset")
    else:
        a.send(signal.SIGPWR)  # a warm start too
    assert duo.wait_synced() == (b, a) and a.status()["state"] == "standby"
    a.ask("switchover")
    duo.assert_no_bump(since)


@pytest.mark.parametrize("first", "ab")
def test_a_fault_in_the_program_ends_in_safe_values_and_the_role_stays(duo, first):
    a, b = duo.begin()
    duo.wait_live()
    a.ask("set", "main.divisor", "0")
    duo.wait_safe()
    since = len(duo.rack.writes)
    for node in a, b:
        assert "zero" in node.wait_state("fault")["reason"]
    if first == "a":
        a.ask("reset")
    outlast_silence()
    assert [len(node.log("fault")) for node in (a, b)] == [1, 1]
    assert (a.status()["role"], b.status()["role"]) == ("standby", "primary")
    assert all(write.values == (SAFE, SAFE) for write in duo.rack.writes[since:])

    b.ask("reset")
    duo.wait_live()
    if first == "b":
        a.ask("reset")
    assert duo.wait_synced() == (b, a)


def test_either_node_can_be_told_to_switch_over(duo):
    primary, standby = duo.begin()
    since = duo.wait_live()
    for asks_primary, *options in (True,), (False,), (False, "--force"), (True, "--force"):
        (primary if asks_primary else standby).ask("switchover", *options)
        assert duo.wait_synced() == (standby, primary) and HANDED in why(standby)
        primary, standby = standby, primary
    duo.assert_no_bump(since)


@pytest.mark.parametrize("number, least", [(signal.SIGTERM, 0.4), (signal.SIGPWR, 0.01)])
def test_a_handover_waits_for_a_write_that_is_under_way_but_not_for_long(duo, number, least):
    duo.configure(heartbeat="400ms")
    duo.more = duo.more[:duo.more.index("[poll.in]")]
    a, b = duo.begin()
    duo.wait_live()
    duo.rack.mute = True
    a.wait(lambda: time.monotonic() - duo.rack.requests[-1][0] > 0.05
           and len(duo.rack.requests) > len(duo.rack.writes))
    count, began = len(duo.rack.requests), time.monotonic()
    a.send(number)
    a.wait(lambda: len(duo.rack.requests) > count)
    assert duo.rack.requests[count][0] - began >= least and HANDED in why(b)


def test_a_switchover_takes_a_standby_that_is_in_step(duo):
    a = duo.a.run(duo.app, settings=duo.more)
    assert "in no pair" in refusal(a, "switchover")
    a.end()
    duo.run(a)
    duo.wait_role(a, "primary")
    since = duo.wait_live()
    for options in (), ("--force",):
        assert "not in step" in refusal(a, "switchover", *options)
    duo.assert_no_bump(since)


@pytest.mark.parametrize("past", ["restarted", "cannot-follow"])
def test_a_standby_that_is_not_in_step_takes_over_only_when_forced(duo, past):
    duo.configure(peer_wait="1s", timeout="1s")
    duo.own[duo.b] = "[soft]\nsize = 1MiB\n"
    a, b = duo.begin()
    a.wait(lambda: a.get("main.healthy") == ["TRUE"])
    a.ask("set", "main.batches", "5")
    a.ask("set", "main.setpoint", "6")
    if past == "restarted":
        duo.kill_both()
        duo.run(b)
    else:
        a.ask("load", duo.build("PROGRAM P VAR RETAIN big : ARRAY[1..100000] OF LINT; END_VAR "
                                "big[1] := 1; END_PROGRAM"))
        b.wait(lambda: "cannot load" in detail(b))
        assert "the primary is there" in refusal(b, "switchover", "--force")
        a.end(signal.SIGKILL)
    b.wait(lambda: "--force" in detail(b))
    requests = len(duo.rack.requests)
    time.sleep(1.5)
    assert b.status()["role"] == "standby" and len(duo.rack.requests) == requests
    assert "--force" in refusal(b, "switchover")

    duo.rack.mute = True
    b.ask("switchover", "--force")
    b.wait_scans()
    assert "forced" in why(b) and b.get("main.batches", "main.setpoint") == ["5", "0"]
    assert b.get("main.sensor", "main.healthy") == ["0", "FALSE"]
    duo.rack.mute = False
    duo.rack.hang_up()
    duo.wait_live()
    duo.run(a)
    assert duo.wait_following() == (b, a)
