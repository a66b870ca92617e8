# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""make soak: a pair on soft devices with everything on at once, and trouble in random order.

A round has each kind of event once. A daemon that is killed starts afresh, so each node in turn is
spared the kills for a long stretch, over which its use of memory is judged.
"""

import argparse
import contextlib
import os
import random
import signal
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

from etcd import Etcd
from plants import SOAK
from plc import Pair
from plc.namespaces import LOSE_FRAMES, PLANT, Site
from plc.pair import section
from plc.recorder import Recorder
from soak_checks import MODBUS_PORT, SLOTS, WRITERS, Client, Field, check_flat, outputs, usage

# A frozen daemon is taken for hung only after all of its retries, and none is frozen for so long.
LONG_TIMEOUTS = {"retries": 100, "commit_watchdog": "30s"}
SETTINGS = (section("task.fast", {"watchdog": "300ms", **LONG_TIMEOUTS})
            + section("task.middle", {"watchdog": "300ms", **LONG_TIMEOUTS})
            + section("task.slow", {"watchdog": "100ms", **LONG_TIMEOUTS})
            + section("modbus", {"listen": f"0.0.0.0:{MODBUS_PORT}"})
            + section("device.field", {"address": PLANT, "timeout": "10s"})
            + section("poll.outputs", {"device": "field", "table": "holding-registers", "start": 0,
                                       "count": 12, "at": "%QL0"})
            + section("soft", {"size": "1MiB", "store_size": "8MiB"}))


class Soak:
    """As a context, it ends all that it has started."""

    def __init__(self, folder, seed):
        self.random = random.Random(seed)
        self.events = Counter()
        self.spared = None
        self.edition, self.valve, self.order, self.persistent = 1, 0, 0, False
        with contextlib.ExitStack() as stack:
            self.start(folder, stack)
            self.stack = stack.pop_all()

    def start(self, folder, stack):
        site = stack.enter_context(Site(folder))
        etcd = stack.enter_context(contextlib.closing(Etcd(folder / "etcd", site.plant, PLANT)))
        self.field = Field(stack.enter_context(Recorder(site.plant.listen(502))))
        self.nodes = site.a, site.b
        # With so long a timeout, a standby that is merely held up stays in step.
        self.pair = Pair(*self.nodes, site.paths, SETTINGS, heartbeat="100ms", timeout="20s",
                         ring_size="1MiB", witness=etcd.url)
        # The second edition's instance is larger, and has to move.
        second = (SOAK.read_text().replace("edition := 1", "edition := 2")
                  .replace("(* more *)", "more : ARRAY[0..999] OF LINT;"))
        self.editions = {1: site.a.build(SOAK, "first"), 2: site.a.build(second, "second")}
        self.pair.run(site.b)
        self.pair.run(site.a, self.editions[1])
        lock = threading.Lock()

        def connect(node):
            with lock:
                line = site.plant.socket()
            try:
                line.settimeout(10)
                line.connect((node.lan, MODBUS_PORT))
            except OSError:
                line.close()
                raise
            return line

        self.clients = [Client(connect, self.nodes, SLOTS + 2 * i) for i in range(WRITERS)]
        self.clients += [Client(connect, self.nodes), Client(connect, self.nodes[::-1])]
        for client in self.clients:
            client.start()
            stack.callback(client.close)
        self.settle()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.stack.close()
        for node in self.nodes if failure else ():
            print(f"{node.folder.name} said:", *node.output().splitlines()[-40:], sep="\n")

    def wait(self, condition):
        def checked():
            for client in self.clients:
                if client.failure:
                    raise client.failure
            return condition()

        return self.pair.a.wait(checked)

    def settle(self):
        """Until the pair is in step, every task scans and every writer has been answered."""
        def fresh():
            return [outputs(write) for write in self.field.device.writes[-1:]
                    if write.stamp > since and any(write.values)]

        self.pair.wait_synced()
        since = time.time_ns()
        marks = [(client, client.acknowledged) for client in self.clients[:WRITERS]]
        first, = self.wait(fresh)
        seen, = self.wait(lambda: [now for now in fresh()
                                   if all(map(int.__gt__, now.counts, first.counts))])
        self.wait(lambda: all(client.acknowledged > mark for client, mark in marks))
        self.field.blackouts[-1][1] = self.field.blackouts[-1][1] or time.time_ns()
        assert seen[1:] == (self.edition, self.valve, self.order), f"a command was lost: {seen}"

    def command(self, *words):
        """On the primary, until it says that it is done: the roles may just have changed."""
        self.wait(lambda: not self.pair.wait_synced()[0].execute(*words).status)

    def make_primary(self, node):
        self.wait(lambda: self.pair.wait_synced()[0] is node or node.execute("switchover") is None)

    def victim(self, role):
        """A node that may be killed, in the primary's role (0) or the standby's (1)."""
        if self.spared:
            self.make_primary(self.spared if role else self.pair.other(self.spared))
            self.settle()
            return self.pair.other(self.spared)
        return self.pair.wait_synced()[role]

    def restart(self, *nodes):
        for node in nodes:
            node.process.wait()
            assert "Sanitizer" not in node.output() and "runtime error" not in node.output()
            self.pair.run(node)

    def signal_both(self, *numbers):
        """Neither learns what strikes the other. A force that is not persistent would end."""
        if self.valve and not self.persistent:
            self.unforce()
        self.field.blackouts.append([time.time_ns(), None])
        for number in signal.SIGSTOP, *numbers:
            for node in self.nodes:
                node.send(number)

    def freeze(self, node, until):
        node.send(signal.SIGSTOP)
        until()
        self.field.thaws.append((time.time_ns(), node.lan))
        node.send(signal.SIGCONT)

    def online_change(self):
        self.edition = 3 - self.edition
        self.command("change", self.editions[self.edition])

    def change_and_undo(self):
        self.online_change()
        self.settle()
        self.edition = 3 - self.edition
        # An undo that was cut short may have been made, and a second one would take it back.
        if (result := self.pair.wait_synced()[0].execute("undo")).status:
            assert "standby" in result.stderr or "primary" in result.stderr, result
            self.command("change", self.editions[self.edition])

    def set(self):
        self.order += 1
        self.command("set", "main.order", str(self.order))

    def force(self):
        self.valve, self.persistent = self.random.randrange(1, 1000), self.random.random() < 0.5
        self.command("force", "main.valve", str(self.valve), *["--persist"] * self.persistent)

    def unforce(self):
        self.valve = 0
        self.command("unforce", "--all")

    def overrun_and_retry(self):
        def retried():
            primary = self.pair.wait_synced()[0]
            task = primary.task("slow")
            time.sleep(self.random.uniform(0, 0.037))
            self.freeze(primary, lambda: time.sleep(0.11))
            self.settle()
            return primary.task("slow")["retries"] > task["retries"]

        self.command("set", "third.rounds", "15_000_000")
        self.wait(retried)
        self.command("set", "third.rounds", "0")

    def primary_stalled(self):
        self.freeze(self.pair.wait_synced()[0], lambda: time.sleep(self.random.uniform(0.02, 0.3)))

    def primary_frozen_until_takeover(self):
        primary, standby = self.pair.wait_synced()
        self.freeze(primary, lambda: self.pair.wait_role(standby, "primary"))

    def standby_stalled(self):
        self.freeze(self.pair.wait_synced()[1], lambda: time.sleep(self.random.uniform(0.02, 0.6)))

    def switchover(self):
        self.make_primary(self.pair.wait_synced()[1])

    def dip(self, role):
        node = self.pair.wait_synced()[role]
        before = node.output().count("power")
        node.send(signal.SIGPWR)
        self.wait(lambda: node.output().count("power") > before)
        self.wait(lambda: node.status()["role"] == "standby")

    def primary_power_dip(self):
        self.dip(0)

    def standby_power_dip(self):
        self.dip(1)

    def both_power_dip(self):
        self.signal_both(signal.SIGPWR, signal.SIGCONT)
        time.sleep(0.3)

    def primary_killed(self):
        """It is back while the standby still waits for it, or soon after."""
        node = self.victim(0)
        node.send(signal.SIGKILL)
        time.sleep(self.random.uniform(0, 0.3))
        self.restart(node)

    def primary_killed_with_frames_lost(self):
        node = self.victim(0)
        standby = self.pair.other(node)
        standby.namespace.nft(LOSE_FRAMES)
        time.sleep(0.06)
        node.send(signal.SIGKILL)
        self.pair.wait_role(standby, "primary")
        standby.namespace.nft()
        self.restart(node)

    def standby_killed(self):
        node = self.victim(1)
        node.send(signal.SIGKILL)
        self.restart(node)

    def both_killed(self):
        self.signal_both(signal.SIGKILL)
        self.restart(*self.random.sample(self.nodes, 2))

    def round(self, pause):
        events = [self.online_change, self.change_and_undo, self.set, self.force, self.unforce,
                  self.overrun_and_retry, self.primary_stalled, self.standby_stalled,
                  self.primary_frozen_until_takeover, self.switchover, self.primary_power_dip,
                  self.standby_power_dip, self.both_power_dip, self.primary_killed,
                  self.primary_killed_with_frames_lost, self.standby_killed]
        events += [] if self.spared else [self.both_killed]
        for event in self.random.sample(events, len(events)):
            time.sleep(self.random.uniform(0, pause))
            print(time.time_ns(), event.__name__, flush=True)
            event()
            self.settle()
            self.events[event.__name__.replace("_", " ")] += 1
        self.field.judge(time.time_ns() - 10**10)

    def stretch(self, spared, seconds, rounds=1, pause=0.3):
        """At least so many rounds. Returns the spared daemon's usage after each, as the primary."""
        self.spared, samples, end = spared, [], time.monotonic() + seconds
        while (rounds := rounds - 1) >= 0 or time.monotonic() < end:
            self.round(pause)
            if spared:
                self.make_primary(spared)
                self.settle()
                samples.append(usage(spared.process.pid))
                print(spared.folder.name, samples[-1], flush=True)
        return samples

    def finish(self):
        """Returns how much there was of everything."""
        for client in self.clients:
            client.close()
        self.wait(lambda: True)
        self.field.blackouts.append([time.time_ns(), None])
        self.command("stop")
        self.field.judge(time.time_ns())
        primary, standby = self.pair.wait_synced()
        assert primary.ask("digest").stdout == standby.ask("digest").stdout
        assert standby.number("main.last") >= self.field.counts[0]
        return sum((client.tally for client in self.clients),
                   self.events + self.field.tally + Counter(scans=sum(self.field.counts)))


def choose_seed():
    seed = int(os.environ.get("HOLDFAST_SEED", random.randrange(2**32)))
    print(f"HOLDFAST_SEED={seed}")
    return seed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    seconds = parser.parse_args().minutes * 60
    with tempfile.TemporaryDirectory() as folder, Soak(Path(folder), choose_seed()) as soak:
        start = time.monotonic()
        stretches = [soak.stretch(node, 0.4 * seconds, rounds=2) for node in soak.nodes]
        soak.stretch(None, start + seconds - time.monotonic())
        for name, count in sorted(soak.finish().items()):
            print(f"{count:9} {name}")
        for samples in stretches:
            check_flat(samples)
        print(f"nothing was torn or lost in {(time.monotonic() - start) / 60:.1f} minutes")


if __name__ == "__main__":
    main()
