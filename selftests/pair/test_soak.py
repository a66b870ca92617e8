# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Two rounds of the soak. They are too few to show a slow leak, which takes make soak.

AddressSanitizer holds on to freed memory, so a daemon built with it fails the last check.
"""

from soak import Soak, choose_seed
from soak_checks import check_flat


def test_a_short_soak(tmp_path):
    with Soak(tmp_path, choose_seed()) as soak:
        samples = soak.stretch(soak.nodes[0], 0, rounds=2, pause=0.02)
        soak.both_killed()
        soak.settle()
        tally = soak.finish()
    print(tally)
    assert tally["changes of writer"] >= 8 and tally["acknowledged Modbus writes"] >= 90
    check_flat(samples)
