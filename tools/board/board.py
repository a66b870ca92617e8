# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A board over all its boots: what outlives a cut, and what a test can do to it."""

import os
import re
import shlex
import shutil
import stat
import time
from pathlib import Path
from typing import Callable

from .agent import Job
from .config import BUILD, POWER_FAIL, PRAM_SIZE, WAIT_LIMIT, Config
from .emulator import Emulator, Start
from .errors import BoardError, CommandFailed, PoweredOff, TimedOut
from .initramfs import Entry, archive, write_initramfs
from .snapshot import can_resume, snapshot
from .tree import write_tree

GPIO_EVENT = re.compile(r"setting output (\d) to ([01])\n")
LAST_WORDS = "board: closing"


class Board:
    """Keeps its storage and each boot's logs in `folder`. `config` may change between boots."""

    def __init__(self, folder: Path, config: Config = Config()) -> None:
        self.folder = folder.resolve()
        self.config = config
        self.pram = self.folder / "pram.img"
        self.disk = self.folder / "disk.img"
        self.data = self.folder / "data"
        self._files: dict[str, Entry] = {}
        self._emulator: Emulator | None = None

        self.data.mkdir(parents=True, exist_ok=True)
        grow(self.pram, PRAM_SIZE)

    def __enter__(self) -> "Board":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def emulator(self) -> Emulator:
        """The present boot, or the last one."""
        if self._emulator is None:
            raise BoardError("the board has not been booted")
        return self._emulator

    @property
    def on(self) -> bool:
        return self._emulator is not None and self._emulator.running

    @property
    def console(self) -> str:
        """This boot's kernel messages, from warnings up. dmesg has the others."""
        return self.emulator.console

    def boot(self) -> "Board":
        """Switch on, and wait until commands can run. holdfast.ko is not loaded yet."""
        if self.on:
            raise BoardError("the board is on: cut it first")
        if not self.config.module.exists() or not self.config.root.exists():
            goal = "board" if self.config.platform == "arm64" else "platforms"
            raise BoardError(f"the board is not built in {BUILD}: run make {goal}")
        self.cut()
        if self.config.disk_size:
            grow(self.disk, self.config.disk_size)

        folder = self.folder / f"boot-{len(list(self.folder.glob('boot-*'))) + 1}"
        folder.mkdir()
        try:
            if can_resume(self.config):
                self._resume(folder)
            else:
                self._boot(folder)
            if self.config.data:
                self.run("mount -t 9p -o trans=virtio,version=9p2000.L,msize=262144 data /data")
        except BaseException:
            self.cut()
            raise
        return self

    def _boot(self, folder: Path) -> None:
        write_tree(self.config, folder / "board.dtb")
        write_initramfs(self.config, self._files, folder / "root.cpio")
        try:
            self._emulator = Emulator(self.config, folder)
            self._emulator.wait_ready()
        finally:
            (folder / "root.cpio").unlink()

    def _resume(self, folder: Path) -> None:
        with snapshot(self.config) as saved:
            (folder / "snapshot").symlink_to(saved)
            shutil.copy(saved / "console.log", folder)
            self._emulator = Emulator(self.config, folder, Start.RESUMED)
            self._emulator.wait_ready()
        if self._files:
            self.run("cd / && exec cpio -idu", archive(self._files))
        if self.config.disk_size:
            # The snapshot saw a blank disk. Nothing else of it is cached while it is not open.
            self.run("exec blockdev --rereadpt /dev/vda")

    def insmod(self, parameters: str = "") -> "Board":
        self.run(f"insmod /holdfast.ko {self.config.parameters} {parameters}")
        return self

    def start(self, command: str, stdin: bytes = b"", *, fixed_addresses: bool = False) -> Job:
        """Start a shell command or script."""
        return self.emulator.agent.start(command, stdin, fixed_addresses)

    def run(self, command: str, stdin: bytes = b"", *, check: bool = True,
            timeout: float = WAIT_LIMIT) -> Job:
        """Run a shell command or script to its end."""
        job = self.start(command, stdin)
        if job.wait(timeout) != 0 and check:
            raise CommandFailed(f"{job}\nconsole:\n{self.console[-2000:]}")
        return job

    def put(self, path: str, content: Path | bytes | str) -> None:
        """Make a file, now and at each later boot. It is executable."""
        if isinstance(content, Path):
            content = content.read_bytes()
        data = content.encode() if isinstance(content, str) else content
        path = os.path.join("/", path)
        self._files[path] = Entry(data, stat.S_IFREG | 0o755)
        if self.on:
            folder, name = shlex.quote(os.path.dirname(path)), shlex.quote(path)
            self.run(f"mkdir -p {folder} && cat >{name} && chmod 755 {name}", data)

    def get(self, path: str) -> bytes:
        return bytes(self.run(f"cat {shlex.quote(path)}").raw_stdout)

    def gpio_events(self) -> list[tuple[int, int]]:
        """Each change of an output in this boot, as (line, level), in order."""
        log = (self.emulator.folder / "gpio.log").read_text()
        levels = [0] * 8
        events = []
        for line, level in (map(int, found) for found in GPIO_EVENT.findall(log)):
            # A reset also logs each line, and guest/power-fail drives the input for a moment.
            if level != levels[line] and line != POWER_FAIL:
                levels[line] = level
                events.append((line, level))
        return events

    def gpio_history(self, line: int) -> list[int]:
        """The levels that a line has changed to. Every line starts low."""
        return [level for changed, level in self.gpio_events() if changed == line]

    def gpio(self, line: int) -> int:
        return ([0] + self.gpio_history(line))[-1]

    def wait_gpio(self, line: int, level: int, timeout: float = WAIT_LIMIT) -> None:
        """Wait for a level. To catch a short pulse, use wait_until() on the history."""
        self.wait_until(lambda: self.gpio(line) == level, f"line {line} to be {level}", timeout)

    def wait_until(self, condition: Callable[[], object], what: str = "a condition",
                   timeout: float = WAIT_LIMIT) -> None:
        deadline = time.monotonic() + timeout
        while True:
            was_on = self.on
            if condition():
                return
            if not was_on:
                self.emulator.lost(what)
            if time.monotonic() > deadline:
                raise TimedOut(f"waited {timeout:g} s for {what}")
            time.sleep(0.002)

    def set_input(self, line: int, level: bool) -> None:
        if not self.on:
            self.emulator.lost(f"line {line} to be set")
        self.emulator.monitor.set_input(line, level)

    def warn_power_failure(self) -> None:
        """Raise the power-fail line, and leave it so. The board runs on until it is cut."""
        self.set_input(POWER_FAIL, True)

    def restore_power(self) -> None:
        self.set_input(POWER_FAIL, False)

    def cut(self) -> None:
        """Take the power away at once. Raises if the kernel complained during this boot."""
        if self._emulator is not None:
            self._emulator.cut()
            self._emulator.check()

    def wait_off(self, timeout: float = WAIT_LIMIT) -> str:
        """Wait for the board to end by itself, and tell how: poweroff, reboot or watchdog."""
        self.wait_until(lambda: not self.on, "the board to go off", timeout)
        self.cut()
        return self.emulator.finish()

    def read_pram(self, offset: int = 0, length: int = PRAM_SIZE) -> bytes:
        with self.pram.open("rb") as file:
            file.seek(offset)
            return file.read(length)

    def write_pram(self, offset: int, data: bytes) -> None:
        if not 0 <= offset <= PRAM_SIZE - len(data):
            raise BoardError(f"{len(data)} bytes at {offset} are outside the persistent RAM")
        with self.pram.open("r+b") as file:
            file.seek(offset)
            file.write(data)

    def close(self) -> None:
        """Cut, once the console has caught up with the kernel's log."""
        try:
            if self.on and not self.config.interactive:
                self.start(f"echo '<3>{LAST_WORDS}' >/dev/kmsg")
                self.wait_until(lambda: LAST_WORDS in self.console, timeout=10)
        except (TimedOut, PoweredOff):
            pass  # A test may leave the guest halted, or starved by a real-time task.
        finally:
            self.cut()


def grow(path: Path, size: int) -> None:
    """Make a file of zeros, or lengthen one."""
    path.touch()
    if path.stat().st_size < size:
        os.truncate(path, size)
