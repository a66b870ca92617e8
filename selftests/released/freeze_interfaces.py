# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Adds to a release's folder the product's answers to its questions. README.md has the steps."""

import argparse
import json
import lzma
import tarfile
import tempfile
from pathlib import Path

import abi
import interfaces
from freeze import unowned
from plc import SoftPlc, build


def write_json(path, value):
    """Writes one member to a line, so that a search shows a question with its answer."""
    members = (f"{json.dumps(key)}: {json.dumps(member, ensure_ascii=False)}"
               for key, member in value.items())
    path.write_text("{\n" + ",\n".join(members) + "\n}\n")


def freeze(folder, scratch):
    (folder / "answers").mkdir()
    (folder / "abi.txt").write_text(abi.write_assertions(scratch))
    build(folder / "changed.st", folder / "changed.hfa")
    for interface in interfaces.INTERFACES:
        with SoftPlc(scratch / interface.__name__) as plc:
            write_json(folder / f"answers/{interface.__name__}.json", interface(folder, plc))
    with tarfile.open(folder / "no-store.tar.xz", "x:xz") as archive:
        for path in sorted((scratch / "files/state").iterdir()):
            if path.is_file() and path.name != "store.img":
                archive.add(path, path.name, filter=unowned)
    with SoftPlc(scratch / "witness") as plc:
        write_json(folder / "witness.json", interfaces.claim(plc, {}))
    with SoftPlc(scratch / "stream") as plc:
        heartbeat, records, _ = interfaces.record_primary(folder, plc)
    (folder / "primary.hex.xz").write_bytes(
        lzma.compress("\n".join(data.hex() for data in (heartbeat, *records)).encode()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that has the questions")
    folder = parser.parse_args().folder.resolve()
    if (folder / "answers").exists():
        parser.error(f"{folder.name} is frozen already")
    with tempfile.TemporaryDirectory(prefix="holdfast-") as scratch:
        freeze(folder, Path(scratch))


if __name__ == "__main__":
    main()
