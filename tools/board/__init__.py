# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The emulated board: boot it, command it, watch it and cut its power. See its README.md."""

from .agent import Job
from .board import Board
from .config import (BUILD, KERNELS, NO_THROTTLING, OUTPUT_ENABLE, POWER_FAIL, POWER_HOLD,
                     PRAM_SIZE, Config)
from .errors import BoardError, CommandFailed, KernelFault, PoweredOff, TimedOut

__all__ = [
    "BUILD", "KERNELS", "NO_THROTTLING", "OUTPUT_ENABLE", "POWER_FAIL", "POWER_HOLD", "PRAM_SIZE",
    "Board", "BoardError", "CommandFailed", "Config", "Job", "KernelFault", "PoweredOff",
    "TimedOut",
]
