# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The board's root file system: a part that make builds, and a part that each boot appends."""

import functools
import lzma
import re
import stat
from pathlib import Path, PurePosixPath
from typing import Iterable, Mapping, NamedTuple

from .config import Config
from .errors import BoardError


class Entry(NamedTuple):
    """A file, with its type in the mode."""

    data: bytes
    mode: int = stat.S_IFREG | 0o644


FOLDER = Entry(b"", stat.S_IFDIR | 0o755)


def archive(entries: Mapping[str, Entry]) -> bytes:
    """A cpio archive in the "newc" format, with the folders that the entries need."""
    def pad(data: bytes) -> bytes:
        return data + bytes(-len(data) % 4)

    def record(path: str, entry: Entry) -> bytes:
        name = path.lstrip("/").encode() + b"\0"
        fields = (0, entry.mode, 0, 0, 1, 0, len(entry.data), 0, 0, 0, 0, len(name), 0)
        return pad(b"070701" + b"%08x" * len(fields) % fields + name) + pad(entry.data)

    folders = {str(parent) for path in entries for parent in PurePosixPath(path).parents[:-1]}
    ordered = [(folder, FOLDER) for folder in sorted(folders)] + list(entries.items())
    return b"".join(record(*item) for item in ordered + [("TRAILER!!!", Entry(b"", 0))])


def module_name(path: str) -> str:
    return PurePosixPath(path).name.split(".")[0].replace("-", "_")


@functools.cache
def module_index(modules: Path) -> dict[str, Path | None]:
    """Each of a kernel's modules by name: its file, or None if it is built in."""
    index: dict[str, Path | None] = {module_name(p.name): p for p in modules.rglob("*.ko*")}
    return index | dict.fromkeys(map(module_name, (modules / "modules.builtin").open()))


def drivers(modules: Path, names: Iterable[str]) -> dict[str, bytes]:
    """The named modules and those that they depend on, in the order in which to load them."""
    index = module_index(modules)
    found: dict[str, bytes] = {}

    def add(name: str) -> None:
        if name not in index:
            raise BoardError(f"there is no module {name} in {modules}")
        path = index[name]
        if path is None or name in found:
            return
        data = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
        for depends in re.findall(rb"\0depends=([^\0]+)", data):
            for other in depends.decode().split(","):
                add(module_name(other))
        found[name] = data

    for name in names:
        add(module_name(name))
    return found


def write_initramfs(config: Config, files: Mapping[str, Entry], path: Path) -> None:
    """Write the root file system for one boot."""
    entries = {"/holdfast.ko": Entry(config.module.read_bytes())}
    needed = drivers(config.linux / "modules", config.needed_drivers())
    if config.pc:
        needed["pc_lines"] = config.pc_lines.read_bytes()
    for number, (name, data) in enumerate(needed.items()):
        entries[f"/drivers/{number:02}-{name}.ko"] = Entry(data)
    if config.data:
        entries["/data"] = FOLDER
    path.write_bytes(config.root.read_bytes() + archive({**entries, **files}))
