# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Applications from source."""

import os
import subprocess
from pathlib import Path

from board import BUILD

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("HOLDFAST_BIN", BUILD / "bin"))
ARM64 = "aarch64-linux-gnu"


def build(source: Path | str, output: Path, target: str | None = None) -> Path:
    """Compile a file, or text, which becomes a file named like the output."""
    if isinstance(source, str):
        text, source = source, output.with_suffix(".st")
        source.write_text(text)
    command = [str(BIN / "holdfast"), "build", source.name, "-o", str(output.resolve())]
    subprocess.run(command + (["--target", target] if target else []), cwd=source.parent,
                   check=True, timeout=300)
    return output
