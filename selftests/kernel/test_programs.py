# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Runs each kselftest program in a board of its own, and reports each of its cases.

A comment line of the source such as "Board: repeatable=True cpus=1" sets fields of the board's
Config. There, insmod=False leaves the module unloaded, and insmod="name=value" gives parameters.
"""

import ast
import re
from pathlib import Path

import pytest

SOURCES = sorted(source for source in Path(__file__).parent.glob("*.c")
                 if "\nTEST_HARNESS_MAIN" in source.read_text())


def board_options(source):
    line = re.search(r"\* Board: (.*)", source.read_text())
    pairs = re.findall(r'(\w+)=("[^"]*"|\S+)', line[1] if line else "")
    return {name: ast.literal_eval(value) for name, value in pairs}


@pytest.mark.parametrize("source", SOURCES, ids=[source.stem for source in SOURCES])
def test_program(source, new_board, report_tap):
    options = board_options(source)
    parameters = options.pop("insmod", "")
    board = new_board(**options)
    board.put("/selftest", board.config.programs / "selftests/kernel" / source.stem)
    board.boot()

    # One script, as repeatable time races ahead between commands.
    load = "" if parameters is False else f"insmod /holdfast.ko $BOARD_PARAMETERS {parameters} && "
    job = board.start(f"exec 2>&1; export BOARD_PARAMETERS='{board.config.parameters}'\n"
                      f"{load}/selftest")
    try:
        job.wait(board.config.timeout)
    finally:
        print(job.stdout)
    if report_tap(job.stdout):
        assert job.status == 0
