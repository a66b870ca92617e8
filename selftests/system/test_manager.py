# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The daemon under a service manager, which this test plays."""

import signal
import socket

import pytest

from plants import COUNTER


@pytest.mark.parametrize("prefix", ["", "@"])
def test_readiness_and_signs_of_life(plc, monkeypatch, tmp_path, prefix):
    name = f"{prefix}{tmp_path}/n"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(name.replace("@", "\0", len(prefix)))
        manager.settimeout(120)
        monkeypatch.setenv("NOTIFY_SOCKET", name)
        monkeypatch.setenv("WATCHDOG_USEC", "200000")
        plc.spawn(plc.build(COUNTER))
        assert manager.recv(100) == b"READY=1"
        assert [manager.recv(100) for _ in range(3)] == [b"WATCHDOG=1"] * 3
        assert plc.status()["state"] == "run"
        plc.send(signal.SIGTERM)
        while (said := manager.recv(100)) == b"WATCHDOG=1":
            pass
        assert said == b"STOPPING=1"
