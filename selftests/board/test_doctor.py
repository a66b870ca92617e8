# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""doctor with the real module, as the board is wired in several ways."""

import json

import pytest

from board import NO_THROTTLING


def examine(plc):
    return "\n".join(f"{finding['level']} {finding['topic']}: {finding['text']}"
                     for finding in json.loads(plc.execute("doctor", "--json").stdout))


def test_a_board_that_is_fit(new_plc):
    plc = new_plc(cpus=1)
    plc.board.boot()
    assert "warning module: it is not loaded" in examine(plc)
    plc.board.insmod().run(NO_THROTTLING)
    plc.run()
    text = examine(plc)
    assert [line for line in text.splitlines() if not line.startswith("ok")] == []
    assert "PREEMPT_RT" in text and "persistent RAM takes" in text
    assert plc.script("holdfast relay").lines[-1] == "holdfast-relay 1 aarch64-linux-gnu"


@pytest.mark.parametrize("kernel", ["6.12"])
def test_the_fair_server_throttles_too(new_plc):
    plc = new_plc(cpus=1)
    plc.board.boot().run("echo -1 >/proc/sys/kernel/sched_rt_runtime_us")
    text = examine(plc)
    assert "the fair server cannot be checked" in text and "not throttled" not in text
    plc.board.run("mount -t debugfs none /sys/kernel/debug")
    text = examine(plc)
    assert "the fair server takes up to 50000000 ns" in text and "not throttled" not in text


def test_a_board_with_nowhere_to_retain(new_plc):
    plc = new_plc(cpus=1, persistent_ram=False, gpios=False)
    plc.board.boot().insmod()
    text = examine(plc)
    assert "problem storage: retained data is kept only in RAM" in text
    assert "warning module: with no output-enable line" in text
    assert plc.execute("doctor").status == 1
