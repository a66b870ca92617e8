# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""holdfast trace, in repeatable time. One tracer outlives each test's stops, loads and restarts."""

import json
import re

import pytest

from board import BUILD
from plants import COUNTER, HEAVY_COMMIT, STATIONS, line_of

MS = 1_000_000
# Below the interrupts' threads. A scan is due every 10 ms, and capper's part of it is made 2 ms.
SETTINGS = "[controller]\npriority = 20\n[task.cyclic]\nwatchdog = {}\n"
BUSY = "holdfast set capper.rounds 300000"
IN_SCAN, ASLEEP = "/disturb 0 9000", "/disturb 0 2000"
# Makes the interrupt of the board's real-time clock pending.
RAISE_RTC = "devmem 0x8000204 32 4"
LAST_THREAD = "thread=$(holdfast status --json | sed -n 's/.*\"thread\": //p' | tail -n 1)"

TWO_TASKS = """
    PROGRAM Idle VAR n : DINT; END_VAR n := n + 1; END_PROGRAM
    CONFIGURATION c RESOURCE r ON PLC
      TASK cyclic(INTERVAL := T#10ms, PRIORITY := 1); TASK lowly(INTERVAL := T#20ms, PRIORITY := 2);
      PROGRAM a WITH cyclic : Idle; PROGRAM b WITH lowly : Idle;
    END_RESOURCE END_CONFIGURATION"""


class Tracer:
    def __init__(self, plc, options="--json", output="/tmp/reports"):
        self.plc, self.output, self.seen = plc, output, 0
        self.job = plc.start_script(f"exec holdfast trace {options} >{output}")
        self.job.expect("holdfast: tracing", stderr=True)

    def reports(self):
        """The new ones, each of which must account for all of its time."""
        lines = self.plc.script(f"usleep 150000; cat {self.output}").lines
        reports, self.seen = [json.loads(line) for line in lines[self.seen:]], len(lines)
        for report in reports:
            if report["kind"] != "lost":
                assert sum(share["ns"] for share in report["shares"]) == report["elapsed_ns"]
                assert not spent(report, "unknown"), report
        return reports

    def during(self, script):
        """Runs the controller around a script. The reports must match its own counts."""
        before = self.plc.task("cyclic")
        self.plc.script(f"holdfast start; usleep 50000\n{script}\n"
                        "usleep 100000; holdfast stop || true")
        after, reports = self.plc.task("cyclic"), self.reports()
        own = [report for report in reports if report["task"] == "cyclic"]
        assert len(of_kind(own, "overrun")) == after["overruns"] - before["overruns"], reports
        assert (sum(report["periods"] for report in of_kind(own, "missed"))
                == after["missed"] - before["missed"]), reports
        return reports

    def end(self):
        self.job.kill()
        assert self.job.wait() == 0, self.job.stderr


def of_kind(reports, kind):
    return [report for report in reports if report["kind"] == kind]


def spent(report, where, **members):
    """In milliseconds."""
    return sum(share["ns"] for share in report["shares"]
               if share["in"] == where and members.items() <= share.items()) / MS


def about(milliseconds, within=0.5):
    return pytest.approx(milliseconds, abs=within)


def started(timed_plc, source, settings, **options):
    plc = timed_plc(**options)
    plc.board.put("/noise", BUILD / "arm64/selftests/board/noise")
    return plc.power_cycle(plc.build(source, source.stem), "--stopped", settings=settings)


def check_timeline(events):
    """The members that the format asks for, and no overlap on a track. Order is free."""
    ends, named = {}, {event["tid"] for event in events if event["name"] == "thread_name"}
    for event in sorted(events, key=lambda event: event.get("ts", 0)):
        assert event["ph"] in "XiM" and event["tid"] in named and event["pid"] and event["name"]
        if event["ph"] == "X":
            start = round(event["ts"] * 1000)
            assert start >= ends.get(event["tid"], 0) and event["dur"] > 0, event
            ends[event["tid"]] = start + round(event["dur"] * 1000)


