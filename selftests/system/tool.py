# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Runs the holdfast tool as a user would."""

import os
import subprocess
from pathlib import Path

TOP = Path(__file__).parents[2]
HOLDFAST = Path(os.environ.get("HOLDFAST_BIN", TOP / "build/bin")).resolve() / "holdfast"
FILLER = TOP / "examples/bottle-filler.st"


def holdfast(*words, status=0, program=HOLDFAST, **options):
    """Runs a command, and checks its exit status."""
    done = subprocess.run([program, *words], capture_output=True, text=True, errors="replace",
                          timeout=120, **options)
    assert done.returncode == status, done.stderr
    return done


def refusal(*words, status=1, **options):
    """The message of a command that fails and prints no result."""
    done = holdfast(*words, status=status, **options)
    assert done.stdout == ""
    return done.stderr


def build(folder, text, name="program"):
    """Compiles source text to an application in the folder."""
    (folder / f"{name}.st").write_text(text)
    holdfast("build", f"{name}.st", "-o", f"{name}.hfa", cwd=folder)
    return folder / f"{name}.hfa"


def simulate(app, scans, names, *sets):
    """The values of the names, which spaces separate, after a simulation."""
    words = [f"--print={name}" for name in names.split()] + [f"--set={text}" for text in sets]
    lines = holdfast("sim", app, f"--scans={scans}", *words).stdout.splitlines()
    assert [line.split(" = ")[0] for line in lines] == names.split()
    return [line.split(" = ", 1)[1] for line in lines]
