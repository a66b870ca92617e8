# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The emulator seen from outside: QMP for its events, and the qtest protocol to drive a pin."""

import json
import socket
from typing import Any

from .errors import BoardError, PoweredOff


class Monitor:
    """Both control sockets of one emulator."""

    def __init__(self, qmp: socket.socket, qtest: socket.socket) -> None:
        with qmp, qtest:
            self._qmp = qmp.makefile("rwb", buffering=0)
            self._qtest = qtest.makefile("rwb", buffering=0)
        self._events: list[Any] = []
        self._gpio = ""

    def connect(self) -> None:
        self.execute("qmp_capabilities")
        parent = "/machine/unattached"
        self._gpio = next((f"{parent}/{child['name']}"
                           for child in self.execute("qom-list", path=parent)
                           if child["type"] == "child<pl061>"), "")

    def _next(self) -> Any:
        try:
            line = self._qmp.readline()
        except ConnectionError:
            return None
        if not line.endswith(b"\n"):
            return None
        message = json.loads(line)
        if "event" in message:
            self._events.append(message)
        return message

    def execute(self, command: str, **arguments: object) -> Any:
        """Run a QMP command."""
        self._qmp.write(json.dumps({"execute": command, "arguments": arguments}).encode())
        while (message := self._next()) is not None:
            if "error" in message:
                raise BoardError(f"{command}: {message['error']['desc']}")
            if "return" in message:
                return message["return"]
        raise PoweredOff(f"the emulator ended during {command}")

    def migrate(self, command: str, uri: str) -> None:
        """Save or load the machine's state, without the RAM that is in shared files."""
        self.execute("migrate-set-capabilities", capabilities=[
            {"capability": name, "state": True} for name in ("x-ignore-shared", "events")])
        self.execute(command, uri=uri)
        while not (ends := {"completed", "failed"}.intersection(
                event["data"]["status"] for event in self._events
                if event["event"] == "MIGRATION")):
            if self._next() is None:
                raise PoweredOff(f"the emulator ended during {command}")
        if "failed" in ends:
            raise BoardError(f"{command}: {self.execute('query-migrate')}")

    def set_input(self, line: int, level: bool) -> None:
        """Hold a GPIO input at a level. QMP's system_powerdown could only pulse one line."""
        if not self._gpio:
            raise BoardError("the PC's inputs are driven from inside: run power-fail there")
        self._qtest.write(f"set_irq_in {self._gpio} unnamed-gpio-in {line} {level:d}\n".encode())
        reply = self._qtest.readline()
        if not reply.startswith(b"OK"):
            raise BoardError(f"could not set GPIO line {line}: {reply!r}")

    def close(self) -> str | None:
        """Once the emulator has ended: why, if it did so by itself."""
        while self._next() is not None:
            pass
        self._qmp.close()
        self._qtest.close()
        for event in self._events:
            if event["event"] == "WATCHDOG":
                return "watchdog"
            if event["event"] == "SHUTDOWN":
                reason = str(event["data"]["reason"])
                return {"guest-shutdown": "poweroff", "guest-reset": "reboot"}.get(reason, reason)
        return None
