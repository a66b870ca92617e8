# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The link as docs/internals/redundancy-protocol.md describes it, and a relay that can spoil it."""

import collections
import contextlib
import hashlib
import itertools
import socket
import struct
import threading
from dataclasses import dataclass, field
from typing import Callable

from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from plc import free_port

PRIMARY, IN_STEP, PROMISE, WAS_PRIMARY, PREFERRED = (1 << bit for bit in range(5))
FRAMES, PIECE, ACK = 1, 2, 3
BEGIN, PAGE, END, COMMIT = 1, 2, 3, 4
DOWN, UP = "to the standby", "to the primary"

BEAT = struct.Struct("<4sHHIQqQqqQqQ")
Beat = collections.namedtuple(
    "Beat", "magic version oldest flags node stamp echo_node echo period epoch clock copy")
Frame = collections.namedtuple("Frame", "magic version kind words serial commit clock")


def blake(key, data):
    return hashlib.blake2b(data, key=key, digest_size=32).digest()


def read_beat(key, datagram):
    assert blake(key, datagram[:-32]) == datagram[-32:]
    return Beat(*BEAT.unpack_from(datagram))


def write_beat(key, beat, more=b""):
    body = BEAT.pack(*beat) + more
    return body + blake(key, body)


def greeting(nonce, version=1, oldest=1):
    return struct.pack("<4sHH24s", b"HFST", version, oldest, nonce)


def read_record(stream):
    """As it is on the wire. Empty at the end."""
    head = stream.read(8)
    if len(head) < 8:
        return b""
    length, inverted = struct.unpack("<II", head)
    assert length ^ inverted == 0xffffffff
    rest = stream.read(length + 16)
    return head + rest if len(rest) == length + 16 else b""


def frames_of(plain):
    at = 1
    while plain[0] == FRAMES and at < len(plain):
        frame = Frame(*struct.unpack_from("<2sBBIQQq", plain, at))
        at += 8 * frame.words
        assert struct.unpack_from("<Q", plain, at - 16)[0] ^ frame.serial == 2**64 - 1
        yield frame


class Cipher:
    """One direction of one connection."""

    def __init__(self, key, sender, receiver):
        self.aead = ChaCha20Poly1305(blake(key, sender + receiver))
        self.opened, self.sealed = itertools.count(), itertools.count()

    def open(self, record):
        return self.aead.decrypt(next(self.opened).to_bytes(12, "little"), record[8:], None)

    def seal(self, plain):
        return (struct.pack("<II", len(plain), len(plain) ^ 0xffffffff) +
                self.aead.encrypt(next(self.sealed).to_bytes(12, "little"), plain, None))


@dataclass
class Trap:
    """Gives `damage` the first record that `wants` accepts and the next, and sends its result.

    With `resealed` it gets their contents, as from a peer that has the key and is faulty.
    """

    direction: str
    wants: Callable
    damage: Callable
    resealed: bool = False
    victim: "Call | None" = None


@dataclass(repr=False)
class Call:
    """Keeps the start of what each end sent: its greeting, and records as they were sealed."""

    sockets: list
    sent: dict = field(default_factory=lambda: {DOWN: [], UP: []})
    plain: dict = field(default_factory=lambda: {DOWN: [], UP: []})
    over: bool = False

    def hang_up(self):
        self.over = True
        for end in self.sockets:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


def spawn(function, *arguments):
    threading.Thread(target=function, args=arguments, daemon=True).start()


class Relay:
    """Stands before one node's port, for the heartbeats that it is sent and the calls it gets."""

    KEPT = 200

    def __init__(self):
        self.key = None
        self.front, self.back = (("127.0.0.1", free_port()) for _ in range(2))
        self.listener = socket.create_server(self.front)
        self.datagrams = socket.socket(type=socket.SOCK_DGRAM)
        self.datagrams.bind(self.front)
        self.beats, self.calls = [], []
        self.traps = []
        self.impostors = []  # each answers one call, in place of the node
        self.rewrite = None  # for each heartbeat
        self.flowing = threading.Event()  # while it is clear, the standby is sent no record
        self.flowing.set()
        spawn(self._accept)
        spawn(self._carry_beats)

    def close(self):
        self.flowing.set()
        for end in self.listener, self.datagrams:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()
        self.hang_up()

    def hang_up(self):
        for call in list(self.calls):
            call.hang_up()

    def inject(self, datagram):
        self.datagrams.sendto(datagram, self.back)

    def _carry_beats(self):
        with contextlib.suppress(OSError):
            while datagram := self.datagrams.recv(1024):
                self.beats.append(datagram)
                self.inject((self.rewrite or bytes)(datagram))

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                spawn(self._answer, self.listener.accept()[0])

    def _answer(self, caller):
        with contextlib.suppress(OSError), caller, socket.socket() as called:
            if self.impostors:
                self.impostors.pop()(caller)
                return
            called.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 << 10)
            called.connect(self.back)
            call = Call([caller, called])
            self.calls.append(call)
            for direction, end in (UP, caller), (DOWN, called):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                call.sent[direction].append(end.recv(32, socket.MSG_WAITALL))
            called.sendall(call.sent[UP][0])
            caller.sendall(call.sent[DOWN][0])
            spawn(self._carry, call, UP, DOWN, caller, called)
            self._carry(call, DOWN, UP, called, caller)

    def _carry(self, call, direction, opposite, source, sink):
        cipher = Cipher(self.key, call.sent[direction][0], call.sent[opposite][0])
        with contextlib.suppress(OSError), source.makefile("rb") as stream:
            while record := read_record(stream):
                plain = cipher.open(record)
                if len(call.plain[direction]) < self.KEPT:
                    call.sent[direction].append(record)
                    call.plain[direction].append(plain)
                trap = next((trap for trap in self.traps if not trap.victim and
                             trap.direction == direction and trap.wants(call, plain)), None)
                if not trap:
                    records = [cipher.seal(plain)]
                elif not (record := read_record(stream)):
                    break
                else:
                    two = plain, cipher.open(record)
                    records = (map(cipher.seal, trap.damage(*two)) if trap.resealed else
                               trap.damage(*map(cipher.seal, two)))
                    trap.victim = call
                if direction == DOWN:
                    self.flowing.wait()
                sink.sendall(b"".join(records))
        call.hang_up()
