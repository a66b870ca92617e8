# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Setting a pair up, a standby joining, and who is the primary after a start."""

import os
import re
import signal
import time

import pytest

from duo import SAFE, detail, outlast_silence, program, refusal
from plants import spoil
from plc import free_port
from plc.pair import section


def test_four_lines_of_settings_make_a_pair(duo):
    ports = free_port(), free_port()
    for node, (own, other), role, words in ((duo.b, ports[::-1], "standby", ()),
                                            (duo.a, ports, "primary", (duo.app,))):
        node.run(*words, settings=f"""[redundancy]
listen = 127.0.0.1:{own}
peer = 127.0.0.1:{other}
key-file = pair.key        ; 32 random bytes, the same on both
prefer = {role}           ; or standby
""")
    primary, standby = duo.wait_synced()
    assert (primary.status()["state"], standby.status()["state"]) == ("run", "standby")
    primary.ask("set", "main.setpoint", "5")
    standby.wait(lambda: standby.get("main.setpoint") == ["5"])

    # The stored settings find the key where the file did.
    standby.end()
    standby.run()
    duo.wait_synced()


@pytest.mark.parametrize("keys, message", [
    ({"peer": None}, "listen, peer and key-file must all be set"),
    ({"key_file": None}, "listen, peer and key-file must all be set"),
    ({"peer2": None}, "both listen2 and peer2"),
    ({"listen": "127.0.0.1:7701", "peer": "127.0.0.1:7701"}, "this node's own"),
    ({"peer": "[::1]:7701"}, "both be IPv4"),
    ({"peer": "127.0.0.1:70000"}, "settings.ini:3"),
    ({"prefer": "master"}, "primary"),
    ({"mode": "sync"}, "synchronous"),
    ({"heartbeat": "401ms"}, "400ms"),
    ({"timeout": "599ms"}, "at least 3 heartbeats"),
    ({"ring_size": "3MiB"}, "power of two"),
    ({"ring_size": "128KiB"}, "ring-size"),
    ({"keyfile": "pair.key"}, "key-file"),
    ({"key_file": "missing.key"}, "missing.key"),
    ({"key_file": "."}, "directory"),
    ({"key_file": "empty.key"}, "has 0 bytes, and a key has 32"),
    ({"key_file": "text.key"}, "has 65 bytes, and a key has 32"),
], ids=lambda value: "-".join(value) if isinstance(value, dict) else "")
def test_bad_settings_end_the_daemon_and_say_why(duo, keys, message):
    duo.a.put("empty.key", b"")
    duo.a.put("text.key", os.urandom(32).hex() + "\n")
    keys = {key: value for key, value in {**duo.settings[duo.a], **keys}.items() if value}
    said = refusal(duo.a, "run", "--device", "soft", duo.app, "--config",
                   duo.a.put("settings.ini", section("redundancy", keys)))
    assert message in said and "settings.ini:" in said


def test_a_port_that_is_taken_is_named(duo):
    duo.run(duo.b)
    duo.settings[duo.a]["listen2"] = taken = duo.settings[duo.b]["listen"]
    with pytest.raises(RuntimeError, match=f"{taken}.*in use"):
        duo.run(duo.a, duo.app)


def test_the_status_says_where_each_node_stands(duo):
    a, b = duo.a, duo.b
    status = duo.run(b).status()
    assert (status["state"], status["role"], status["synced"]) == ("standby", "standby", False)
    assert re.search(r"(?s)synced +no.*peer is not heard.*NOT HEARD", b.ask("status").stdout)
    assert "no application" in refusal(b, "get", "main.n")

    duo.run(a, duo.app)
    assert duo.wait_synced() == (a, b)
    for node, role, words in (a, "primary", "the standby is"), (b, "standby", "it is"):
        status = node.status()["redundancy"]
        assert (status["detail"], status["mode"]) == (f"{words} in step", "synchronous")
        assert status["paths"] == [
            {"peer": duo.settings[node]["peer"], "up": True, "stream": True},
            {"peer": duo.settings[node]["peer2"], "up": True, "stream": False}]
        assert status["copies"] == 1 and ("lag_commits" in status) == (node is a)
        assert re.search(rf"(?s)role +{role}\n.*synced +yes\n.*{words} in step\n",
                         node.ask("status").stdout)
        assert node.log("redundancy")[-1] == "the standby is in step"

    assert b.end() == 0
    a.wait(lambda: detail(a) == "it runs alone: the peer is not heard")
    assert not a.status()["synced"]
    assert any("carries on alone" in text for text in a.log("redundancy"))