def test_each_cause_of_a_late_scan_is_named(timed_plc):
    plc = started(timed_plc, STATIONS, SETTINGS.format("40ms"))
    plc.script(BUSY)
    tracer = Tracer(plc, "--json --timeline /tmp/timeline")
    assert tracer.during("true") == []
    # The minimum is exact. The median is rounded up to the end of its bucket in the histogram.
    usual = plc.task("cyclic")["scan_time"]["min_ns"] / MS

    overrun, missed = tracer.during(f"{IN_SCAN} steal 45000")
    assert (overrun["limit"], overrun["instance"]) == ("T1", "capper")
    assert overrun["elapsed_ns"] / MS == about(40, 0.1)
    assert overrun["shares"][0]["name"] == "thief" and missed["cause"] == "long-scan"
    assert spent(missed, "preempted", name="thief", late=False) == about(45)

    late, = tracer.during(f"{ASLEEP} steal 22000")
    assert (late["cause"], late["periods"]) == ("late-start", 1)
    # The daemon measures the delay too, from the period after the one that was missed.
    delay = 10 + plc.task("cyclic")["wake_delay"]["max_ns"] / MS
    assert late["elapsed_ns"] / MS == about(delay, 0.02)
    assert spent(late, "preempted", name="thief", late=True) == about(delay, 0.2)
    assert not spent(late, "blocked")

    # Six times capper's work, in filler. A sample is taken every millisecond.
    slow, = tracer.during("holdfast set filler.once 1800000")
    assert spent(slow, "program", instance="filler") == about(6 * usual, 1.2)
    assert spent(slow, "program", instance="capper") == about(usual, 1.2)
    assert spent(slow, "interrupt") < 0.2 and spent(slow, "page-faults") < 0.1

    noisy, = tracer.during("/noise timer 60000 & usleep 10000; holdfast set filler.once 1500000")
    # 50 interrupts in a millisecond, and each takes a microsecond or more.
    assert spent(noisy, "interrupt", name="arch_timer") > noisy["elapsed_ns"] / MS / 20

    faulting, = tracer.during("holdfast set filler.pages 2000")
    assert spent(faulting, "page-faults") > 2000 * 0.001 and spent(faulting, "commit") > 1

    network, = tracer.during(f"{IN_SCAN} run /noise network 12000")
    softirq = spent(network, "softirq", name="NET_RX")
    assert softirq > 1 and 12 < softirq + spent(network, "preempted", name="noise") < 14

    rtc, = tracer.during(f"{IN_SCAN} run sh -c '{RAISE_RTC}; /noise network 9000'")
    irq = int(plc.script("grep rtc-pl031 /proc/interrupts").stdout.partition(":")[0])
    assert spent(rtc, "interrupt", irq=irq, name=f"irq/{irq}-rtc-pl031"[:15]), rtc

    held, = tracer.during(f"{LAST_THREAD}\n/disturb 0 8000 run /noise freeze 12000 $thread")
    assert spent(held, "blocked") == about(12)

    text = Tracer(plc, "--count 1", "/tmp/text")
    crowded = tracer.during(f"{ASLEEP} run /noise crowd 15000")[0]
    assert crowded["shares"][0]["name"] == 'a"\\\x1b[2J$FF' and spent(crowded, "other")
    assert crowded["shares"][0]["ns"] / MS == about(15)
    assert text.job.wait() == 0
    heading, largest, *_, total = plc.board.get("/tmp/text").decode().splitlines()
    assert re.search(r"task cyclic: scan \d+ started late", heading) and total.endswith("ms in all")
    assert 'woken late: the CPU was with a"\\$1B[2J$FF (thread' in largest

    tracer.end()
    assert tracer.job.stderr == "holdfast: tracing\n"
    events = json.loads(plc.board.get("/tmp/timeline"))
    check_timeline(events)
    assert [event["args"] for event in events if event["name"] == "overrun"] == [overrun]
    assert sum(event["name"] == "scan" for event in events) >= plc.task("cyclic")["scans"] - 10
    stolen = sum(event["dur"] for event in events if event["name"].endswith(
        f"by thief (thread {overrun['shares'][0]['thread']})"))
    assert stolen / 1000 == about(45)


