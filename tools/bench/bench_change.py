# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What online changes cost a 1 ms task, in the board's repeatable time.

A switch holds the task for a while, and may make its next scan longer. The cost is the longest that
any change held it, plus how much longer than usual the longest scan was.
"""

import json
import sys
import tempfile
from pathlib import Path

from board import Board, Config
from figures import Figures
from plc import BoardPlc

CHANGES = 200


def source(gain: int, pous: int = 1, words: int = 8, hot: int = 1, front: int = 1) -> str:
    """So many POUs; retained words, of which one a page is written; and words in front of them."""
    blocks = "".join(f"FUNCTION_BLOCK B{n} VAR x : DINT; END_VAR x := x * 3 + {n};"
                     " END_FUNCTION_BLOCK\n" for n in range(pous))
    return f"""{blocks}
        PROGRAM Tally VAR RETAIN n : DINT; END_VAR n := n + 1; END_PROGRAM
        PROGRAM Work
          VAR RETAIN
            front : ARRAY[1..{front}] OF LINT; kept : ARRAY[0..{words - 1}] OF LINT;
          END_VAR
          VAR i : DINT; {" ".join(f"b{n} : B{n};" for n in range(pous))} END_VAR
          FOR i := 0 TO {hot - 1} DO kept[i * 512] := kept[i * 512] + {gain}; END_FOR;
          {" ".join(f"b{n}();" for n in range(pous))}
        END_PROGRAM
        CONFIGURATION c RESOURCE r ON PLC
          TASK cyclic(INTERVAL := T#1ms, PRIORITY := 1);
          PROGRAM main WITH cyclic : Work; PROGRAM count WITH cyclic : Tally;
        END_RESOURCE END_CONFIGURATION"""


def measure(plc: BoardPlc, figures: Figures, name: str, sources: tuple[str, str], count: int,
            limit: float | None) -> None:
    first, second = (plc.build(text, f"edit{n}") for n, text in enumerate(sources))
    plc.run(first, "--cold", "--stopped")
    memory = "grep VmRSS /proc/$(pidof holdfastd)/status"
    lines = plc.script(f"""
        holdfast start; usleep 5000; holdfast status --json >/tmp/before
        for round in $(seq {count // 2}); do
            holdfast change --json {second}; holdfast change --json {first}; {memory}
        done
        holdfast stop""", timeout=1200).lines
    # The first scan's write faults are not a change's doing.
    warm_up = dict(json.loads(plc.board.get("/tmp/before"))["tasks"][0]["scan_time"]["buckets"])
    task = plc.task("cyclic")
    longest = max(upper for upper, scans in task["scan_time"]["buckets"]
                  if scans > warm_up.get(upper, 0))
    held = max(json.loads(line)["held_ns"] for line in lines if line.startswith("{"))
    resident = [int(line.split()[1]) for line in lines if line.startswith("VmRSS")]

    print(f"{name}, {count} changes")
    figures.show("  the task is held, at most", held / 1000, "us")
    figures.show("  with the longest scan's excess over the median",
                 (held + longest - task["scan_time"]["median_ns"]) / 1000, "us", limit)
    figures.show("  periods missed", task["missed"], "", 0)
    figures.show("  scans that the untouched counter is off by",
                 abs(plc.number("count.n") - task["scans"]), "", 0)
    if count == CHANGES:
        figures.show("  the daemon's resident memory, after 200 against after 20",
                     resident[-1] / resident[9], "x", 1.05)
    plc.end()


def main() -> int:
    figures = Figures()
    config = Config(cpus=1, repeatable=True, timeout=1500)
    with tempfile.TemporaryDirectory() as folder, Board(Path(folder), config) as board:
        plc = BoardPlc(board.boot().insmod())
        measure(plc, figures, "A body edit in a small program", (source(1), source(2)), CHANGES, 50)
        measure(plc, figures, "A body edit: 500 POUs, 1 MiB retained, 32 pages written a scan",
                (source(1, 500, 131072, 32), source(2, 500, 131072, 32)), 10, 50)
        for words in 512, 8192:
            measure(plc, figures, f"An edit that shifts {words // 128} KiB of retained data",
                    (source(1, words=words), source(1, words=words, front=2)), 10, None)
    return figures.status


if __name__ == "__main__":
    sys.exit(main())
