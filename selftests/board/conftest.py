# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What the tests of a controller on the board share."""

import pytest

from board import BUILD


@pytest.fixture
def timed_plc(new_plc):
    """Makes a controller, still off, on one CPU in repeatable time, with /disturb at hand."""
    def make(**options):
        plc = new_plc(**{"repeatable": True, "cpus": 1, **options})
        plc.board.put("/disturb", BUILD / "arm64/selftests/board/disturb")
        return plc

    return make