def test_a_task_that_never_gets_on_is_reported(timed_plc):
    plc = started(timed_plc, STATIONS, SETTINGS.format("5ms"))
    tracer = Tracer(plc)

    def check_endless_loop(reports, source, instance):
        assert [report["elapsed_ns"] / MS for report in reports] == about([5, 10, 15], 0.2)
        for report in reports:
            assert (report["instance"], report["pou"]) == (instance, "Spinner")
            assert f"{report['file']}:{report['line']}:" == line_of(source, "WHILE spin")
            assert spent(report, "program", pou="Spinner") > 0.9 * report["elapsed_ns"] / MS
        assert plc.status()["state"] == "fault"

    def restart(source, settings):
        plc.end()
        plc.run(plc.build(source), "--cold", "--stopped", settings=settings)

    check_endless_loop(tracer.during("holdfast set capper.spin TRUE"), STATIONS, "capper")

    # All three reports are made while the thief still has the only CPU.
    plc.script(f"holdfast reset; holdfast stop; {BUSY}")
    reports = tracer.during(f"{IN_SCAN} steal 100000")
    stolen = [spent(report, "preempted", name="thief") for report in reports]
    assert 2.5 < stolen[0] < 5 and stolen[1:] == about([stolen[0] + 5, stolen[0] + 10], 0.1)

    plc.script("holdfast reset; holdfast stop")
    starved, = tracer.during(f"{ASLEEP} steal 100000")
    assert starved["kind"] == "starved" and "no sign of life" in plc.status()["reason"]
    assert spent(starved, "preempted", name="thief", late=True) > 0.9 * starved["elapsed_ns"] / MS

    # The loop is in the first scan after a load, and the daemon is gone before a report is read.
    endless = plc.folder / "endless.st"
    endless.write_text(COUNTER.read_text().replace("(spin := spin)", "(spin := TRUE)"))
    app = plc.build(endless, "endless")
    plc.script(f"kill -STOP $(pidof holdfast-trace); holdfast load {app}; holdfast start || true\n"
               "usleep 100000")
    plc.wait_state("fault")
    restart(HEAVY_COMMIT, "[task.cyclic]\nwatchdog = 40ms\ncommit-watchdog = 500us\n")
    plc.script("kill -CONT $(pidof holdfast-trace)")
    assert [(report["file"], report["pou"], report["instance"]) for report in tracer.reports()
            ] == [("endless.st", "Spinner", "main")] * 3

    stall, = tracer.during("true")
    assert stall["limit"] == "T2" and spent(stall, "commit") == about(0.5, 0.05)

    # One task is held for over a second, while the other keeps the controller running.
    restart(TWO_TASKS, "")
    starved, missed = tracer.during(
        f"{LAST_THREAD}\n/disturb 1 5000 run /noise freeze 1500000 $thread")
    assert (starved["task"], starved["kind"], missed["kind"]) == ("lowly", "starved", "missed")
    assert 1000 <= spent(starved, "blocked") < spent(missed, "blocked") == about(1500 + 5 - 20, 2)
    assert missed["periods"] == plc.task("lowly")["missed"]
    tracer.end()


def test_a_task_on_another_cpu_is_followed(timed_plc):
    plc = started(timed_plc, STATIONS, SETTINGS.format("100ms") + "cpu = 1\n", cpus=2)
    tracer = Tracer(plc)
    plc.script("taskset -p 1 $(pidof holdfast | cut -d ' ' -f 1); holdfast start; usleep 50000\n"
               "holdfast set filler.spin TRUE; usleep 600000")
    plc.wait_state("fault")
    last = of_kind(tracer.reports(), "overrun")[-1]
    assert (last["instance"], last["pou"]) == ("filler", "Spinner")
    assert spent(last, "program", pou="Spinner") > 250
    tracer.end()


@pytest.mark.parametrize("kernel", ["6.12"])
def test_limits_losses_and_what_is_missing(timed_plc):
    plc = timed_plc()
    plc.board.boot()

    def refusal(script="holdfast trace"):
        job = plc.start_script(script)
        assert job.wait() == 1 and not job.stdout
        return job.stderr.splitlines()

    assert refusal() == ["holdfast: cannot trace: the holdfast module is not loaded, and the "
                         "tracepoints are in it"]
    plc.board.insmod()
    line, = refusal("mkdir -p /etc; echo user:x:1000:1000::/tmp:/bin/sh >/etc/passwd\n"
                    "su user -c '/usr/bin/holdfast trace'")
    assert line.endswith("privileges are missing: run as root, or with CAP_BPF and CAP_PERFMON")
    line, = refusal("unshare -m sh -c 'mount -t tmpfs none /sys/kernel/btf; holdfast trace'")
    assert "BTF is missing" in line and "CONFIG_DEBUG_INFO_BTF" in line
    assert "cannot write /no/where" in refusal("holdfast trace --timeline /no/where")[0]

    plc.run(plc.build(TWO_TASKS.replace("T#10ms", "T#100us")), "--stopped")
    before, after = (float(line.split()[0]) for line in plc.script(
        "cat /proc/uptime; holdfast trace --duration 2s; cat /proc/uptime").lines)
    assert 2 <= after - before < 4

    # A scan makes six slices or more, and the buffer holds some 35,000.
    tracer = Tracer(plc, "--json --timeline /tmp/timeline --events 100")
    plc.script("kill -STOP $(pidof holdfast-trace); holdfast start; sleep 1; holdfast stop\n"
               "kill -CONT $(pidof holdfast-trace); usleep 500000")
    lost, = of_kind(map(json.loads, plc.board.get(tracer.output).splitlines()), "lost")
    tracer.end()
    assert lost["events"] > 20_000 and f"{lost['events']} timeline events" in tracer.job.stderr
    assert "at its limit of 100 events" in tracer.job.stderr
    assert len(json.loads(plc.board.get("/tmp/timeline"))) == 100
    assert "No space left" in refusal(
        "holdfast start; holdfast trace --timeline /dev/full >/dev/null")[-1]
