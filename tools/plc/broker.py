# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A mosquitto broker on loopback, with its own clients as a controller's peers."""

import contextlib
import json
import os
import pwd
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from .network import free_port

WAIT_LIMIT = 60
T = TypeVar("T")


def eventually(condition: Callable[[], T]) -> T:
    deadline = time.monotonic() + WAIT_LIMIT
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("the condition never held")
        time.sleep(0.01)
    return result


class Listener:
    """What a mosquitto_sub has received."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def messages(self) -> list[tuple[str, bool, bytes]]:
        """The topic of each, whether it was kept from before, and the payload."""
        fields = (line.split("\t") for line in self.path.read_text().split("\n")[:-1])
        return [(topic, kept == "1", bytes.fromhex(payload)) for topic, kept, payload in fields]

    def texts(self, topic: str) -> list[str]:
        return [payload.decode() for name, _, payload in self.messages() if name == topic]

    def values(self, topic: str) -> list[Any]:
        """None stands for an empty message."""
        return [json.loads(text) if text else None for text in self.texts(topic)]

    def wait(self, topic: str, condition: Callable[[Any], object] = lambda _: True) -> Any:
        """Until the topic's latest value meets the condition."""
        return eventually(lambda: [value for value in self.values(topic)[-1:]
                                   if condition(value)])[0]


class Broker:
    """The controller's `port` has these options. The peers have an open port of their own."""

    def __init__(self, folder: Path, options: str = "allow_anonymous true") -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.options = options
        self.port, self.peer_port = free_port(), free_port()
        self.process: subprocess.Popen[bytes] | None = None
        self.children: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> "Broker":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def _spawn(self, command: Sequence[str], output: Path) -> "subprocess.Popen[bytes]":
        with output.open("wb") as file:
            self.children.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file))
        return self.children[-1]

    def _answers(self) -> bool:
        assert self.process and self.process.poll() is None, "mosquitto has ended"
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.peer_port)):
            return True
        return False

    def _client(self, program: str, topic: str) -> list[str]:
        return [program, "-h", "127.0.0.1", "-p", str(self.peer_port), "-t", topic]

    def start(self) -> "Broker":
        settings = self.folder / "mosquitto.conf"
        settings.write_text(
            f"per_listener_settings true\nuser {pwd.getpwuid(os.getuid()).pw_name}\n"
            "log_dest stdout\nmax_queued_messages 0\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\n{self.options}\n"
            f"listener {self.peer_port} 127.0.0.1\nallow_anonymous true\n")
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self.process = self._spawn([program, "-c", str(settings)], self.folder / "broker.txt")
        eventually(self._answers)
        return self

    def kill(self) -> None:
        """The listeners too. Retained messages are lost."""
        while self.children:
            child = self.children.pop()
            child.kill()
            child.wait()

    def freeze(self, frozen: bool = True) -> None:
        assert self.process
        self.process.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)

    def publish(self, topic: str, payload: str | bytes, *options: str) -> None:
        """Among the options, -l makes a message of each line, and -r retains."""
        source = [] if "-l" in options else ["-s" if payload else "-n"]
        subprocess.run([*self._client("mosquitto_pub", topic), "-q", "1", *source, *options],
                       input=payload.encode() if isinstance(payload, str) else payload,
                       check=True, timeout=WAIT_LIMIT)

    def listen(self, pattern: str = "#") -> Listener:
        """Returns once it has subscribed, and has what was retained under the pattern."""
        listener = Listener(self.folder / f"heard-{len(self.children)}.txt")
        self.publish("ready", "1", "-r")
        self._spawn([*self._client("mosquitto_sub", pattern), "-t", "ready", "-F", r"%t\t%r\t%x"],
                    listener.path)
        listener.wait("ready")
        return listener
