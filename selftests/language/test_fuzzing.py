# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A short pass of the fuzzer. `make fuzz-compiler` is the long one."""

from fuzzing import fuzz


def test_seeded_pass(tmp_path):
    assert fuzz(tmp_path, "-seed=1", "-runs=3000") == 0
