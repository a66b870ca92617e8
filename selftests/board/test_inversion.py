# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A priority inversion on each kind of lock that userspace makes; inversion.c explains it.

It runs on the board because real-time scheduling is always allowed there. pair/test_locks.py shows
that the running daemon uses locks of this kind.
"""

from board import BUILD

INVERTED, INHERITED = "middle low high", "low high middle"


def test_the_holder_of_a_lock_runs_at_the_priority_of_its_waiter(new_board):
    board = new_board(cpus=1)
    board.put("/inversion", BUILD / "arm64/selftests/board/inversion")
    board.boot()
    # The plain mutex shows that the program does bring an inversion about.
    expected = {"plain": INVERTED, "daemon": INHERITED, "admin /tmp": INHERITED,
                "memory /tmp": INHERITED, "state /tmp": INHERITED}
    assert {lock: board.run(f"/inversion {lock}").stdout.strip() for lock in expected} == expected