@pytest.mark.parametrize("past", ["stale", "other-program", "damaged", "flash-only"])
def test_whatever_a_standby_had_is_replaced(duo, past):
    a, b = duo.a, duo.b
    if past == "flash-only":
        duo.more += "[soft]\nretention = store\n"
    b.run(duo.build("PROGRAM P VAR RETAIN batches : DINT; END_VAR batches := batches; END_PROGRAM")
          if past == "other-program" else duo.app, settings=duo.more)
    b.ask("set", "main.batches", "99")
    b.ask("force", "--persist", "main.batches", "98")
    b.end()
    if past == "damaged":
        for name in "retained.live", "retained.copy":
            spoil(b.state / name)
    duo.run(a, duo.app)
    duo.wait_role(a, "primary")
    a.ask("set", "main.batches", "5")
    since = duo.wait_live()

    duo.run(b)
    assert duo.wait_synced() == (a, b)
    status = b.status()
    assert (status["state"], status["forces"]) == ("standby", []) and "reason" not in status
    assert status["application"] == a.status()["application"]
    duo.assert_no_bump(since)

    # On its own, the standby shows what it has kept.
    duo.kill_both()
    assert b.run(settings=duo.more).status()["application"] == status["application"]
    b.wait_scans()
    assert b.get("main.batches") == ["5"] and b.status()["forces"] == []


def test_a_lone_node_can_discard_the_damaged_forces_that_keep_it_down(duo):
    b = duo.b
    b.run(duo.app, settings=duo.more)
    b.ask("set", "main.batches", "99")
    b.ask("force", "--persist", "main.setpoint", "7")
    b.end()
    (b.state / "forces").write_text("damaged")

    status = duo.run(b).status()
    assert (status["state"], status["role"]) == ("fault", "standby")
    assert "holdfast unforce --all" in status["reason"]
    b.ask("unforce", "--all")
    b.ask("reset")
    assert "give that to the primary" in refusal(b, "unforce", "--all")
    b.ask("switchover", "--force")
    b.wait_state("run")
    assert b.get("main.batches") == ["99"] and b.status()["forces"] == []


def test_a_memory_far_larger_than_the_ring_is_copied_while_the_primary_runs(duo):
    a, b = duo.a, duo.b
    duo.configure(ring_size="256KiB")
    duo.run(a, duo.build("""
        PROGRAM Big
          VAR table : ARRAY[0..1999999] OF LINT; i, filled : DINT; count AT %QW0 : UINT; END_VAR
          FOR i := filled TO MIN(filled + 99999, 1999999) DO table[i] := 3 * i + 1; END_FOR;
          filled := MIN(filled + 100000, 2000000);
          count := count + 1;
        END_PROGRAM"""))
    a.wait(lambda: a.number("main.filled") == 2000000)
    since = duo.wait_live()
    duo.run(b)
    assert duo.wait_synced() == (a, b)
    duo.kill(a)
    places = range(0, 2000000, 9973)
    assert b.get(*(f"main.table[{i}]" for i in places)) == [str(3 * i + 1) for i in places]
    duo.assert_no_bump(since)


