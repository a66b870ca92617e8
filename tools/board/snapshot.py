# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Booted boards, saved once for each machine, so that later boots can resume from them.

A snapshot is a folder. `ram` is the ordinary RAM, which each resumed emulator maps privately, and
`devices` is the rest of the machine. It is made with blank storage, which is no part of it.
"""

import contextlib
import dataclasses
import fcntl
import hashlib
import os
import shutil
from pathlib import Path
from typing import BinaryIO, Iterator

from .config import BUILD, PRAM_SIZE, Config
from .emulator import Emulator, Start
from .initramfs import write_initramfs
from .machine import qemu
from .tree import write_tree

SNAPSHOTS = BUILD / "board" / "snapshots"


def can_resume(config: Config) -> bool:
    """Further arguments may name devices that cannot be saved, or that talk to someone."""
    return config.resume and not config.qemu_args and not config.interactive


def ingredients(config: Config) -> str:
    """A text that changes with any file that a boot depends on."""
    paths = [config.linux / "Image", config.module, config.root,
             config.pc_lines if config.pc else BUILD / "board" / "board.dtb",
             Path(shutil.which(qemu(config)) or qemu(config)),
             *sorted(Path(__file__).parent.glob("*.py"))]
    # make writes the modules afresh each time.
    return "".join(f"{path} {hashlib.sha256(path.read_bytes()).hexdigest()}\n"
                   if path.suffix == ".ko" else f"{path} {path.stat().st_ctime_ns}\n"
                   for path in paths)


def copy_sparse(source: BinaryIO, path: Path) -> None:
    zeros = bytes(1 << 16)
    with path.open("wb") as copy:
        while chunk := source.read(len(zeros)):
            if chunk == zeros:
                copy.seek(len(zeros), os.SEEK_CUR)
            else:
                copy.write(chunk)
        copy.truncate()


def save(config: Config, folder: Path) -> None:
    """Boot, and leave the snapshot in `folder`, with blank storage beside it."""
    folder.mkdir(parents=True)
    (folder.parent / "data").mkdir()
    for name, size in (("pram.img", PRAM_SIZE), ("disk.img", config.disk_size)):
        with (folder.parent / name).open("wb") as file:
            file.truncate(size)
    write_tree(config, folder / "board.dtb")
    write_initramfs(config, {}, folder / "root.cpio")

    # Booting is much slower on a mapping of a file on disk.
    with open(os.memfd_create("ram"), "rb", buffering=0) as ram:
        (folder / "live-ram").symlink_to(f"/proc/{os.getpid()}/fd/{ram.fileno()}")
        emulator = Emulator(config, folder, Start.TO_SAVE)
        try:
            emulator.wait_ready()
            emulator.save()
        finally:
            emulator.cut()
            (folder / "root.cpio").unlink()
            (folder / "live-ram").unlink()
        emulator.check()
        copy_sparse(ram, folder / "ram")


@contextlib.contextmanager
def snapshot(config: Config) -> Iterator[Path]:
    """An up-to-date snapshot of this machine, which no other process replaces meanwhile."""
    machine = dataclasses.replace(config, timeout=Config.timeout, disk_write_bps=0)
    home = SNAPSHOTS / hashlib.sha256(repr(machine).encode()).hexdigest()[:16]
    stamp = home / "ingredients"
    SNAPSHOTS.mkdir(exist_ok=True)
    with home.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        wanted = ingredients(machine)
        if not stamp.exists() or stamp.read_text() != wanted:
            stamp.unlink(missing_ok=True)
            shutil.rmtree(home, ignore_errors=True)
            save(machine, home / "boot")
            stamp.write_text(wanted)
        yield home / "boot"
