# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The store on a disk that hangs, that it shares, or whose sectors do not match its blocks."""

import json
import signal

import pytest

from board import POWER_HOLD
from plc import flash

SECTORS = flash.PARTITION_SECTORS


def limit_reads(board, bytes_per_second):
    board.emulator.monitor.execute("block_set_io_throttle", device="disk", bps=0, bps_wr=0,
                                   bps_rd=bytes_per_second, iops=0, iops_rd=0, iops_wr=0)


def test_a_hung_disk_holds_up_neither_other_devices_nor_a_kill(new_plc):
    plc = new_plc(**{**flash.BOARD, "disk_write_bps": 0})
    board = plc.board
    flash.commission(plc, flash.KIB)
    value = flash.change(plc, flash.KIB)
    plc.end()
    board.run("rmmod holdfast")
    board.insmod("store=/dev/vda")

    limit_reads(board, 1)
    for _ in range(2):
        plc.spawn()
        plc.wait(lambda: "D" in plc.script(
            "cut -d' ' -f3 /proc/$(pidof holdfastd)/stat || true").stdout)
        # Like /dev/watchdog, this is a misc device.
        board.run(": </dev/cpu_dma_latency")
        plc.send(signal.SIGKILL)
        assert plc.job.wait() == 128 + signal.SIGKILL

    limit_reads(board, 0)
    assert plc.run(settings=flash.SETTINGS).number("main.kept[1]") == value


def findings(plc, words="the save"):
    return [(finding["level"], finding["text"])
            for finding in json.loads(plc.execute("doctor", "--json").stdout)
            if words in finding["text"]]


def test_the_budget_is_withdrawn_when_others_write_to_the_disk(new_plc):
    plc = new_plc(**{**flash.BOARD, "disk_write_bps": 2 * flash.MIB, "hold_up_time_ms": 60_000})
    board = plc.board
    flash.partition(board, SECTORS, 2 * SECTORS)
    board.boot().insmod("store=/dev/vda2")
    plc.run(plc.build(flash.SOURCE.format(words=128)), settings=flash.SETTINGS)
    plc.ask("store", "format")
    assert not plc.wait_state("run")["store"]["shared_disk"]
    assert [level for level, _ in findings(plc)] == ["ok"]

    before = flash.sectors_written(plc)
    plc.start_script("exec dd if=/dev/zero of=/dev/vda1 bs=1M count=4 conv=fsync")
    plc.wait(lambda: flash.sectors_written(plc) >= before + flash.MIB // 512)
    assert plc.status()["store"]["shared_disk"]
    assert "others write to this disk" in plc.ask("status").stdout
    (level, text), = findings(plc)
    assert level == "warning" and "others write to the store's disk" in text
    plc.ask("reset")
    assert "others write to the store's disk" in plc.log("warning")[-1]

    value = flash.change(plc, flash.KIB)
    board.warn_power_failure()
    board.wait_gpio(POWER_HOLD, 0)
    board.cut()
    board.boot().insmod("store=/dev/vda2")
    assert plc.run(settings=flash.SETTINGS).number("main.kept[1]") == value


@pytest.mark.parametrize("kernel", ["6.12"])
@pytest.mark.parametrize("sector, first, cause", [
    (4096, SECTORS, None),
    (512, SECTORS + 1, None),
    (4096, SECTORS + 1, "the store's partition does not start at a physical sector"),
    (16384, SECTORS, "the disk's physical sectors are larger than the store's 4 KiB blocks"),
])
def test_a_write_that_could_damage_its_neighbours_is_reported(new_plc, sector, first, cause):
    plc = new_plc(**{**flash.BOARD, "disk_write_bps": 0, "qemu_args": [
        "-global", f"virtio-blk-device.physical_block_size={sector}"]})
    flash.partition(plc.board, first)
    plc.board.boot().insmod("store=/dev/vda1")
    problems = [text for level, text in findings(plc, "physical sector") if level == "problem"]
    assert [text.partition(",")[0] for text in problems] == ([cause] if cause else [])
