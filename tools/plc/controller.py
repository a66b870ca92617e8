# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""One controller: its daemon, and the holdfast tool pointed at it."""

import abc
import contextlib
import json
import os
import shlex
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from board import Board, Job

from .build import ARM64, BIN, build

WAIT_LIMIT = 120
T = TypeVar("T")


@dataclass
class Result:
    status: int
    stdout: str
    stderr: str


def parse_values(lines: Sequence[str]) -> dict[str, str]:
    """The NAME = VALUE lines among these."""
    return dict((name, value) for name, found, value in (line.partition(" = ") for line in lines)
                if found)


class Plc(abc.ABC):
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    @abc.abstractmethod
    def put(self, name: str, content: bytes | str) -> str:
        """Make a file where the controller can see it, and return its path there."""

    @abc.abstractmethod
    def build(self, source: Path | str, name: str = "plant") -> str:
        """Likewise with an application, whose source is called NAME.st."""

    @abc.abstractmethod
    def spawn(self, *words: str) -> None:
        """Start `holdfast run` with these arguments."""

    @abc.abstractmethod
    def execute(self, *words: str) -> Result:
        """Run holdfast, whatever comes of it."""

    @abc.abstractmethod
    def exit_status(self) -> int | None:
        """The daemon's, once it has ended."""

    @abc.abstractmethod
    def output(self) -> str:
        """What the daemon has said."""

    @abc.abstractmethod
    def send(self, number: int) -> None:
        """Signal the daemon."""

    def run(self, *words: str, settings: str | None = None) -> "Plc":
        """Start the daemon, and wait until it answers."""
        self.spawn(*words, *(["--config", self.put("settings.ini", settings)] if settings else []))
        self.wait(lambda: self.answers() or self.exit_status() is not None)
        if self.exit_status() is not None:
            raise RuntimeError(f"the controller ended at once:\n{self.output()}")
        return self

    def answers(self) -> bool:
        return not self.execute("status").status

    def end(self, number: int = signal.SIGTERM) -> int | None:
        self.send(number)
        self.wait(lambda: self.exit_status() is not None)
        return self.exit_status()

    def ask(self, *words: str) -> Result:
        """Run holdfast, which must succeed."""
        result = self.execute(*words)
        if result.status:
            raise RuntimeError(f"holdfast {shlex.join(words)}: {result.stderr}\n{self.output()}")
        return result

    def get(self, *names: str) -> list[str]:
        return [line.partition(" = ")[2] for line in self.ask("get", *names).stdout.splitlines()]

    def number(self, name: str) -> int:
        return int(self.get(name)[0])

    def status(self) -> Any:
        return json.loads(self.ask("status", "--json").stdout)

    def task(self, name: str) -> Any:
        return next(task for task in self.status()["tasks"] if task["name"] == name)

    def log(self, kind: str) -> list[str]:
        events = json.loads(self.ask("log", "--json").stdout)
        return [event["text"] for event in events if event["kind"] == kind]

    def objects(self) -> dict[str, Any]:
        """The whole objects in the store, by name."""
        listed = json.loads(self.ask("store", "list", "--json").stdout)
        return {entry["name"]: entry for entry in listed if not entry["partial"]}

    def versions(self, name: str) -> list[Any]:
        """The store's listing of one name: its whole version first."""
        listing = json.loads(self.ask("store", "list", "--json").stdout)
        return sorted((entry for entry in listing if entry["name"] == name),
                      key=lambda entry: bool(entry["partial"]))

    def wait(self, condition: Callable[[], T]) -> T:
        deadline = time.monotonic() + WAIT_LIMIT
        while not (result := condition()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"the condition never held; the daemon said:\n{self.output()}")
            time.sleep(0.01)
        return result

    def wait_state(self, state: str) -> Any:
        self.wait(lambda: bool(self.status()["state"] == state))
        return self.status()

    def wait_scans(self, count: int = 2) -> None:
        """Until the first task has committed so many more."""
        goal = self.status()["tasks"][0]["scans"] + count
        self.wait(lambda: bool(self.status()["tasks"][0]["scans"] >= goal))


