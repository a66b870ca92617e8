# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Build the part of the root file system that every boot shares: programs and their libraries."""

import argparse
import re
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

from .initramfs import Entry, archive

# Applications and the C library load these while they run.
LOADED_LATER = ["libm.so.6", "libgcc_s.so.1"]


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


class Root:
    """Files that are gathered together with the shared libraries they need."""

    def __init__(self, cross: str, sysroot: Path) -> None:
        self.cross = cross
        self.folders = [sysroot / lib / cross.rstrip("-") for lib in ("lib", "usr/lib")]
        self.folders.append(Path(output(cross + "gcc", "-print-file-name=libc.so.6")).parent)
        self.entries: dict[str, Entry] = {}

    def add(self, name: str, source: Path) -> None:
        data = source.read_bytes()
        libraries = []
        if data.startswith(b"\x7fELF"):
            with tempfile.NamedTemporaryFile() as stripped:
                output(self.cross + "strip", "-o", stripped.name, source)
                data = Path(stripped.name).read_bytes()
            dynamic = output(self.cross + "readelf", "--dynamic", "--segments", source)
            for loader in re.findall(r"program interpreter: (.*)\]", dynamic):
                self.add_library(Path(loader).name, loader)
            libraries = re.findall(r"\(NEEDED\).*\[(.*)\]", dynamic)
        self.entries[name] = Entry(data, stat.S_IFREG | 0o755)
        for library in libraries:
            self.add_library(library)

    def add_library(self, name: str, path: str = "") -> None:
        path = path or f"/lib/{name}"
        if path in self.entries:
            return
        for folder in self.folders:
            if (folder / name).exists():
                return self.add(path, folder / name)
        sys.exit(f"holdfast: the board needs {name}: add its package to tools/deps/sysroot.list")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cross", required=True, help="the toolchain's prefix")
    parser.add_argument("--sysroot", required=True, type=Path)
    parser.add_argument("--output", required=True, type=Path)
    parser.add_argument("programs", nargs="*", type=Path, help="what goes into /usr/bin")
    args = parser.parse_args()

    guest = Path(__file__).parent / "guest"
    root = Root(args.cross, args.sysroot)
    root.add("/init", guest / "init")
    root.add("/bin/busybox", args.sysroot / "bin" / "busybox")
    for program in [guest / "power-fail", *args.programs]:
        root.add(f"/usr/bin/{program.name}", program)
    for library in LOADED_LATER:
        root.add_library(library)

    # A board may be booting from the old one.
    partial = args.output.with_suffix(".partial")
    partial.write_bytes(archive(root.entries))
    partial.replace(args.output)


if __name__ == "__main__":
    main()
