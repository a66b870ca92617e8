# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""watch: live, as lines, and as CSV by scan."""

import csv
import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import termios

import pytest

from plants import MIXER, MIXER_SETTINGS, mixer
from plc import SoftPlc, build


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return str(build(MIXER, tmp_path_factory.mktemp("mixer") / "mixer.app"))


@pytest.fixture(scope="module")
def shared(app, tmp_path_factory):
    with SoftPlc(tmp_path_factory.mktemp("shared")) as soft:
        yield soft.run(app, settings=MIXER_SETTINGS)
        assert soft.end() == 0, soft.output()


@pytest.fixture
def running(shared, app):
    shared.ask("load", "--cold", app)
    shared.wait_scans()
    return shared


@pytest.fixture
def watch(running):
    """Starts a watcher, and kills it at the end of the test."""
    started = []

    def start(*words, stdout=subprocess.PIPE):
        started.append(subprocess.Popen([*running.command, "watch", *words], stdout=stdout,
                                        stderr=subprocess.PIPE, text=True,
                                        env={**os.environ, "TERM": "xterm"}))
        if "--csv" in words:
            assert started[-1].stdout.readline().startswith("scan,clock_ns,")
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def record(plc, *words):
    return list(csv.reader(plc.ask("watch", "--csv", *words).stdout.splitlines()))


def finish(watcher):
    rows = list(csv.reader(watcher.stdout))
    return rows, watcher.stderr.read(), watcher.wait()


def consecutive(numbers):
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def test_a_row_for_every_scan_and_a_column_for_every_leaf(running):
    running.ask("force", "main.level", "5")
    head, *rows = record(running, "main.n", "main.down", "main.drive", "main.table", "main.level",
                         "main.flags.4", "%QX0.1", "--scans", "200")
    assert head == ["scan", "clock_ns", "main.n", "main.down", "main.drive.speed", "main.drive.on",
                    "main.table[1]", "main.table[2]", "main.table[3]", "main.level",
                    "main.flags.4", "%QX0.1"]
    assert len(rows) == 200 and consecutive([int(row[0]) for row in rows])
    for row in rows:
        assert row[2:] == [row[0], f"-{row[0]}", "1", "FALSE", "1", "2", "3", "5", "TRUE", "FALSE"]
    clocks = [int(row[1]) for row in rows]
    assert all(b > a and (b - a) % 2_000_000 == 0 for a, b in zip(clocks, clocks[1:]))


def test_the_task_is_the_one_that_uses_the_values_or_the_one_named(running):
    for words in ("other.n",), ("shared", "--task", "SLOW"):
        _, *rows = record(running, *words, "--scans", "5")
        assert [row[2].lstrip("-") for row in rows] == [row[0] for row in rows]
    running.ask("set", "%MW9", "44")
    result = running.ask("watch", "--csv", "main.n", "%MW9", "other.n", "--scans", "100")
    assert "task cyclic does not use %MW9 and others" in result.stderr
    _, *rows = csv.reader(result.stdout.splitlines())
    assert {row[3] for row in rows} == {"44"} and int(rows[0][4]) < int(rows[-1][4])


def test_formulas_and_escapes_stay_text(running):
    running.ask("set", "main.ratio", "-Inf")
    running.ask("set", "main.wide", "@SUM(1,2)")
    for text, cell in (("=1+1", "'=1+1'"), ("\t+a;=b,\"", "'$T+a;=b,\"'"),
                       ("\r\033[2J\x9b", "'$R$1B[2J$C2$9B'")):
        running.ask("set", "main.label", text)
        _, row = record(running, "main.label", "main.wide", "main.ratio", "--scans", "1")
        assert row[2:] == [cell, '"@SUM(1,2)"', "'-Inf"]


@pytest.mark.parametrize("words, status, message", [
    (("main.nn",), 1, "did you mean 'n'"),
    (("main.big", "--csv"), 1, "at most 4096 values"),
    (("main.n", "--csv", "--task", "slo"), 1, "did you mean 'slow'"),
    (("main.n", "--scans", "0"), 2, "--scans takes a count"),
])
def test_refusals(shared, words, status, message):
    result = shared.execute("watch", *words)
    assert (result.status, result.stdout) == (status, "") and message in result.stderr