class SoftPlc(Plc):
    """On the soft device. As a context, it kills a daemon that is left."""

    def __init__(self, folder: Path, wrapper: Sequence[str] = ()) -> None:
        super().__init__(folder)
        self.state = folder / "state"
        self.command = [*wrapper, str(BIN / "holdfast"), "--state", str(self.state)]
        self.launcher: list[str] = []  # a wrapper for the daemon alone
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self: T) -> T:
        return self

    def __exit__(self, *_: object) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
            if ": internal error at " in self.output():
                raise RuntimeError(f"an assertion failed in the daemon:\n{self.output()}")

    def put(self, name: str, content: bytes | str) -> str:
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(self.folder / name)

    def build(self, source: Path | str, name: str = "plant") -> str:
        return str(build(source, self.folder / f"{name}.app"))

    def spoil_store(self) -> "SoftPlc":
        """Give the store's place to something else, so that the controller uses its files."""
        self.state.mkdir(exist_ok=True)
        (self.state / "store.img").write_bytes(b"not a store\n" * 200000)
        return self

    def spawn(self, *words: str) -> None:
        with (self.folder / "daemon.txt").open("wb") as output:
            self.process = subprocess.Popen(
                [*self.launcher, *self.command, "run", "--device", "soft", *words],
                stdin=subprocess.DEVNULL, stdout=output, stderr=output)

    def execute(self, *words: str) -> Result:
        done = subprocess.run([*self.command, *words], capture_output=True, text=True,
                              errors="replace", timeout=WAIT_LIMIT, check=False)
        return Result(done.returncode, done.stdout, done.stderr)

    def exit_status(self) -> int | None:
        return self.process.poll() if self.process else None

    def output(self) -> str:
        return (self.folder / "daemon.txt").read_text(errors="replace")

    def send(self, number: int) -> None:
        assert self.process
        os.kill(self.process.pid, number)

    def connect(self, timeout: float = 60) -> socket.socket:
        """To the control socket, whose own path may be too long for an address."""
        folder = os.open(self.state, os.O_PATH)
        line = socket.socket(socket.AF_UNIX)
        try:
            line.connect(f"/proc/self/fd/{folder}/control.sock")
        except OSError:
            line.close()
            raise
        finally:
            os.close(folder)
        line.settimeout(timeout)
        return line


class PolledPlc(SoftPlc):
    """For tests that ask for the status again and again."""

    def status(self) -> Any:
        """Straight from the control socket: starting the tool would take most of a test's time."""
        with self.connect(WAIT_LIMIT) as line, line.makefile("rb") as replies:
            line.sendall(b'{"version": 1, "command": "status"}\n')
            return json.loads(replies.readline())["status"]

    def answers(self) -> bool:
        with contextlib.suppress(OSError, ValueError):
            return bool(self.status())
        return False


class BoardPlc(Plc):
    """On the module. A board's disk, if it has one, is the store."""

    def __init__(self, board: Board) -> None:
        super().__init__(board.folder / "sources")
        self.board = board
        self.job: Job | None = None
        self.state = "/data/state" if board.config.data else "/run/holdfast"

    def put(self, name: str, content: bytes | str) -> str:
        self.board.put(f"/{name}", content)
        return f"/{name}"

    def build(self, source: Path | str, name: str = "plant") -> str:
        app = build(source, self.folder / f"{name}.app", None if self.board.config.pc else ARM64)
        return self.put(app.name, app.read_bytes())

    def start_script(self, script: str, fixed_addresses: bool = True) -> Job:
        """A shell script in which holdfast talks to this controller, and a failure is the end."""
        return self.board.start(f"set -e\nexport HOLDFAST_STATE={self.state}\n{script}",
                                fixed_addresses=fixed_addresses)

    def script(self, script: str, timeout: float = WAIT_LIMIT) -> Job:
        job = self.start_script(script)
        if job.wait(timeout):
            raise RuntimeError(f"{script}\n{job.stdout}{job.stderr}\n{self.output()}")
        return job

    def spawn(self, *words: str) -> None:
        # At other addresses each time, or one that got into the data memory would still be good.
        self.job = self.start_script(f"exec holdfast run --device kernel {shlex.join(words)}",
                                     fixed_addresses=False)

    def execute(self, *words: str) -> Result:
        job = self.start_script(f"exec holdfast {shlex.join(words)}")
        return Result(job.wait(), job.stdout, job.stderr)

    def exit_status(self) -> int | None:
        return self.job.status if self.job else None

    def output(self) -> str:
        return self.job.stderr if self.job else ""

    def send(self, number: int) -> None:
        assert self.job
        self.job.kill(signal.Signals(number))

    def power_cycle(self, *words: str, settings: str | None = None) -> "BoardPlc":
        """Cut the power if it is on, boot, load the module and run."""
        self.board.cut()
        self.board.boot().insmod("store=/dev/vda" if self.board.config.disk_size else "")
        self.run(*words, settings=settings)
        return self
