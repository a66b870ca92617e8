# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What can go wrong with a board."""


class BoardError(Exception):
    """The base of the others, and misuse."""


class CommandFailed(BoardError):
    """A command ended badly, or without the output that was waited for."""


class KernelFault(BoardError):
    """The console shows a warning, an oops, a stall or a panic."""


class PoweredOff(BoardError):
    """The emulator has ended, so what was waited for cannot happen."""


class TimedOut(BoardError):
    """A wait, or the emulator, ran out of host time."""
