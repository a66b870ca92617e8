# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What a pair sends, what waiting for the standby costs a scan, and the gap at a takeover.

Two soft devices run in network namespaces. Bytes are counted by the kernel, and times end at its
stamps on the packets that reach a Modbus device.
"""

import itertools
import json
import os
import random
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from figures import Figures
from plc import BIN, Pair, Plc
from plc.namespaces import PLANT, PORT, Node, Site
from plc.recorder import Recorder, Write

EXCHANGE = str(BIN.parent / "tools/bench/standby/exchange")
KIB = 1024
MEMORY = 16 * KIB**2
PERIOD_NS = 10_000_000
SCATTERED = range(0, MEMORY // 8, MEMORY // 8 // 64)
ETHERNET_HEADER = 14
ROUNDS = 15
SCANS = 40

DEVICE = f"""
[device.recorder]
address = {PLANT}
[poll.output]
device = recorder
table = holding-registers
start = 0
count = 1
at = %QL0
"""


def source(memory: int, words: range, output: str = "0") -> str:
    return f"""
        PROGRAM Bench
          VAR data : ARRAY[0..{memory // 8 - 1}] OF LINT; out AT %QL0 : LINT; END_VAR
          VAR_TEMP i : DINT; END_VAR
          FOR i := {words[0]} TO {words[-1]} BY {words.step} DO data[i] := data[i] + 1; END_FOR;
          out := {output};
        END_PROGRAM
        CONFIGURATION c RESOURCE r ON PLC
          TASK cyclic(INTERVAL := T#{PERIOD_NS}ns, PRIORITY := 1); PROGRAM main WITH cyclic : Bench;
        END_RESOURCE END_CONFIGURATION"""


def value(write: Write) -> int:
    return sum(word << 16 * place for place, word in enumerate(reversed(write.values)))


def prompt_device(site: Site) -> Recorder:
    """Its threads inherit a real-time priority, so that no other work delays its replies."""
    listener = site.plant.listen(502)
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    try:
        return Recorder(listener)
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


@contextmanager
def new_site() -> Iterator[tuple[Site, Recorder]]:
    with (tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site,
          prompt_device(site) as device):
        # Packets are then counted as a cable would carry them.
        site.a.namespace.ip("link set cable gso_max_segs 1")
        yield site, device


def stopped_pair(site: Site, program: str, more: str = "") -> None:
    """Node a is the primary, and the stream takes the cable."""
    Pair(site.a, site.b, site.paths, more, heartbeat="400ms").start(program).a.ask("stop")


def run_scans(plc: Plc, count: int) -> int:
    before = plc.task("cyclic")["scans"]
    plc.ask("start")
    time.sleep(count * PERIOD_NS / 1e9)
    plc.ask("stop")
    return int(plc.task("cyclic")["scans"] - before)


def require_in_step(node: Node) -> None:
    if not node.status()["synced"] or "out of step" in node.output():
        raise RuntimeError(f"the standby did not stay in step:\n{node.output()}")


def traffic(node: Node) -> tuple[float, float]:
    """The bytes for a scan: the stream's, and all its packets', repeated ones included."""
    def streamed() -> int:
        listing = node.namespace.run("ss", "-Htin", "state", "established", f"sport = {PORT}")
        sent, = re.findall(r"bytes_acked:(\d+)", listing)
        return int(sent)

    node.namespace.nft(f"""table ip t {{ counter sent {{ }}; chain c {{
        type filter hook output priority 0; tcp sport {PORT} counter name sent; }}; }}""")
    before = streamed()
    scans = run_scans(node, 200)
    payload = streamed() - before
    listing = json.loads(node.namespace.run("nft", "--json", "list", "counters"))
    counter = listing["nftables"][1]["counter"]
    node.namespace.nft()
    require_in_step(node)
    return payload / scans, (counter["bytes"] + ETHERNET_HEADER * counter["packets"]) / scans


def show_bytes(figures: Figures) -> None:
    with new_site() as (site, _):
        stopped_pair(site, source(MEMORY, SCATTERED))
        payload, packets = traffic(site.a)
    name = "64 scattered words in 16 MiB"
    figures.show(f"{name}: sent for a scan", payload / KIB, "KiB", 1.2)
    figures.show(f"{name}: with TCP, IP and Ethernet", packets / KIB, "KiB", 1.2)
    figures.show(f"{name}: as 256-byte blocks, at least",
                 len({8 * word // 256 for word in SCATTERED}) * 256 / KIB, "KiB")
    figures.show(f"{name}: as all the memory", MEMORY / KIB, "KiB")
    for size in 4 * KIB, 64 * KIB:
        with new_site() as (site, _):
            stopped_pair(site, source(MEMORY, range(size // 8)))
            payload, packets = traffic(site.a)
        name = f"a block of {size // KIB} KiB"
        figures.show(f"{name}: sent, over its size", payload / size, "x", 1.05)
        figures.show(f"{name}: with TCP, IP and Ethernet", packets / size, "x")


def latencies(plc: Plc, device: Recorder) -> list[int]:
    """From each scan's beginning, which its output tells, until that reaches the device."""
    device.writes.clear()
    run_scans(plc, SCANS)
    firsts = {value(write): write.stamp for write in reversed(device.writes) if value(write)}
    return [stamp - began for began, stamp in firsts.items()]


def bare_trips(site: Site, size: int, priority: int) -> list[int]:
    words = [EXCHANGE, str(priority), str(size)]
    with (site.b.namespace.listen() as listener,
          site.a.namespace.connect(site.b.cable, listener.getsockname()[1]) as near,
          listener.accept()[0] as far,
          subprocess.Popen([*site.b.namespace.wrapper, *words], stdin=far.fileno()) as answerer):
        near.setblocking(True)
        try:
            asker = [*site.a.namespace.wrapper, *words, str(PERIOD_NS), str(SCANS)]
            return list(map(int, subprocess.check_output(asker, stdin=near.fileno()).split()))
        finally:
            answerer.kill()


def show_delay(figures: Figures) -> None:
    program = source(MEMORY, SCATTERED[1:], "LDT_TO_LINT(CURRENT_DT())")
    with (new_site() as (site, device),
          Node(site.a.folder / "single", site.a.namespace, 1) as single):
        single.run(single.build(program), settings=DEVICE)
        priority = os.sched_getparam(single.task("cyclic")["thread"]).sched_priority
        single.ask("stop")
        stopped_pair(site, program, DEVICE)
        size = round(traffic(site.a)[0])
        rounds = [(latencies(single, device), latencies(site.a, device),
                   bare_trips(site, size, priority)) for _ in range(ROUNDS)]
        require_in_step(site.a)
    alone, paired, bare = (statistics.median(itertools.chain(*kind)) / 1000
                           for kind in zip(*rounds))
    figures.show("from a scan's start to its output: a single controller", alone, "us")
    figures.show("from a scan's start to its output: a synchronous pair", paired, "us")
    figures.show(f"a bare round trip of {size} bytes", bare, "us")
    figures.show("what the pair adds, over the round trip", (paired - alone) / bare, "x", 1.5)


def kill_primary(pair: Pair, device: Recorder) -> float | None:
    """The gap in ms, or None if the standby had not waited for the kill."""
    old, new = pair.wait_synced()
    assert isinstance(new, Node)
    host = new.lan
    device.writes.clear()
    time.sleep(random.uniform(5, 7) * PERIOD_NS / 1e9)
    killed_at = time.time_ns()
    old.send(signal.SIGKILL)
    # Asking either node anything would disturb the takeover.
    time.sleep(0.1)
    new.wait(lambda: len({w.values for w in list(device.writes) if w.peer[0] == host}) > 2)
    writes = sorted(device.writes, key=lambda write: write.stamp)
    old.end(signal.SIGKILL)
    pair.run(old)
    theirs = [write for write in writes if write.peer[0] != host]
    if not theirs or any(w.peer[0] == host and w.stamp < killed_at for w in writes):
        return None
    last = next(write for write in theirs if write.values == theirs[-1].values)
    return (next(w for w in writes if value(w) > value(last)).stamp - last.stamp) / 1e6


def show_gap(figures: Figures, name: str, memory: int, kills: int) -> None:
    with new_site() as (site, device):
        pair = Pair(site.a, site.b, site.paths, DEVICE, heartbeat="5ms", timeout="1s")
        pair.start(source(memory, range(0, memory // 8, memory // 8 // 64), "data[0]"))
        results = [kill_primary(pair, device) for _ in range(kills)]
    gaps = [gap for gap in results if gap is not None]
    figures.show(f"the gap at a takeover, {name}: median", statistics.median(gaps), "ms", 25)
    figures.show(f"the gap at a takeover, {name}: worst of {len(gaps)}", max(gaps), "ms", 25)
    figures.show(f"takeovers that came before the kill, {name}", kills - len(gaps))


def main() -> int:
    figures = Figures()
    show_bytes(figures)
    show_delay(figures)
    show_gap(figures, "64 KiB", 64 * KIB, 40)
    show_gap(figures, "16 MiB", MEMORY, 15)
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
