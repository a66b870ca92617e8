# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Applications from source."""

import os
import subprocess
from pathlib import Path

from board import BUILD

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("HOLDFAST_BIN", BUILD / "bin"))
ARM64 = "aarch64-linux-gnu"

# Many tests run the same program, and the C compiler is most of what they cost.
_built: dict[tuple[str, bytes, str | None], bytes] = {}


def build(source: Path | str, output: Path, target: str | None = None) -> Path:
    """Compile a file, or text, which becomes a file named like the output."""
    if isinstance(source, str):
        text, source = source, output.with_suffix(".st")
        source.write_text(text)
    key = source.name, source.read_bytes(), target
    if key in _built:
        output.write_bytes(_built[key])
        return output
    command = [str(BIN / "holdfast"), "build", source.name, "-o", str(output.resolve())]
    subprocess.run(command + (["--target", target] if target else []), cwd=source.parent,
                   check=True, timeout=300)
    _built[key] = output.read_bytes()
    return output
