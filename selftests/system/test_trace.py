# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What holdfast trace refuses before it touches the kernel. The board's tests have the rest."""

import pytest

from plants import COUNTER, LENIENT


def test_the_soft_device_cannot_be_traced(plc):
    plc.run(plc.build(COUNTER), settings=LENIENT)
    result = plc.execute("trace", "--json")
    assert (result.status, result.stdout) == (1, "")
    assert f"the controller in {plc.state} runs on the soft device" in result.stderr


@pytest.mark.parametrize("words, message", [
    (["--count", "0"], "--count takes a number from 1, not '0'"),
    (["--count", "-1"], "not '-1'"),
    (["--count", "9" * 30], "--count takes a number"),
    (["--duration", "soon"], "--duration: "),
    (["--duration", "0s"], "--duration must be more than 0"),
    (["--events", "5"], "--events needs --timeline"),
    (["now"], "unexpected argument 'now'"),
])
def test_wrong_usage(plc, words, message):
    result = plc.execute("trace", *words)
    assert result.status == 2 and message in result.stderr
