# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Failovers at random moments, as a Modbus device in the plant sees them.

A busy machine may hold a primary up until its standby takes over. That is one more failover, and
all that is asserted here holds for it too. HOLDFAST_SEED repeats a run's choices.
"""

import itertools
import os
import random
import signal
import time
from collections import namedtuple

import pytest

from plc import Pair
from plc.namespaces import LOSE_FRAMES, PLANT, Site
from plc.recorder import Recorder

FAILOVERS = 200

# None of it is retained. Each scan checks the last one's marks, a page apart, and a second task
# checks them from outside. An edition's extra variable moves the instance at an online change.
SOURCE = """
    PROGRAM Count
      VAR_EXTERNAL marks : ARRAY[0..7, 0..511] OF LINT; misread : DINT; END_VAR
      VAR
        {extra}
        n : DINT := 65000; broken : DINT; wanted : DINT := 1; i : DINT;
        trail : ARRAY[0..8191] OF DINT;
        count AT %QD0 : DINT; torn AT %QD1 : DINT; edition AT %QD2 : DINT; echo AT %QD3 : DINT;
      END_VAR
      FOR i := 0 TO 7 DO
        IF marks[i, 0] <> n - 65000 THEN broken := broken + 1; END_IF;
        marks[i, 0] := n + 1 - 65000;
      END_FOR;
      n := n + 1;
      trail[n * 67 MOD 8192] := n;
      count := n; torn := broken + misread; edition := {edition}; echo := wanted;
    END_PROGRAM
    PROGRAM Check
      VAR_EXTERNAL marks : ARRAY[0..7, 0..511] OF LINT; misread : DINT; END_VAR
      IF marks[0, 0] <> marks[7, 0] THEN misread := misread + 1; END_IF;
    END_PROGRAM
    CONFIGURATION c
      VAR_GLOBAL marks : ARRAY[0..7, 0..511] OF LINT; misread : DINT; END_VAR
      RESOURCE r ON PLC
        TASK fast(INTERVAL := T#3ms, PRIORITY := 1); PROGRAM main WITH fast : Count;
        TASK slow(INTERVAL := T#7ms, PRIORITY := 2); PROGRAM audit WITH slow : Check;
      END_RESOURCE
    END_CONFIGURATION"""

DEVICE = f"""
[device.recorder]
address = {PLANT}
timeout = 10s
[poll.outputs]
device = recorder
table = holding-registers
start = 0
count = 4
at = %QD0
[soft]
size = 1MiB
store-size = 4MiB
"""

Outputs = namedtuple("Outputs", "count torn edition echo")


def outputs(write):
    return Outputs(*(high << 16 | low for high, low in zip(write.values[::2], write.values[1::2])))


class Trial:
    def __init__(self, site, device, seed, **settings):
        self.device = device
        self.random = random.Random(seed)
        # With so long a timeout, a standby that is merely held up stays in step.
        self.pair = Pair(site.a, site.b, site.paths, DEVICE, heartbeat="15ms", timeout="20s",
                         ring_size="256KiB", **settings)
        sources = [SOURCE.format(edition=1, extra=""),
                   SOURCE.format(edition=2, extra="more : ARRAY[0..99] OF LINT;")]
        self.editions = {number: site.a.build(text, f"edition{number}")
                         for number, text in enumerate(sources, 1)}
        self.edition = self.wanted = 1
        self.pair.run(site.b)
        self.pair.run(site.a, self.editions[1])
        self.pair.wait_synced()
        self.since = site.a.wait(lambda: [w for w in device.writes if any(w.values)])[0].stamp

    def command(self, *words):
        """On the primary, until it says that it is done. Returns it and its standby."""
        def attempt():
            nodes = self.pair.wait_synced()
            return not nodes[0].execute(*words).status and nodes

        return self.pair.a.wait(attempt)

    def prelude(self, kind):
        if kind == "change":
            self.edition = 3 - self.edition
            return self.command("change", self.editions[self.edition])
        if kind == "write":
            self.wanted += 1
            return self.command("set", "main.wanted", str(self.wanted))
        nodes = self.pair.wait_synced()
        time.sleep(self.random.uniform(0, 0.015))
        return nodes

    def driven_by(self, node, since):
        """Its outputs, once it has shown a scan of its own."""
        def fresh():
            last = [w for w in self.device.writes[-2:] if w.stamp > since and w.peer[0] == node.lan]
            return len({w.values for w in last}) == 2 and outputs(last[-1])

        return node.wait(fresh)

    def fail_over(self, way, prelude):
        """Returns False if the way was refused, because the roles had just changed anyway."""
        old, new = self.prelude(prelude)
        since = time.time_ns()
        if way == "switchover":
            if self.random.choice((old, new)).execute("switchover").status:
                return False
        elif way == "power":
            old.send(signal.SIGPWR)
        elif way == "end":
            assert old.end() == 0
        else:
            if way == "crash":
                new.namespace.nft(LOSE_FRAMES)
                time.sleep(self.random.uniform(0.004, 0.015))
            old.end(signal.SIGKILL)
        assert "Sanitizer" not in old.output() and "runtime error" not in old.output()
        # Or it is back while the standby still waits for it.
        if way == "kill" and self.random.random() < 0.3:
            self.pair.run(old)
        seen = self.driven_by(new, since)
        if way == "crash":
            new.namespace.nft()
        if old.exit_status() is not None:
            self.pair.run(old)
        assert (seen.edition, seen.echo) == (self.edition, self.wanted), "a command was lost"
        return True

    def history(self):
        return sorted((w for w in list(self.device.writes) if w.stamp >= self.since),
                      key=lambda write: write.stamp)


def steps_back(history):
    """A safe value is zero, so it is a step back too."""
    return [(before, after) for before, after in itertools.pairwise(history)
            if outputs(after).count < outputs(before).count]


@pytest.fixture
def new_trial(tmp_path):
    seed = int(os.environ.get("HOLDFAST_SEED", random.randrange(2**32)))
    print(f"HOLDFAST_SEED={seed}")
    with Site(tmp_path) as site, Recorder(site.plant.listen(502)) as device:
        yield lambda **settings: Trial(site, device, seed, **settings)
        print(site.a.output(), site.b.output(), sep="\n")


def test_no_failover_loses_a_scan(new_trial):
    trial = new_trial()
    done = 0
    while done < FAILOVERS:
        way, = trial.random.choices(("kill", "crash", "power", "end", "switchover"),
                                    (10, 4, 2, 2, 2))
        prelude, = trial.random.choices((None, "write", "change"), (7, 2, 1))
        print(done, way, prelude, time.time_ns())
        done += trial.fail_over(way, prelude)

    history = trial.history()
    assert not steps_back(history)
    assert not [write for write in history if outputs(write).torn]
    # A node makes a new connection for each turn, so none may come back after another's write.
    assert not [(before, after) for before, after in itertools.pairwise(history)
                if after.connection < before.connection]
    turns = len(list(itertools.groupby(write.peer[0] for write in history)))
    print(f"{turns - 1} failovers in {len(history)} writes")
    assert turns > FAILOVERS

    primary, standby = trial.command("stop")
    digest = primary.ask("digest").stdout
    assert standby.ask("digest").stdout == digest
    assert standby.number("main.n") >= outputs(history[-1]).count > 65536
    trial.command("set", "main.trail[8191]", "-1")
    assert primary.ask("digest").stdout == standby.ask("digest").stdout != digest


def test_an_asynchronous_pair_goes_back_by_its_lag(new_trial):
    trial = new_trial(mode="asynchronous")
    for _ in range(10):
        trial.fail_over("crash", None)
        if steps_back(trial.history()):
            break
    assert steps_back(trial.history())
    assert not [write for write in trial.history() if outputs(write).torn]
