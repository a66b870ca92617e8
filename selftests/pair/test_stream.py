# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A link that misbehaves never spoils the standby's memory, and the pair mends by itself.

The heartbeats pass through this process, so on a busy machine the pair of the fixture `link` may
change roles at any time. Tests that assert who is the primary, or that a connection lasts, use the
fixture `steady`, whose pair has the longest heartbeat period and a timeout that never passes.
"""

import contextlib
import itertools
import os
import signal
import socket
import struct
import threading

import pytest

from duo import detail, frozen
from plants import LENIENT
from plc import Pair, SoftPlc
from plc.recorder import Recorder
from relay import (ACK, BEGIN, COMMIT, DOWN, END, FRAMES, IN_STEP, PAGE, PIECE, PREFERRED, PRIMARY,
                   PROMISE, UP, WAS_PRIMARY, Cipher, Relay, Trap, frames_of, greeting, read_beat,
                   read_record, write_beat)

HEARTBEAT, TIMEOUT, INTERVAL = 0.2, 1.0, 0.02
TRAIL, BULK = 512, 20000

# Each scan leaves a mark of its own, so a commit that is missing shows long afterwards.
SOURCE = f"""
PROGRAM P
VAR
    n, filled, i : DINT;
    churn : BOOL;
    trail : ARRAY[0..{TRAIL - 1}] OF DINT;
    bulk : ARRAY[1..{BULK}] OF LINT;
    q AT %QW0 : UINT;
END_VAR
    n := n + 1;
    trail[n MOD {TRAIL}] := n;
    q := DINT_TO_UINT(n);
    IF churn OR n = 1 THEN
        filled := n;
        FOR i := 1 TO {BULK} DO bulk[i] := n; END_FOR;
    END_IF;
