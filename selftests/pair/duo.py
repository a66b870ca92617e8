# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A pair on loopback with a rack of remote I/O, and the program that it runs."""

import contextlib
import signal
import time

from plc import Pair
from plc.controller import PolledPlc
from plc.pair import section
from plc.recorder import Recorder

# Generous, so that only what a test does can cause a takeover.
HEARTBEAT = 0.2
# Synchronous outputs wait for a standby that a loaded machine holds up.
TIMING = {"heartbeat": "200ms", "timeout": "5s"}
SAFE = 65535
SENSOR = 100  # the rack's register that %IW0 reads


def program(gain=2, variables=""):
    """%QW0 counts the scans since the last warm start, and %QW1 is ten times the gain."""
    return f"""
        PROGRAM Line
          VAR RETAIN n, batches : DINT; END_VAR
          VAR
            scans, setpoint, dropouts, quotient : DINT; divisor : DINT := 1; soak : TON;
            count AT %QW0 : UINT; output AT %QW1 : UINT; recipe AT %MW0 : UINT;
            sensor AT %IW0 : UINT; healthy AT %IX0.0 : BOOL;
            note : DINT; save : STORE_WRITE := (NAME := 'note');
            fetch : STORE_READ := (NAME := 'note');
            {variables}
          END_VAR
          n := n + 1;
          scans := scans + 1;
          count := DINT_TO_UINT(scans);
          output := 10 * {gain};
          quotient := n / divisor;
          soak(IN := TRUE, PT := T#1h);
          IF sensor = 0 OR NOT healthy THEN dropouts := dropouts + 1; END_IF;
          save(DATA := ADR(note), SIZE := SIZEOF(note));
          fetch(DATA := ADR(note), SIZE := SIZEOF(note));
        END_PROGRAM
        PROGRAM Accident
          VAR endless : BOOL; zero, x : DINT; END_VAR
          WHILE endless DO x := x + 1; END_WHILE;
          x := 1 / zero;
        END_PROGRAM
        CONFIGURATION plant
          VAR_GLOBAL mishap : BOOL; END_VAR
          RESOURCE cpu ON PLC
            TASK cyclic(INTERVAL := T#10ms, PRIORITY := 1);
            TASK once(SINGLE := mishap, PRIORITY := 2);
            PROGRAM main WITH cyclic : Line;
            PROGRAM accident WITH once : Accident;
          END_RESOURCE
        END_CONFIGURATION"""


class Duo(Pair):
    """`own` has further settings for one node. As a context, it ends all that it has started."""

    def __init__(self, folder, build):
        self.stack = contextlib.ExitStack()
        self.build = build
        self.app = build(program())
        self.rack = self.stack.enter_context(Recorder())
        self.rack.registers[SENSOR] = 7
        a, b = (self.stack.enter_context(PolledPlc(folder / name)) for name in "ab")
        super().__init__(a, b, more=self.wiring(), **TIMING)
        self.own = {a: "", b: ""}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stack.close()
        for node in self.a, self.b:
            self.check_output(node)

    @staticmethod
    def check_output(node):
        if node.process:
            print(node.output())
            assert "Sanitizer" not in node.output() and "runtime error" not in node.output()

    def wiring(self):
        poll = {"device": "rack", "table": "holding-registers"}
        return (section("task.cyclic", {"watchdog": "30s"})
                + section("device.rack", {"address": f"127.0.0.1:{self.rack.port}",
                                          "health": "%IX0.0", "timeout": "10s"})
                + section("poll.out", {**poll, "start": 0, "count": 2, "at": "%QW0", "safe": SAFE})
                + section("poll.in", {**poll, "start": SENSOR, "at": "%IW0", "interval": "20ms"}))

    def run(self, node, *words):
        self.check_output(node)
        return node.run(*words, settings=section("redundancy", self.settings[node]) + self.more
                        + self.own[node])

    def configure(self, **keys):
        for settings in self.settings.values():
            settings.update(keys)

    def begin(self, *words):
        """Returns a, which is then the primary, and b."""
        self.run(self.b)
        self.run(self.a, self.app, *words)
        assert self.wait_synced() == (self.a, self.b)
        return self.a, self.b

    def wait_following(self):
        """Until the standby has loaded the primary's application, too."""
        self.a.wait(lambda: self.a.status().get("application")
                    == self.b.status().get("application"))
        return self.wait_synced()

    def kill(self, primary):
        """Returns the new primary's status."""
        primary.end(signal.SIGKILL)
        return self.wait_role(self.other(primary), "primary")

    def kill_both(self):
        """So that neither learns of the other's end."""
        for number in signal.SIGSTOP, signal.SIGKILL:
            for node in self.a, self.b:
                node.send(number)
        for node in self.a, self.b:
            node.process.wait()

    def wait_writes(self, count=3):
        goal = len(self.rack.writes) + count
        self.a.wait(lambda: len(self.rack.writes) >= goal)

    def wait_live(self):
        """Returns the place, among the rack's writes, of one that the program has made."""
        self.a.wait(lambda: self.rack.writes and self.rack.writes[-1].values[0] != SAFE)
        return len(self.rack.writes) - 1

    def wait_safe(self):
        self.a.wait(lambda: self.rack.registers[:2] == [SAFE, SAFE])

    def assert_no_bump(self, since):
        """The outputs go on, and have neither gone back nor been safe."""
        self.wait_writes()
        counts = [write.values[0]
                  for write in sorted(self.rack.writes[since:], key=lambda write: write.stamp)]
        assert SAFE not in counts and counts == sorted(counts) and counts[0] < counts[-1]


def outlast_silence():
    """For showing that a takeover does not come."""
    time.sleep(5 * HEARTBEAT)


def detail(node):
    return node.status()["redundancy"]["detail"]


def refusal(node, *words):
    result = node.execute(*words)
    assert result.status == 1, result
    return result.stderr


@contextlib.contextmanager
def frozen(node):
    node.send(signal.SIGSTOP)
    try:
        yield
    finally:
        node.send(signal.SIGCONT)