@pytest.mark.parametrize("command", ["load", "change"])
def test_a_program_that_the_standby_has_no_room_for_harms_nothing(duo, command):
    duo.own[duo.b] = "[soft]\nsize = 1MiB\n"
    duo.more += "[areas]\nextension = 2MiB\n"
    a, b = duo.begin()
    a.ask("set", "main.batches", "5")
    first = b.status()["application"]
    a.ask(command, duo.build(program(3, "END_VAR VAR RETAIN big : ARRAY[1..100000] OF LINT;")))
    since = duo.wait_live()
    b.wait(lambda: "cannot load the primary's program" in detail(b))
    a.wait(lambda: not a.status()["synced"])
    status = b.status()
    assert "room" in status["reason"] and "room" in b.log("warning")[-1]
    assert (status["synced"], status["application"]) == (False, first)
    assert b.get("main.batches") == ["5"] and "not in step" in refusal(a, "switchover")
    duo.assert_no_bump(since)

    a.ask(*(("undo",) if command == "change" else ("load", duo.app)))
    assert duo.wait_synced() == (a, b) and "reason" not in b.status()
    assert duo.kill(a)["state"] == "run"


@pytest.mark.parametrize("newer, first", ["aa", "ab", "ba", "bb"])
def test_when_both_start_the_newer_retained_state_wins(duo, newer, first):
    """Node a is the preferred one."""
    duo.configure(peer_wait="1m")
    duo.begin()
    newer, first = getattr(duo, newer), getattr(duo, first)
    older = duo.other(newer)
    older.end()
    duo.wait_role(newer, "primary")
    newer.ask("set", "main.batches", "5")
    newer.wait_scans()
    newer.end(signal.SIGKILL)

    assert duo.run(first).status()["state"] == "standby"
    duo.run(duo.other(first))
    assert duo.wait_synced() == (newer, older)
    assert older.get("main.batches") == newer.get("main.batches") == ["5"]


def test_a_standby_keeps_every_scan_that_reached_an_output(duo):
    a, b = duo.begin()
    duo.wait_live()
    duo.wait_writes(10)
    duo.kill_both()
    seen = max(write.values[0] for write in duo.rack.writes if write.values[0] != SAFE)
    assert duo.run(b).number("main.n") >= seen > 0
    assert b.get("main.scans") == ["0"]


@pytest.mark.parametrize("preferred", "ab")
def test_between_equals_the_preference_decides(duo, preferred):
    preferred = getattr(duo, preferred)
    duo.configure(prefer="standby")
    duo.settings[preferred]["prefer"] = "primary"
    for node in duo.other(preferred), preferred:
        duo.run(node, duo.app)
    assert duo.wait_synced()[0] is preferred


def test_a_program_counts_for_more_than_the_preference(duo):
    duo.run(duo.a)
    duo.run(duo.b, duo.app)
    assert duo.wait_synced() == (duo.b, duo.a)


def test_two_blank_nodes_agree_on_one_to_load(duo):
    for node in duo.b, duo.a:
        duo.run(node)
    assert "no application" in duo.wait_role(duo.a, "primary")["reason"]
    duo.a.ask("load", duo.app)
    assert duo.wait_following() == (duo.a, duo.b)


def test_with_no_peer_only_the_last_primary_starts_and_only_after_the_wait(duo):
    duo.configure(peer_wait="1500ms")
    a, b = duo.begin()
    a.ask("switchover")
    duo.wait_synced()
    for node in a, b:
        node.end()
    duo.run(a)
    time.sleep(2)
    assert a.status()["role"] == "standby" and "--force" in detail(a)
    a.end()

    began = time.monotonic()
    duo.run(b)
    assert duo.wait_role(b, "primary")["state"] == "run" and time.monotonic() - began >= 1.5


def test_a_new_node_that_prefers_to_stand_by_does_not_start_alone(duo):
    duo.configure(peer_wait="1s")
    duo.run(duo.b, duo.app)
    outlast_silence()
    outlast_silence()
    assert duo.b.status()["role"] == "standby" and not duo.rack.requests


def test_a_format_loses_nothing_that_the_node_knows_of_its_pair(duo):
    for node in duo.begin():
        node.ask("store", "format", "--erase")
        node.wait(lambda: "@pair" in node.objects())
    duo.kill_both()
    assert duo.run(duo.b).status()["application"]
