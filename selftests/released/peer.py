# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The other node of a pair, written from the manual and from none of the product.

It follows docs/internals/redundancy-protocol.md. It plays a standby to record what a primary sends,
and a primary to send such a recording again.
"""

import collections
import contextlib
import hashlib
import itertools
import os
import socket
import struct
import threading

from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

KEY = bytes(range(32))
NODE_PORT, PEER_PORT = 7701, 7702
SETTINGS = f"""[redundancy]
listen = 127.0.0.1:{NODE_PORT}
peer = 127.0.0.1:{PEER_PORT}
key-file = pair.key
mode = asynchronous
heartbeat = 400ms
"""

PRIMARY, IN_STEP, PROMISE, WAS_PRIMARY, PREFERRED, BLANK = (1 << bit for bit in range(6))
FRAMES, BUNDLE, ACKNOWLEDGEMENT = 1, 2, 3
BEGIN, PAGE, END, COMMIT, SWITCH = range(1, 6)

HEARTBEAT = struct.Struct("<4sHHIQqQqqQqQ")
Heartbeat = collections.namedtuple(
    "Heartbeat", "magic version oldest flags node stamp echo_node echo period epoch clock copy")
Frame = collections.namedtuple("Frame", "kind serial commit body")


def sign(data):
    return hashlib.blake2b(data, key=KEY, digest_size=32).digest()


def parse_heartbeat(datagram):
    assert sign(datagram[:-32]) == datagram[-32:]
    return Heartbeat(*HEARTBEAT.unpack_from(datagram))


class Heartbeats:
    """As a context, a thread sends `own` again and again. `heard` is the node's last datagram."""

    def __init__(self, network, own):
        self.own, self.heard = own, None
        self._socket = network.socket(kind=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", PEER_PORT))
        self._socket.setblocking(False)
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ending.set()
        self._thread.join()
        self._socket.close()

    def flags(self):
        return parse_heartbeat(self.heard).flags if self.heard else 0

    def _run(self):
        stamps = itertools.count(self.own.stamp)
        while not self._ending.wait(0.02):
            with contextlib.suppress(BlockingIOError):
                while True:
                    self.heard = self._socket.recv(512)
            beat = self.own._replace(stamp=next(stamps))
            if self.heard:
                last = parse_heartbeat(self.heard)
                beat = beat._replace(echo_node=last.node, echo=last.stamp)
            body = HEARTBEAT.pack(*beat)
            self._socket.sendto(body + sign(body), ("127.0.0.1", NODE_PORT))


class Stream:
    """Exchanges greetings on a connection, and then sends and receives records in the clear."""

    def __init__(self, connection):
        self._connection = connection
        own = b"HFST" + struct.pack("<HH", 1, 1) + os.urandom(24)
        connection.sendall(own)
        theirs = self._take(len(own))
        assert theirs[:4] == b"HFST" and theirs[6:8] == struct.pack("<H", 1)
        self._sealer = ChaCha20Poly1305(sign(own + theirs))
        self._opener = ChaCha20Poly1305(sign(theirs + own))
        self._sent, self._received = itertools.count(), itertools.count()

    def _take(self, size):
        data = b""
        while len(data) < size:
            more = self._connection.recv(size - len(data))
            assert more, "the node closed the stream"
            data += more
        return data

    def send(self, record):
        sealed = self._sealer.encrypt(next(self._sent).to_bytes(12, "little"), record, None)
        self._connection.sendall(struct.pack("<Ii", len(record), ~len(record)) + sealed)

    def receive(self):
        size, inverted = struct.unpack("<Ii", self._take(8))
        assert inverted == ~size
        return self._opener.decrypt(next(self._received).to_bytes(12, "little"),
                                    self._take(size + 16), None)


def checksum(words):
    """The one that docs/internals/persistent-ram.md defines."""
    total, mask = 0, 2**64 - 1
    for index, word in enumerate(words, 1):
        x = word + index * 0x9e3779b97f4a7c15 & mask
        for _ in range(2):
            x = (x ^ x >> 32) * 0xd6e8feb86659fd93 & mask
        total += x ^ x >> 32
    return total & mask


def frames(*records):
    """Checks and yields each frame in these records."""
    for record in records:
        at = 1
        while record[0] == FRAMES and at < len(record):
            magic, version, kind, count = struct.unpack_from("<2sBBI", record, at)
            words = struct.unpack_from(f"<{count}Q", record, at)
            assert (magic, version) == (b"HF", 1)
            assert words[-2:] == (words[1] ^ 2**64 - 1, checksum(words[:-1]))
            yield Frame(kind, words[1], words[2], words[4:-2])
            at += 8 * count


def memory_digest(records):
    """What `holdfast digest` must print for the data memory that these records leave."""
    memory, serial = bytearray(), None
    for frame in frames(*records):
        assert serial is None or frame.serial == serial + 1
        serial = frame.serial
        if frame.kind == BEGIN:
            memory = bytearray(frame.body[1])
            continue
        body = frame.body[frame.kind == SWITCH:]
        while body:
            count, index = divmod(body[0], 2**32)
            struct.pack_into(f"<{count}Q", memory, 8 * index, *body[1:1 + count])
            body = body[1 + count:]
    return hashlib.blake2b(memory, digest_size=32).hexdigest()


def bundles(records):
    """For each application bundle in these records, the layout and the file of each program."""
    pieces = collections.defaultdict(bytes)
    for record in records:
        if record[0] == BUNDLE:
            tag, _, offset = struct.unpack_from("<3Q", record, 1)
            pieces[tag] = pieces[tag][:offset] + record[25:]
    return [list(_programs(bundle)) for bundle in pieces.values()]


def _programs(bundle):
    while bundle:
        file_size, roots, size, areas = struct.unpack_from("<4I", bundle, 16)
        table = struct.unpack_from(f"<{36 + 16 + roots}I", bundle, 32)
        start = 32 + 4 * len(table)
        yield {"memory": size, "areas": table[:2 * areas], "task_areas": table[36:52],
               "roots": table[52:],
               "file": hashlib.sha256(bundle[start:start + file_size]).hexdigest()}
        bundle = bundle[start + file_size:]
