# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""make run-board: a program on the module loses its power, and goes on from where it was."""

import subprocess
import sys
import tempfile
from pathlib import Path

from board import POWER_HOLD, Board, BoardError, Config
from plc import BoardPlc

SHOWN = 20


def say(text: str) -> None:
    print(f"\n== {text}", flush=True)


def show_retained(plc: BoardPlc) -> list[str]:
    lines = plc.ask("get", "--retained").stdout.splitlines()
    more = [f"... and {len(lines) - SHOWN} more"] if len(lines) > SHOWN else []
    print("\n".join(lines[:SHOWN] + more) or "(the program retains nothing)", flush=True)
    return lines


def run_a_while(plc: BoardPlc) -> None:
    """About two and a half seconds of the program's time, unless it waits for events."""
    task = plc.status()["tasks"][0]
    if task["kind"] != "event":
        goal = task["scans"] + max(2, 2_500_000_000 // max(task["interval_ns"], 10_000_000))
        plc.wait(lambda: bool((now := plc.status())["state"] != "run"
                              or now["tasks"][0]["scans"] > goal))
    if (status := plc.status())["state"] != "run":
        raise RuntimeError(f"the controller is in {status['state']}: {status.get('reason')}")


def demonstrate(plc: BoardPlc, program: Path) -> None:
    board = plc.board
    say(f"Compiling {program} for arm64")
    app = plc.build(program)

    say(f"Booting Linux {board.config.kernel}, loading holdfast.ko with insmod, and running it")
    plc.power_cycle(app)
    run_a_while(plc)
    print(plc.ask("status").stdout, end="")

    say("Raising the power-fail interrupt")
    board.warn_power_failure()
    board.wait_gpio(POWER_HOLD, 0)
    print("The module has stopped the tasks and released the power-hold line. Retained:")
    before = show_retained(plc)

    say("Killing the emulator and booting again, with the tasks held to show what was kept")
    plc.power_cycle(app, "--stopped")
    print(plc.output(), end="")
    if show_retained(plc) != before:
        raise RuntimeError("the retained values are not those from before the cut")

    say("Letting it go on")
    plc.ask("start")
    run_a_while(plc)
    show_retained(plc)
    say("The machine came back where it was, and runs")


def main(program: Path) -> int:
    try:
        with tempfile.TemporaryDirectory() as folder, Board(Path(folder), Config()) as board:
            demonstrate(BoardPlc(board), program)
    except subprocess.CalledProcessError:
        return 1
    except (BoardError, OSError, RuntimeError) as error:
        print(f"holdfast: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
