# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Drives a controller as a user would, on this machine or on the emulated board."""

from .build import ARM64, BIN, ROOT, build
from .controller import BoardPlc, Plc, Result, SoftPlc, parse_values

__all__ = ["ARM64", "BIN", "ROOT", "BoardPlc", "Plc", "Result", "SoftPlc", "build", "parse_values"]
