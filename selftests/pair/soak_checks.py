# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What watches a soak from outside: the device on the outputs, Modbus clients, and /proc."""

import os
import statistics
import struct
import threading
import time
from collections import Counter, namedtuple
from pathlib import Path

from plc import Modbus, ModbusError

MODBUS_PORT = 1502
ML0 = 4096
SLOTS = 9  # the first %ML that a client writes
WRITERS = 3
BOTH_HALVES = 2**32 + 1

Outputs = namedtuple("Outputs", "counts edition valve echo")


def lints(registers):
    return struct.unpack(f">{len(registers) // 4}q", struct.pack(f">{len(registers)}H", *registers))


def whole_counts(values):
    """The three tasks' counts of scans, from the start of soak.st's %ML or %QL."""
    assert values[0:3] == values[3:6], f"a torn scan: {values}"
    assert not any(values[6:9]), f"the program saw a torn scan or write: {values}"
    return values[0:3]


def outputs(write):
    values = lints(write.values)
    return Outputs(whole_counts(values), *values[9:])


class Field:
    """Judges the writes that reached the device, in the order in which they arrived."""

    def __init__(self, device):
        self.device = device
        self.tally = Counter()
        self.last = None
        self.counts = 0, 0, 0
        self.blackouts = [[0, None]]  # from and until when the outputs may be safe
        self.thaws = []  # (when, address) of each primary that was frozen

    def judge(self, before):
        """And forget them. A thread of the device may be late to record a recent one."""
        writes, count = self.device.writes, len(self.device.writes)
        ready = sorted(writes[:count], key=lambda write: write.stamp)
        writes[:count] = [write for write in ready if write.stamp >= before]
        self.device.requests.clear()
        for write in ready:
            if write.stamp < before:
                self._judge(write)

    def _judge(self, write):
        counts = outputs(write).counts
        self.tally["outputs"] += 1
        # A node makes a new connection for each turn.
        if self.last and write.connection < self.last.connection:
            self._excuse(write)
            return
        if self.last and write.peer[0] != self.last.peer[0]:
            self.tally["changes of writer"] += 1
        self.last = write
        if not any(write.values):
            assert any(start <= write.stamp <= (end or write.stamp)
                       for start, end in self.blackouts), f"safe values with a node up: {write}"
            return
        assert all(now >= then for now, then in zip(counts, self.counts)), \
            f"a scan that reached the outputs was lost: {self.counts}, then {counts} in {write}"
        self.counts = counts

    def _excuse(self, write):
        """The manual's one exception: the write that a frozen primary was about to make."""
        thaws = [thaw for thaw in self.thaws if thaw[0] <= write.stamp]
        assert thaws and thaws[-1][1] == write.peer[0], f"two writers: {self.last}, then {write}"
        self.thaws = self.thaws[len(thaws):]
        self.tally["late writes of a frozen primary"] += 1


class Client(threading.Thread):
    """An HMI that turns to the other node whenever one fails it. It only reads, with no `slot`."""

    def __init__(self, connect, nodes, slot=None):
        super().__init__(daemon=True)
        self.connect, self.nodes, self.slot = connect, list(nodes), slot
        self.tally = Counter()
        self.acknowledged = 0
        self.failure = None
        self.ending = threading.Event()

    def run(self):
        try:
            while not self.ending.wait(0.05):
                reads = self.tally["Modbus reads"]
                try:
                    with Modbus(self.connect(self.nodes[0])) as line:
                        while not self.ending.wait(0.02):
                            self.read(line)
                            if self.slot is not None:
                                self.write(line)
                except ModbusError as refusal:
                    # A daemon that has only just started has no program yet.
                    new = reads == self.tally["Modbus reads"]
                    assert refusal.code in ((1, 4, 6) if new else (1, 6)), refusal
                except OSError:
                    pass
                self.nodes.reverse()
        except Exception as failure:
            self.failure = failure

    def close(self):
        self.ending.set()
        self.join()

    def check(self, registers):
        values = lints(registers)
        whole_counts(values)
        assert not any(value % BOTH_HALVES for value in values[SLOTS:]), f"a torn write: {values}"
        self.tally["Modbus reads"] += 1
        return values

    def read(self, line):
        self.check(line.registers(ML0, 4 * (SLOTS + 2 * WRITERS)))

    def write(self, line):
        """To its two places in turn, so that the reply shows what became of the write before."""
        number = self.acknowledged + 1
        values = self.check(line.write_and_read(
            ML0 + 4 * (self.slot + number % 2), divmod(number, 65536) * 2,
            ML0, 4 * (SLOTS + 2 * WRITERS)))
        held = sorted(value // BOTH_HALVES for value in values[self.slot:self.slot + 2])
        assert held == [number - 1, number], f"acknowledged write {number - 1} was lost: {held}"
        self.acknowledged = number
        self.tally["acknowledged Modbus writes"] += 1


Usage = namedtuple("Usage", "resident_kib descriptors mappings threads")
# For its first rounds a daemon's heap still grows, each time by a copy of the data memory. With
# too few samples to leave those out, only a gross leak shows.
WARM_UP = 15
SLACK, GROSS = Usage(512, 0, 0, 0), Usage(6144, 6, 16, 1)


def usage(pid):
    """The least of a few looks, since connections and their threads come and go."""
    def look():
        time.sleep(0.03)
        return (int((proc / "statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") // 1024,
                len(os.listdir(proc / "fd")), (proc / "maps").read_text().count("\n"),
                len(os.listdir(proc / "task")))

    proc = Path(f"/proc/{pid}")
    return Usage(*map(min, zip(*(look() for _ in range(5)))))


def check_flat(samples):
    """The median of the last quarter of a daemon's samples, against the most in the second."""
    quarter = max(len(samples) // 4, 1)
    early = Usage(*map(max, zip(*samples[len(samples) // 4:][:quarter])))
    late = Usage(*map(statistics.median_low, zip(*samples[-quarter:])))
    slack = SLACK if quarter >= WARM_UP else GROSS
    print(f"over {len(samples)} rounds, from {early} to {late}; it may rise by {tuple(slack)}")
    assert all(now <= then + more for now, then, more in zip(late, early, slack)), "it grows"
