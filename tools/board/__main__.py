# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Boot the emulated board and run a command in it, or a shell on its console."""

import argparse
import shlex
import sys
import tempfile
from pathlib import Path

from . import KERNELS, Board, BoardError, Config, Job

SHELL = "setsid -c sh -c 'exec sh >&0 2>&0' <>/dev/ttyAMA0 & wait; poweroff -f"


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="board", description=__doc__)
    add = parser.add_argument
    add("-k", "--kernel", choices=KERNELS, default=Config.kernel)
    add("--cpus", type=int, choices=(1, 2), default=Config.cpus)
    add("-r", "--repeatable", action="store_true", help="one instruction is 1 ns")
    add("-m", "--insmod", action="store_true", help="load holdfast.ko first")
    add("-p", "--put", action="append", default=[], type=Path, metavar="FILE",
        help="copy a file into the board's /")
    add("--state", type=Path, metavar="DIR", help="keep the persistent RAM and the logs here")
    add("--data", action="store_true", help="mount the state folder's data/ on /data")
    add("--watchdog", action="store_true", help="add a hardware watchdog")
    add("--no-node", action="store_true", help="leave the controller out of the device tree")
    add("--no-persistent-ram", action="store_true")
    add("--no-gpios", action="store_true")
    add("--timeout", type=float, default=3600, metavar="SECONDS")
    add("command", nargs="*", help="a shell script, or a program and its arguments")
    return parser.parse_args()


def follow(board: Board, job: Job) -> int:
    """Copy a job's output as it comes."""
    def copy() -> bool:
        ended = job.status is not None
        for source, sink in ((job.raw_stdout, sys.stdout), (job.raw_stderr, sys.stderr)):
            data = bytes(source)
            del source[:len(data)]
            sink.buffer.write(data)
            sink.flush()
        return ended

    board.wait_until(copy, "the command to end", board.config.timeout)
    return job.wait()


def main() -> int:
    args = parse()
    config = Config(kernel=args.kernel, cpus=args.cpus, repeatable=args.repeatable,
                    node=not args.no_node, persistent_ram=not args.no_persistent_ram,
                    gpios=not args.no_gpios, data=args.data, watchdog=args.watchdog,
                    interactive=not args.command, timeout=args.timeout)
    with tempfile.TemporaryDirectory() as scratch, \
            Board(args.state or Path(scratch), config) as board:
        for file in args.put:
            board.put(file.name, file)
        board.boot()
        if args.insmod:
            board.insmod()
        if not args.command:
            board.start(SHELL)
            board.wait_off(args.timeout)
            return 0
        script = args.command[0] if len(args.command) == 1 else shlex.join(args.command)
        return follow(board, board.start(script))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (BoardError, OSError) as error:
        sys.exit(f"board: {error}")
