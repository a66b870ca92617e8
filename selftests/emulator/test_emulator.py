# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The emulated board itself, which every test of the module relies on. No test loads the module."""

import dataclasses
import os
import random
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from board import (OUTPUT_ENABLE, POWER_HOLD, PRAM_SIZE, CommandFailed, Config, KernelFault,
                   PoweredOff, TimedOut, snapshot)

TOOLS = Path(__file__).parents[2] / "tools"
NODE = "/proc/device-tree/controller"
GPIO_DATA, GPIO_DIRECTION = 0x90303fc, 0x9030400
PRAM = 0x5f000000

one_kernel = pytest.mark.parametrize("kernel", ["6.1"])


def peek(board, address):
    return int(board.run(f"devmem {address}").stdout, 16)


@pytest.mark.parametrize("resume", [False, True], ids=["real", "resumed"])
def test_commands_and_files(new_board, kernel, resume):
    board = new_board(resume=resume)
    board.put("/etc/deep/early", "before the boot")
    board.boot()
    assert board.run("uname -r").stdout.startswith(kernel + ".")
    assert board.run("cat /sys/kernel/realtime /sys/kernel/tracing/tracing_on; nproc").lines == [
        "1", "1", "2"]
    assert board.get("/etc/deep/early") == b"before the boot"
    board.run("touch /tmp/a /run/b && ping -c 1 127.0.0.1")

    job = board.run("cat; echo oh >&2; echo '<3>aside' >/dev/kmsg; exit 7", b"in", check=False)
    assert (job.stdout, job.stderr, job.status) == ("in", "oh\n", 7)
    with pytest.raises(CommandFailed, match="not found"):
        board.run("nonsense")

    for fixed, layouts in (False, 2), (True, 1):
        assert len({board.start("cat /proc/self/maps", fixed_addresses=fixed).expect(r".*stack")[0]
                    for _ in range(2)}) == layouts

    noise = random.Random(1).randbytes(300_000)
    board.put("/tmp/it's here", noise)
    assert board.get("/tmp/it's here") == noise

    board.run("sleep 1000 &")
    job = board.start("echo 1; echo 2; sleep 1000")
    assert [job.expect(r"^\d$")[0] for _ in range(2)] == ["1", "2"]
    with pytest.raises(TimedOut):
        job.expect("1", timeout=0.05)
    job.kill(signal.SIGKILL)
    assert job.wait() == 128 + signal.SIGKILL

    board.start("poweroff -f")
    assert board.wait_off() == "poweroff"


def test_what_outlives_a_cut(new_board):
    board = new_board(data=True, disk_size=1 << 20)
    board.write_pram(PRAM_SIZE - 4, b"\x78\x56\x34\x12")
    board.boot()
    board.run("echo kept >/data/file; echo lost >/tmp/file; echo disk >/dev/vda; sync")
    job = board.start(f"n=0; while :; do n=$((n + 1)); devmem {PRAM} 32 $n; echo $n; done")
    job.expect("^5$")
    board.cut()
    stored = int.from_bytes(board.read_pram(0, 4), "little")
    assert stored - int(job.lines[-1]) in (0, 1)
    with pytest.raises(PoweredOff):
        job.wait()

    board.boot()
    assert peek(board, PRAM) == stored
    assert peek(board, PRAM + PRAM_SIZE - 4) == 0x12345678
    assert board.run("cat /data/file; head -n 1 /dev/vda; ls /tmp").lines == ["kept", "disk"]


@one_kernel
def test_resumed_boards_share_nothing(new_board):
    first, second = (new_board(data=True, disk_size=1 << 20) for _ in range(2))
    first.boot().run(f"touch /mark /data/mark; devmem {PRAM} 32 1")
    # One partition, of 8 sectors from sector 1.
    second.disk.write_bytes(bytes(450) + b"\x83\0\0\0\1\0\0\0\x08" + bytes(51) + b"\x55\xaa")
    before = time.time()
    second.boot()
    assert int(before) <= int(second.run("date +%s").stdout) <= time.time()
    assert second.run("ls /mark /data/mark /dev/vda1", check=False).lines == ["/dev/vda1"]
    assert peek(second, PRAM) == 0
    ids = {board.get("/proc/sys/kernel/random/boot_id") for board in (first, second)}
    assert len(ids) == 2
    assert len({(board.emulator.folder / "snapshot").resolve(True)
                for board in (first, second)}) == 1


