# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Compiled Structured Text, with every check on, against the same programs in plain C.

The two take turns, and each is given its least CPU time, since noise only ever adds to it. The
time of the ST side includes starting the tool and loading the application.
"""

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from figures import Figures
from usage import HOLDFAST, measure

PROGRAMS = Path(__file__).parent / "language"
ROUNDS = 9


def ratio(source: Path, baseline: Path) -> float:
    scans, expected = source.with_suffix(".expect").read_text().split("\n", 1)
    count = scans.split()[1]
    app = baseline.with_name(source.stem)
    subprocess.run([HOLDFAST, "build", source, "-o", app], check=True)
    commands: list[list[str | Path]] = [
        [HOLDFAST, "sim", app, "--scans", count, "--print", "main.checksum"],
        [baseline, source.stem, count]]
    rounds = [[measure(command) for command in commands] for _ in range(ROUNDS)]
    if any(run.output != expected for pair in rounds for run in pair):
        sys.exit(f"{source.name} gives the wrong checksum")
    return min(st.seconds for st, _ in rounds) / min(c.seconds for _, c in rounds)


def main() -> int:
    figures = Figures()
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        baseline = Path(folder) / "baseline"
        subprocess.run([os.environ.get("HOLDFAST_CC") or "cc", "-O2", "-ffp-contract=off",
                        PROGRAMS / "baseline.c", "-lm", "-o", baseline], check=True)
        for source in sorted(PROGRAMS.glob("*.st")):
            ratios.append(ratio(source, baseline))
            figures.show(f"{source.name} against C", ratios[-1], "x", at_most=1.3)
    figures.show("geometric mean", math.prod(ratios) ** (1 / len(ratios)), "x", at_most=1.1)
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
