# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A short pass of make fuzz-frames."""

from frame_fuzzing import fuzz


def test_seeded_fuzzing(tmp_path):
    assert fuzz(tmp_path, "-seed=1", "-runs=5000") == 0
