# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Drives a controller as a user would, on this machine or on the emulated board."""

from .build import ARM64, BIN, ROOT, build
from .controller import BoardPlc, Plc, Result, SoftPlc, parse_values
from .modbus import Modbus, ModbusError
from .network import free_port
from .pair import Pair

__all__ = ["ARM64", "BIN", "ROOT", "BoardPlc", "Modbus", "ModbusError", "Pair", "Plc",
           "Result", "SoftPlc", "build", "free_port", "parse_values"]