def test_a_reader_that_stalls_is_told_what_it_lost_and_holds_up_nobody(running, watch):
    running.ask("set", "main.notes", f"[40('{'x' * 250}')]")
    stalled = watch("--csv", "main.n", "main.notes", "--scans", "400")
    assert len(record(running, "main.n", "--scans", "400")) == 401
    rows, told, status = finish(stalled)
    lost = [scan for first, last in re.findall(r"scans (\d+) to (\d+) are lost", told)
            for scan in range(int(first), int(last) + 1)]
    assert lost and status == 1 and f"rows lost: {len(lost)}\n" in told
    scans = sorted(lost + [int(row[0]) for row in rows])
    assert len(scans) == 400 and consecutive(scans)
    assert all(row[0] == row[2] for row in rows)


def test_the_limit_and_a_watcher_that_dies(running, watch):
    running.ask("stop")
    watchers = [watch("--csv", "main.n", "--scans", "20") for _ in range(8)]
    assert "8 watchers" in running.execute("watch", "--csv", "main.n").stderr
    watchers[0].kill()
    watchers[0].wait()
    watchers[0] = watch("--csv", "main.n", "--scans", "20")
    first = running.number("main.n") + 1
    running.ask("start")
    for watcher in watchers:
        rows, told, status = finish(watcher)
        assert [int(row[2]) for row in rows] == list(range(first, first + 20))
        assert status == 0 and "the tasks are stopped" in told


def test_it_goes_on_through_a_change_or_says_why_not(running, watch):
    moved = running.build(mixer(("(*first*)", "a, b, c,"), ("ratio : REAL;", ""),
                                ("on : BOOL;", "on, off : BOOL;")))
    going, gone, grown = (watch("--csv", name) for name in ("main.n", "main.ratio", "main.drive"))
    running.ask("change", moved)
    assert re.search("program was changed: there is no variable 'main.ratio'", finish(gone)[1])
    assert "the columns are no longer the same" in finish(grown)[1]
    running.ask("undo")
    running.wait_scans()
    running.ask("stop")
    last = running.number("main.n")
    running.ask("reset")
    rows, told, status = finish(going)
    assert consecutive([int(row[0]) for row in rows]) and all(row[0] == row[2] for row in rows)
    assert int(rows[-1][2]) == last
    assert (status, told) == (1, "holdfast: the watch has ended: the controller was reset\n")


def test_the_end_of_the_controller(plc, app):
    plc.run(app, settings=MIXER_SETTINGS)
    with subprocess.Popen([*plc.command, "watch", "--csv", "main.n"], stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True) as watcher:
        watcher.stdout.readline()
        assert plc.end() == 0
        assert "the controller has ended" in finish(watcher)[1]


def test_plain_lines_for_what_changes(running, watch):
    watcher = watch("main.idle", "main.drive")
    assert [watcher.stdout.readline() for _ in range(3)] == [
        "main.idle = 0\n", "main.drive.speed = 1\n", "main.drive.on = FALSE\n"]
    running.ask("force", "main.idle", "0")
    assert watcher.stdout.readline() == "main.idle = 0  (forced)\n"
    assert running.ask("watch", "main.ratio", "--scans", "3").stdout == "main.ratio = 0.0\n"


def test_the_live_view(running, watch):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 7, 80, 0, 0))
    running.ask("set", "main.label", "\033]0;title\007")
    watch("main.idle", "main.label", "main.table", "main.drive", stdout=terminal)
    seen = bytearray()

    def shows(pattern):
        if select.select([screen], [], [], 0)[0]:
            seen.extend(os.read(screen, 65536))
        return re.search(pattern, seen)

    running.wait(lambda: shows(rb"(?s)run, task cyclic, scan \d+.*and 3 more.*\033\[6A"))
    assert b"'$1B]0;title$07'" in seen and b"\033]" not in seen and b"\033[7m" not in seen
    running.ask("force", "main.idle", "42")
    running.wait(lambda: shows(rb"main.idle +\S*forced\S* \033\[7m42"))
    running.wait(lambda: shows(rb"main.idle +\S*forced\S* 42"))
    os.close(terminal)
    os.close(screen)