END_PROGRAM
CONFIGURATION C RESOURCE R ON PLC
    TASK cyclic(INTERVAL := T#{INTERVAL}s, PRIORITY := 1);
    PROGRAM main WITH cyclic : P;
END_RESOURCE END_CONFIGURATION
"""


def whole_scan(node):
    """The number of the scan whose state the node holds, every part of which must be there."""
    n, filled, trail, *bulk = node.get("main.n", "main.filled", "main.trail",
                                       *(f"main.bulk[{i}]" for i in range(1, BULK, 499)))
    n = int(n)
    assert trail.strip("[]").split(", ") == [str(max(n - (n - i) % TRAIL, 0)) for i in range(TRAIL)]
    assert set(bulk) == {filled}
    return n


class Link(Pair):
    """A pair with one path, which leads through a relay each way."""

    def __init__(self, folder, stack, heartbeat, timeout):
        self.heartbeat = heartbeat
        nodes = [stack.enter_context(SoftPlc(folder / name)) for name in "ab"]
        self.device = stack.enter_context(Recorder())
        self.relays = {node: stack.enter_context(contextlib.closing(Relay())) for node in nodes}
        paths = [{"listen": "%s:%d" % self.relays[own].back,
                  "peer": "%s:%d" % self.relays[other].front}
                 for own, other in (nodes, nodes[::-1])]
        super().__init__(
            *nodes, paths, heartbeat=f"{heartbeat}s", timeout=f"{timeout}s", ring_size="256KiB",
            more=f"{LENIENT}[device.d]\naddress = 127.0.0.1:{self.device.port}\n[poll.q]\n"
            "device = d\ntable = holding-registers\nstart = 0\ncount = 1\nat = %QW0\n")
        self.key = (self.a.folder / "pair.key").read_bytes()
        self.traps, self.impostors = [], []
        for relay in self.relays.values():
            relay.key, relay.traps, relay.impostors = self.key, self.traps, self.impostors

    def watch(self, condition):
        """Waits for it, and checks both memories all the while."""
        def look():
            result = condition()
            whole_scan(self.a)
            whole_scan(self.b)
            return result

        return self.a.wait(look)

    def mended(self):
        """Waits until the standby is in step and has new scans. Returns the primary and it."""
        self.watch(lambda: self.a.status()["synced"] and self.b.status()["synced"])
        goal = max(whole_scan(self.a), whole_scan(self.b)) + 2
        self.watch(lambda: min(whole_scan(self.a), whole_scan(self.b)) >= goal)
        return self.wait_synced()

    def hang_up(self):
        for relay in self.relays.values():
            relay.hang_up()

    def call(self):
        """The stream as it is now."""
        return self.a.wait(lambda: next((call for relay in self.relays.values()
                                         for call in relay.calls if not call.over), None))

    def said(self, text):
        return (self.a.output() + self.b.output()).count(text)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Link(tmp_path_factory.mktemp("link"), stack, HEARTBEAT, TIMEOUT).start(SOURCE)


@pytest.fixture
def steady(tmp_path):
    with contextlib.ExitStack() as stack:
        yield (made := Link(tmp_path, stack, 0.4, 60).start(SOURCE))
        assert not made.said("Sanitizer") and not made.said("runtime error")


def epoch_of(node):
    return node.status()["redundancy"]["epoch"]


@pytest.fixture
def link(shared):
    shared.watch(lambda: shared.a.status()["synced"] and shared.b.status()["synced"])
    yield shared
    shared.traps.clear()
    for relay in shared.relays.values():
        relay.rewrite = None
        relay.flowing.set()
    assert not shared.said("Sanitizer") and not shared.said("runtime error")


def flip(data, at):
    return data[:at] + bytes([data[at] ^ 4]) + data[at + 1:]


DAMAGE = {
    "lost": lambda one, two: [two],
    "repeated": lambda one, two: [one, one, two],
    "reordered": lambda one, two: [two, one],
    "truncated": lambda one, two: [one[:-8], two],
    "corrupted": lambda one, two: [flip(one, len(one) - 20), two],
}


def kinds(plain):
    return {frame.kind for frame in frames_of(plain)}


def is_in_step(call):
    return any(plain[17] for plain in call.plain[UP][1:] if call.plain[UP][0][1:9] != plain[1:9])


MOMENTS = {
    "commit": (DOWN, lambda call, plain: is_in_step(call) and kinds(plain) == {COMMIT}),
    "page": (DOWN, lambda call, plain: PAGE in kinds(plain) and BEGIN not in kinds(plain)),
    "program": (DOWN, lambda call, plain: plain[0] == PIECE),
    "ack": (UP, lambda call, plain: is_in_step(call)),
    "ack-in-copy": (UP, lambda call, plain: len(call.plain[UP]) == 2),
}


def spring(link, moment, damage, resealed=False):
    """The daemons must end the connection that is damaged. The relay never does."""
    trap = Trap(*MOMENTS[moment], damage, resealed)
    link.traps.append(trap)
    if moment not in ("commit", "ack"):
        link.hang_up()
    link.watch(lambda: trap.victim and trap.victim.over)
    link.mended()


@pytest.mark.parametrize("moment, damage", [
    *itertools.product(["commit", "page", "ack", "ack-in-copy"], DAMAGE), ("program", "lost")])
def test_a_damaged_record_ends_the_connection(link, moment, damage):
    spring(link, moment, DAMAGE[damage])


@pytest.mark.parametrize("moment, damage", [
    *itertools.product(["commit"], DAMAGE), ("page", "lost"), ("page", "corrupted")])
def test_a_damaged_frame_in_a_sound_record_ends_the_connection(link, moment, damage):
    spring(link, moment, DAMAGE[damage], resealed=True)


@pytest.mark.parametrize("resealed, reason", [(False, "a record was lost, damaged, out of order"),
                                              (True, "a frame was damaged")])
def test_the_log_says_why(link, resealed, reason):
    before = link.said(f"the stream fails: {reason}")
    spring(link, "commit", DAMAGE["corrupted"], resealed)
    assert link.said(f"the stream fails: {reason}") > before


@pytest.mark.parametrize("length, inverted", [(100, 100), (200 << 20, 200 << 20 ^ 0xffffffff)])
def test_a_false_length_is_not_waited_for(link, length, inverted):
    spring(link, "commit", lambda one, two: [struct.pack("<II", length, inverted) + one[8:], two])


def fresh_call(link):
    """One that was recorded from its start until well after the copy."""
    link.hang_up()

    def ripe():
        call = link.call()
        return is_in_step(call) and kinds(call.plain[DOWN][-1]) == {COMMIT} and call

    return link.watch(ripe)


def reads_to_the_end(end):
    end.settimeout(60)
    data = b""
    with contextlib.suppress(ConnectionError):
        while more := end.recv(65536):
            data += more
    return data


def replay(recorded):
    def play(end):
        with contextlib.suppress(ConnectionError):
            end.sendall(b"".join(recorded))
        return reads_to_the_end(end)

    return play


def reflect(end):
    hello = end.recv(32, socket.MSG_WAITALL)
    end.sendall(hello)
    return hello + reads_to_the_end(end)


def stranger(kind, link, direction):
    if kind == "replay":
        return replay(list(fresh_call(link).sent[direction]))
    return {"reflection": reflect, "newer": replay([greeting(os.urandom(24), 3, 2)]),
            "noise": replay([b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"]),
            "silence": reads_to_the_end}[kind]


@pytest.mark.parametrize("kind", ["replay", "reflection", "newer", "noise"])
def test_the_primary_only_greets_a_false_standby(steady, kind):
    act = stranger(kind, steady, UP)
    primary, standby = steady.mended()
    call, epoch = steady.call(), epoch_of(primary)
    with socket.create_connection(steady.relays[primary].back) as end:
        assert len(act(end)) == 32
    assert steady.mended() == (primary, standby)
    assert not call.over and epoch_of(primary) == epoch


@pytest.mark.parametrize("kind", ["replay", "reflection", "newer", "noise", "silence"])
def test_the_standby_takes_nothing_from_a_false_primary(link, kind):
    act, heard = stranger(kind, link, DOWN), []
    _, standby = link.mended()
    scans = [whole_scan(standby)]
    link.impostors.append(lambda end: heard.append(act(end)))
    link.hang_up()
    link.watch(lambda: scans.append(whole_scan(standby)) or heard)
    scans.append(whole_scan(standby))
    assert min(scans) == scans[0]
    # Its greeting, and one acknowledgement if the stranger's was well-formed.
    assert len(heard[0]) in ((32, 32 + 49) if kind == "replay" else (32,))
    link.mended()


def test_silent_callers_keep_no_standby_out(link):
    with contextlib.ExitStack() as stack:
        for relay in [*link.relays.values()] * 5:
            stack.enter_context(socket.create_connection(relay.back))
        link.mended()
        fresh_call(link)


def test_a_full_ring_starts_a_new_copy_on_the_same_connection(steady):
    primary, _ = steady.mended()
    call, begins, at_full_speed = steady.call(), [], threading.Event()

    def trickle(carrier, plain):
        """The standby would hang up on a stream that stopped altogether."""
        at_full_speed.wait(0.25)
        if BEGIN in kinds(plain):
            begins.append(carrier)

    primary.ask("set", "main.churn", "TRUE")
    steady.traps.append(Trap(DOWN, trickle, None))
    # Each scan writes 160 kB, so these are far more than the ring and the sockets can hold.
    primary.wait_scans(100)
    at_full_speed.set()
    steady.watch(lambda: call.over or begins)
    assert not call.over and begins[0] is call
    primary.ask("set", "main.churn", "FALSE")
    steady.mended()


@contextlib.contextmanager
def starved(link, node):
    link.relays[link.other(node)].flowing.clear()
    yield
    link.relays[link.other(node)].flowing.set()


@pytest.mark.parametrize("hindrance", [lambda _, node: frozen(node), starved],
                         ids=["frozen", "starved"])
def test_a_slow_standby_holds_up_outputs_until_the_primary_goes_on_alone(link, hindrance):
    """board/test_slow_standby.py checks how long that takes, and that no period is missed."""
    primary, standby = link.mended()
    writes, told = link.device.writes, link.said("the primary carries on alone")
    start, before = len(writes) - 1, primary.task("cyclic")
    with hindrance(link, standby):
        primary.wait(lambda: detail(primary).startswith("it runs alone") and
                     link.said("the primary carries on alone") > told)
        count = len(writes)
        primary.wait(lambda: len(writes) > count + 2)
        missed = primary.task("cyclic")["missed"] - before["missed"]
    # The output is the number of the scan, so it jumps by the scans that ran while it was held.
    scans, gap = max((two.values[0] - one.values[0], (two.stamp - one.stamp) / 1e9)
                     for one, two in itertools.pairwise(writes[start:count + 3]))
    assert gap > HEARTBEAT and scans > max(missed, HEARTBEAT / INTERVAL)
    link.mended()


def test_recorded_heartbeats_do_not_keep_a_dead_primary_alive(steady):
    old, new = steady.mended()
    relay, epoch = steady.relays[new], epoch_of(old)
    recorded = relay.beats[-50:]
    old.end(signal.SIGKILL)

    def after_a_replay():
        for datagram in recorded:
            relay.inject(datagram)
        status = new.status()
        return status["role"], status["redundancy"]["epoch"], status["synced"]

    new.wait(lambda: after_a_replay()[0] == "primary")
    # Nor do they depose the new primary, or pass for the old one once that has started anew.
    assert {after_a_replay() for _ in range(10)} == {("primary", epoch + 1, False)}
    steady.run(old)
    assert steady.wait_synced() == (new, old)
    assert {after_a_replay() for _ in range(10)} == {("primary", epoch + 1, True)}
    assert (old.status()["role"], epoch_of(old)) == ("standby", epoch + 1)


def test_a_later_release_may_add_to_a_heartbeat(link):
    for relay in link.relays.values():
        relay.rewrite = lambda datagram: write_beat(
            link.key, read_beat(link.key, datagram)._replace(version=2), bytes(40))
    count = len(relay.beats)
    link.watch(lambda: len(relay.beats) > count + TIMEOUT / HEARTBEAT + 1)
    link.mended()


@pytest.mark.parametrize("kind, reason", [
    ("key", "heartbeats arrive that were made with another key"),
    ("release", "the peer's release has no format in common with this one")],
    ids=["key", "release"])
def test_a_peer_that_is_not_understood_is_named_and_makes_no_second_primary(link, kind, reason):
    primary, node = link.wait_synced()
    node.end()
    settings = link.settings[node]
    if kind == "key":
        node.put("pair.key", os.urandom(32))
    else:
        for relay in link.relays.values():
            relay.rewrite = lambda datagram: write_beat(
                link.key, read_beat(link.key, datagram)._replace(version=3, oldest=2))
    try:
        # One that has never met a peer, and prefers to, is the primary after a second's silence.
        for name in "store.img", "pair":
            (node.state / name).unlink(missing_ok=True)
        link.settings[node] = {**settings, "prefer": "primary"}
        link.run(node, node.build(SOURCE))
        node.wait(lambda: reason in detail(node) and reason in detail(primary))
        count = len(link.relays[node].beats)
        node.wait(lambda: len(link.relays[node].beats) > count + 1.5 / HEARTBEAT)
        assert (node.status()["role"], node.status()["synced"]) == ("standby", False)
        assert "is the primary" not in node.output() and primary.status()["role"] == "primary"
    finally:
        node.end()
        node.put("pair.key", link.key)
        link.settings[node] = settings
        for relay in link.relays.values():
            relay.rewrite = None
        link.run(node)
    link.mended()


def test_heartbeats_are_as_the_manual_says(steady):
    def settled():
        nodes = steady.wait_synced()
        beats = [[read_beat(steady.key, datagram) for datagram in steady.relays[node].beats[-20:]]
                 for node in nodes[::-1]]
        return all(sent[-1].flags & IN_STEP for sent in beats) and (*nodes, *beats)

    call = fresh_call(steady)
    primary, standby, ours, theirs = steady.watch(settled)
    for node, sent, flags in (primary, ours, PRIMARY | WAS_PRIMARY), (standby, theirs, PROMISE):
        beat = sent[-1]
        assert len(steady.relays[node].beats[-1]) == 108
        assert (beat.magic, beat.version, beat.oldest) == (b"HFHB", 1, 1)
        assert beat.flags == flags | IN_STEP | (PREFERRED if node is steady.a else 0)
        assert (beat.period, beat.epoch) == (steady.heartbeat * 1e9, epoch_of(node))
        assert sent[-2].stamp < beat.stamp
    assert ours[-1].echo_node == theirs[-1].node != ours[-1].node == theirs[-1].echo_node
    assert theirs[-2].echo in [beat.stamp for beat in ours]
    assert ours[-1].copy == next(frame.serial for plain in call.plain[DOWN]
                                 for frame in frames_of(plain) if frame.kind == BEGIN)


def test_a_standby_written_from_the_manual_is_served(link):
    primary, _ = link.wait_synced()
    hello, frames, pieces = greeting(os.urandom(24), version=2), [], b""
    # The real one must not call meanwhile, and be served in its place.
    done = threading.Event()
    link.impostors.append(lambda _: done.wait(60))
    with socket.create_connection(link.relays[primary].back, 60) as end, \
            end.makefile("rb") as stream:
        theirs = stream.read(32)
        assert theirs[:8] == b"HFST\1\0\1\0"
        end.sendall(hello + Cipher(link.key, hello, theirs).seal(bytes([ACK]) + bytes(24)))
        cipher = Cipher(link.key, theirs, hello)
        while END not in [frame.kind for frame in frames]:
            plain = cipher.open(read_record(stream))
            assert plain[0] in (FRAMES, PIECE)
            frames += frames_of(plain)
            if plain[0] == PIECE:
                _, size, offset = struct.unpack_from("<QQQ", plain, 1)
                assert offset == len(pieces) and not frames
                pieces += plain[25:]
    done.set()
    assert len(pieces) == size and b"\x7fELF" in pieces
    assert frames[0].kind == BEGIN and {(frame.magic, frame.version) for frame in frames} == {
        (b"HF", 1)}
    assert [frame.serial - frames[0].serial for frame in frames] == list(range(len(frames)))
