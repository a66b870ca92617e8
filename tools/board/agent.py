# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Commands in the guest: the host's end of guest/agent.c.

A frame is four little-endian 32-bit words (type, job, value, length of the payload) and a payload.
The guest says READY once. INPUT frames gather the standard input of the next RUN. A job's STDOUT
and STDERR frames precede its EXIT, except for what its children write after it has ended.
RUN's value is 1 for a job with fixed addresses.
A guest resumed from a snapshot is sent WAKE, with the date and a seed, and says READY again.
"""

import enum
import os
import re
import signal
import socket
import struct
import threading
import time
from typing import Callable

from .config import WAIT_LIMIT
from .errors import BoardError, CommandFailed, TimedOut

HEADER = struct.Struct("<4I")
MAX_PAYLOAD = 16384

Frame = enum.IntEnum("Frame", "READY STDOUT STDERR EXIT INPUT RUN SIGNAL WAKE", start=0)


class Job:
    """A shell command. Its output grows as it arrives, and can still be read after a cut."""

    def __init__(self, agent: "Agent", number: int, command: str) -> None:
        self.command = command
        self.status: int | None = None
        self.raw_stdout = bytearray()
        self.raw_stderr = bytearray()
        self._agent = agent
        self._number = number
        self._matched = {False: 0, True: 0}

    @property
    def stdout(self) -> str:
        return bytes(self.raw_stdout).decode(errors="replace")

    @property
    def stderr(self) -> str:
        return bytes(self.raw_stderr).decode(errors="replace")

    @property
    def lines(self) -> list[str]:
        """The whole lines of standard output: a cut may leave half of the last one."""
        return self.stdout.split("\n")[:-1]

    def __str__(self) -> str:
        state = "running" if self.status is None else f"status {self.status}"
        return f"`{self.command}` ({state})\n{self.stdout[-4000:]}{self.stderr[-4000:]}"

    def wait(self, timeout: float = WAIT_LIMIT) -> int:
        """Wait for the end. A command that a signal ended has the status 128 + its number."""
        self._agent.wait(lambda: self.status is not None, lambda: f"the end of {self}", timeout)
        assert self.status is not None
        return self.status

    def expect(self, pattern: str, timeout: float = WAIT_LIMIT, *,
               stderr: bool = False) -> re.Match[str]:
        """Wait for a match after the previous one, in whole lines. ^ and $ match at each line."""
        regex = re.compile(pattern, re.MULTILINE)

        def search() -> re.Match[str] | None:
            text = self.stderr if stderr else self.stdout
            end = text.rfind("\n") + 1 if self.status is None else len(text)
            return regex.search(text, self._matched[stderr], end)

        self._agent.wait(lambda: self.status is not None or search() is not None,
                         lambda: f"{pattern!r} from {self}", timeout)
        match = search()
        if match is None:
            raise CommandFailed(f"no {pattern!r} from {self}")
        self._matched[stderr] = match.end()
        return match

    def kill(self, number: int = signal.SIGTERM) -> None:
        """Signal the command and its children."""
        self._agent.send(Frame.SIGNAL, self._number, value=number)


class Agent:
    """The link to one boot. `lost` raises the reason why the emulator is gone."""

    def __init__(self, link: socket.socket, lost: Callable[[str], None]) -> None:
        self._link = link
        self._lost = lost
        self._jobs: list[Job] = []
        self._ready = False
        self._closed = False
        self._changed = threading.Condition()
        # A guest that has stopped reading must not block the host for longer than the emulator
        # lives, and a host that is busy must never block the guest: hence a thread.
        self._reader = threading.Thread(target=self._receive, daemon=True)
        self._reader.start()

    def _receive(self) -> None:
        try:
            with self._link.makefile("rb") as stream:
                while len(header := stream.read(HEADER.size)) == HEADER.size:
                    kind, number, value, length = HEADER.unpack(header)
                    self._handle(kind, number, value, stream.read(length))
        except ConnectionError:
            pass  # The emulator ended with some of our frames unread.
        finally:
            with self._changed:
                self._closed = True
                self._changed.notify_all()

    def _handle(self, kind: int, number: int, value: int, payload: bytes) -> None:
        with self._changed:
            if kind == Frame.READY:
                self._ready = True
            elif kind == Frame.STDOUT:
                self._jobs[number].raw_stdout += payload
            elif kind == Frame.STDERR:
                self._jobs[number].raw_stderr += payload
            elif kind == Frame.EXIT:
                self._jobs[number].status = value
            self._changed.notify_all()

    def send(self, kind: Frame, number: int, payload: bytes = b"", value: int = 0) -> None:
        try:
            self._link.sendall(HEADER.pack(kind, number, value, len(payload)) + payload)
        except OSError:
            self._lost("the guest to take a command")

    def wait(self, done: Callable[[], bool], what: Callable[[], str], timeout: float) -> None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._closed or done(), timeout):
                raise TimedOut(f"waited {timeout:g} s for {what()}")
        if not done():
            self._lost(what())

    def wake(self) -> None:
        self.send(Frame.WAKE, 0, struct.pack("<2q", *divmod(time.time_ns(), 10**9))
                  + os.urandom(32))

    def wait_ready(self) -> None:
        self.wait(lambda: self._ready, lambda: "the board to boot", WAIT_LIMIT)

    def start(self, command: str, stdin: bytes, fixed_addresses: bool) -> Job:
        if len(command.encode()) > MAX_PAYLOAD:
            raise BoardError(f"a command has at most {MAX_PAYLOAD} bytes: put it in a file")
        number = len(self._jobs)
        self._jobs.append(Job(self, number, command))
        for offset in range(0, len(stdin), MAX_PAYLOAD):
            self.send(Frame.INPUT, number, stdin[offset:offset + MAX_PAYLOAD])
        self.send(Frame.RUN, number, command.encode(), fixed_addresses)
        return self._jobs[number]

    def close(self) -> None:
        """Take in all that the guest sent before the emulator ended."""
        self._reader.join()
        self._link.close()
