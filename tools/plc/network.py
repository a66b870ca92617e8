# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Ports on loopback, for servers that the tests start."""

import os
import random
import socket
from pathlib import Path

# Held until the process ends, so that no test that runs beside it is given the same port.
_reservations: list[socket.socket] = []


def free_port() -> int:
    """One that is free for TCP and UDP, and below those that outgoing connections are given."""
    ephemeral = int(Path("/proc/sys/net/ipv4/ip_local_port_range").read_text().split()[0])
    for port in random.Random(os.urandom(8)).sample(range(10000, max(ephemeral, 20000)), 1000):
        reservation = socket.socket(socket.AF_UNIX)
        try:
            reservation.bind(f"\0holdfast-test-port-{port}")
            for kind in socket.SOCK_STREAM, socket.SOCK_DGRAM:
                with socket.socket(type=kind) as probe:
                    probe.bind(("127.0.0.1", port))
        except OSError:
            reservation.close()
            continue
        _reservations.append(reservation)
        return port
    raise OSError("no port is free on loopback")
