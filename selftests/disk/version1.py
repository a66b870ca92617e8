# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A store of version 1, built from docs/internals/store-format.md alone.

Every release has to open it.
"""

import hashlib
import struct

BLOCK, PAYLOAD, MASK = 4096, 16376, 2**64 - 1
IDENTITY = 0x1122334455667788
UNITS, PRIORITY_UNITS, LANES, LANE_BLOCKS = 34, 118, 146, 27
WRITING, WHOLE, CUT = 1, 2, 3


def noise(word, size):
    return hashlib.shake_128(word.encode()).digest(size)


RECIPE, EVENTS, NEW_EVENTS = noise("recipe", 40000), noise("events", 77), noise("new", 20000)
DESCRIPTION, FIRST_IMAGE = noise("description", 21), noise("image", 8 * 600)
IMAGE = FIRST_IMAGE[:16] + b"A" * 16 + FIRST_IMAGE[32:-8] + b"B" * 8
RECORD = struct.pack("<qIIqII80s", 5, 1, 2, 6, 3, 4, b"Main")


def term(index, value):
    x = (value + (index + 1) * 0x9e3779b97f4a7c15) & MASK
    for _ in range(2):
        x = (x ^ x >> 32) * 0xd6e8feb86659fd93 & MASK
    return x ^ x >> 32


def padded(data):
    return data + bytes(-len(data) % 8)


def checksum(data, start=0):
    terms = (term(i, word) for i, (word,) in enumerate(struct.iter_unpack("<Q", padded(data))))
    return struct.pack("<Q", sum(terms, start) & MASK)


def sealed(data, size):
    data = data.ljust(size - 8, b"\0")
    return data + checksum(data)


def label(version=1):
    return sealed(struct.pack("<8sIIQ6Iq", b"HLFSTORE", version, 256, IDENTITY, 8, 8, 21, 7, 4,
                              LANE_BLOCKS, 1), 64)


def version(slot, serial, name, data, units, state, written=None):
    """Yields blocks. With the state WRITING, there is no second header."""
    written = len(data) if written is None else written
    key = 1000 + serial

    def header(kind, length, extents):
        return sealed(struct.pack("<8sQQQq4I96s", b"HFOBJECT", IDENTITY, serial, key, 100 + serial,
                                  kind, len(data), length, len(extents), name)
                      + b"".join(struct.pack("<II", unit, 1) for unit in extents), BLOCK)

    yield 2 + 2 * slot, header(WRITING, 0, units)
    if state != WRITING:
        yield 3 + 2 * slot, header(state, written, units if state == WHOLE else [])
    for at, unit in zip(range(0, written, PAYLOAD), units):
        part = data[at:at + PAYLOAD]
        yield (UNITS if slot < 8 else PRIORITY_UNITS) + 4 * unit, \
            checksum(part, term(at, key)) + part


def lane(number, generation, image, *changes):
    block = LANES + number * LANE_BLOCKS + 1
    for index, payload in enumerate([padded(DESCRIPTION) + image, *changes]):
        header = sealed(struct.pack("<8sQQQqq4I", b"HCHECKPT", IDENTITY, generation, 7 * generation,
                                    200 + index, 300 + index, index, len(payload) // 8,
                                    len(DESCRIPTION), len(image) // 8) + RECORD, 256)
        if not index:
            yield block - 1, header
        whole = header + payload + checksum(header + payload)
        yield block, whole
        block += -(-len(whole) // BLOCK)


def pieces():
    """Pairs of a block's number and the bytes that start there."""
    yield from [(0, label()), (1, label())]
    yield from version(0, 1, b"recipe", b"superseded", [3], WHOLE)
    yield from version(1, 2, b"recipe", RECIPE, [19, 20, 1], WHOLE)
    yield from version(2, 3, b"recipe", RECIPE[::-1], [4, 5, 6], CUT, PAYLOAD)
    yield from version(3, 4, b"empty", b"", [], WHOLE)
    yield from version(8, 5, b"events", EVENTS, [6], WRITING)
    yield from version(15, 6, b"events", NEW_EVENTS, [0, 1], WRITING, PAYLOAD)
    yield from lane(3, 8, bytes(8))
    yield from lane(0, 9, FIRST_IMAGE, struct.pack("<II", 2, 2) + b"A" * 16,
                    struct.pack("<II", 599, 1) + b"B" * 8)


def store(blocks=256):
    disk = bytearray(blocks * BLOCK)
    for block, data in pieces():
        disk[block * BLOCK:block * BLOCK + len(data)] = data
    return disk
