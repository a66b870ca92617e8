# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""How `holdfast check` grows with the source. All of the source can run, so all of it becomes C."""

import sys
import tempfile
from pathlib import Path

from figures import Figures
from usage import HOLDFAST, Usage, measure

UNIT = """TYPE Limits{n} : STRUCT low : REAL := 1.5; high : REAL := 90.0; END_STRUCT; END_TYPE
VAR_GLOBAL limits{n} : Limits{n}; END_VAR
FUNCTION_BLOCK Tank{n}
  VAR_INPUT level : REAL; start : BOOL; END_VAR
  VAR_OUTPUT pump : BOOL; label : STRING; END_VAR
  VAR delay : TON; history : ARRAY[1..8] OF REAL; i, state : INT; sum : REAL; END_VAR
  (* The mean of the last eight samples decides. *)
  sum := level;
  FOR i := 8 TO 2 BY -1 DO
    history[i] := history[i - 1];
    sum := sum + history[i];
  END_FOR;
  history[1] := level;
  delay(IN := start AND sum / 8.0 < limits{n}.low, PT := T#2s);
  CASE state OF
    0: IF delay.Q THEN state := 1; END_IF;
    1: IF level > limits{n}.high OR NOT start THEN state := 0; END_IF;
  END_CASE;
  pump := state = 1;
  label := CONCAT('tank {n}: ', INT_TO_STRING(state));
END_FUNCTION_BLOCK
"""
# Each unit also takes a line to declare its instance, and one to call it.
UNIT_LINES = UNIT.count("\n") + 2


def write(path: Path, lines: int) -> Path:
    units = range(-(-lines // UNIT_LINES))
    with path.open("w") as file:
        file.writelines(UNIT.format(n=n) for n in units)
        file.write("PROGRAM Plant VAR\n")
        file.writelines(f"  t{n} : Tank{n};\n" for n in units)
        file.write("END_VAR\n")
        file.writelines(f"  t{n}(level := {n}, start := TRUE);\n" for n in units)
        file.write("END_PROGRAM\n")
    return path


def check(path: Path, times: int) -> Usage:
    runs = [measure([HOLDFAST, "check", path]) for _ in range(times)]
    return Usage(sum(run.seconds for run in runs) / times,
                 sum(run.user_seconds for run in runs) / times, runs[0].mebibytes, "")


def fastest(runs: list[Usage]) -> Usage:
    return min(runs, key=lambda run: run.seconds)


def main() -> int:
    figures = Figures()
    with tempfile.TemporaryDirectory() as folder:
        paths = [write(Path(folder) / f"{lines}.st", lines) for lines in (30_000, 300_000)]
        # Ten short runs take turns with one long one, so that both meet as much noise.
        rounds = [(check(paths[0], 10), check(paths[1], 1)) for _ in range(5)]
    small, large = (fastest([pair[size] for pair in rounds]) for size in (0, 1))
    figures.show("check, 30,000 lines", small.seconds, "s", at_most=0.3)
    figures.show("its memory", small.mebibytes, "MiB")
    figures.show("time for ten times as many", large.seconds / small.seconds, "x", at_most=13)
    figures.show("the same outside the kernel", large.user_seconds / small.user_seconds, "x")
    figures.show("memory for ten times as many", large.mebibytes / small.mebibytes, "x", at_most=13)
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