@one_kernel
def test_a_snapshot_follows_the_build(new_board, tmp_path, monkeypatch):
    module = tmp_path / "holdfast.ko"
    monkeypatch.setattr(Config, "module", module)
    monkeypatch.setattr(snapshot, "SNAPSHOTS", tmp_path / "snapshots")
    board = new_board(cpus=1)
    for content in b"old", b"new":
        module.write_bytes(content)
        assert board.boot().get("/holdfast.ko") == content
        board.cut()


@one_kernel
def test_lines_in_repeatable_time(new_board):
    board = new_board(repeatable=True, cpus=1).boot()
    assert board.run("nproc; sleep 200", timeout=100).lines == ["1"]

    board.run(f"devmem {GPIO_DIRECTION} 32 0x30;"
              f"for levels in 0x10 0x30 0x10; do devmem {GPIO_DATA} 32 $levels; done")
    assert board.gpio_events() == [(POWER_HOLD, 1), (OUTPUT_ENABLE, 1), (OUTPUT_ENABLE, 0)]
    assert (board.gpio(POWER_HOLD), board.gpio_history(OUTPUT_ENABLE)) == (1, [1, 0])
    board.start(f"devmem {GPIO_DATA} 32 0")
    board.wait_gpio(POWER_HOLD, 0)

    board.warn_power_failure()
    board.run("sleep 1")
    assert peek(board, GPIO_DATA) == 8
    board.restore_power()
    assert peek(board, GPIO_DATA) == 0

    board.run("power-fail on")
    assert peek(board, GPIO_DATA) == 8
    board.run("power-fail off")
    assert peek(board, GPIO_DATA) == 0


@one_kernel
def test_tree_variants(new_board):
    board = new_board(persistent_ram=False, gpios=False, hold_up_time_ms=None, stop_time_ms=7,
                      resume=False)
    board.boot()
    assert board.run(f"ls {NODE}").lines == ["compatible", "holdfast,stop-time-ms", "name"]
    assert board.get(f"{NODE}/holdfast,stop-time-ms") == b"\0\0\0\7"
    board.cut()

    board.config = dataclasses.replace(board.config, node=False)
    assert board.boot().run(f"test -e {NODE}", check=False).status == 1


def test_watchdog(new_board):
    board = new_board(watchdog=True, repeatable=True).boot()
    board.start("exec 3>/dev/watchdog; sleep 1000")
    assert board.wait_off() == "watchdog"


def test_a_warning_is_a_fault(new_board):
    board = new_board().boot()
    board.run("echo '<4>WARNING: CPU: 0 PID: 1 at made-up.c:1' >/dev/kmsg")
    with pytest.raises(KernelFault, match="made-up.c"):
        board.close()


@one_kernel
def test_a_panic_ends_the_wait(new_board):
    board = new_board(kernel_args=["sysrq_always_enabled"], resume=False).boot()
    with pytest.raises(KernelFault, match="Kernel panic"):
        board.run("echo c >/proc/sysrq-trigger")


@one_kernel
def test_the_emulator_has_a_time_limit(new_board):
    board = new_board(timeout=0.5)
    with pytest.raises(TimedOut, match="the emulator ran for 0.5 s"):
        board.boot().run("sleep 1000")
    assert not board.on


@one_kernel
def test_an_emulator_that_cannot_start_says_why(new_board):
    with pytest.raises(PoweredOff, match="no-such-device"):
        new_board(qemu_args=["-device", "no-such-device"]).boot()


def test_the_emulator_dies_with_its_parent(tmp_path):
    command = [sys.executable, "-m", "board", "--state", tmp_path, "echo up; sleep 1000"]
    with subprocess.Popen(command, cwd=TOOLS, stdout=subprocess.PIPE) as parent:
        try:
            assert parent.stdout.readline() == b"up\n"
            child = next(pid for pid in Path("/proc").glob("[0-9]*")
                         if parent_of(pid) == parent.pid)
            emulator = os.pidfd_open(int(child.name))
        finally:
            parent.kill()
    ended = select.select([emulator], [], [], 60)[0]
    if not ended:
        signal.pidfd_send_signal(emulator, signal.SIGKILL)
    os.close(emulator)
    assert ended


def parent_of(process):
    try:
        return int((process / "stat").read_text().rpartition(")")[2].split()[1])
    except OSError:
        return None
