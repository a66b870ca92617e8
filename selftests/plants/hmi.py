# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A program for Modbus clients to read and write, and a controller that serves it."""

from pathlib import Path

from plc import free_port

SOURCE = Path(__file__).with_suffix(".st")


def serve(plc, *words, settings=""):
    """Runs the controller with more keys for [modbus], and returns the port."""
    port = free_port()
    plc.run(*words, settings=f"[modbus]\nlisten = 127.0.0.1:{port}\n{settings}")
    return port


def counts(plc):
    return plc.status()["io"]["modbus"][0]
