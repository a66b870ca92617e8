# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A reboot is a stop request, and the next boot finds its record."""

from board import OUTPUT_ENABLE, POWER_HOLD

HF_CAUSE_REBOOT = 5


def test_reboot_in_mid_scan(board):
    board.put("/hang", board.config.programs / "selftests/kernel/hang")
    board.start("/hang reboot")
    assert board.wait_off() == "reboot"
    assert board.gpio_history(OUTPUT_ENABLE)[-2:] == [1, 0]
    assert board.gpio(POWER_HOLD) == 1
    assert board.boot().insmod().run("/hang").lines == [
        f"cause={HF_CAUSE_REBOOT} forced=fast word=42"]
