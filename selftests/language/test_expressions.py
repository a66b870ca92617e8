# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The operators, functions and conversions of expressions.txt."""

import pytest

from cases import dialect_of, expression_program, table

SECTIONS = table("expressions.txt")
OPERANDS = {"variables": "VAR", "constants": "VAR CONSTANT"}


def application(section):
    programs = {f"{way}{number}": (kind, expression, keyword)
                for number, (kind, expression, _) in enumerate(SECTIONS[section])
                for way, keyword in OPERANDS.items()}
    return ("".join(expression_program(name, *parts) for name, parts in programs.items()),
            [f"{name}.result" for name in programs], {"dialect": dialect_of(section)})


@pytest.mark.parametrize("section, number", [
    pytest.param(section, number, id=f"{kind} := {expression}")
    for section, rows in SECTIONS.items() for number, (kind, expression, _) in enumerate(rows)])
def test_expression(batch, section, number):
    for values in batch(("expressions", section), lambda: application(section)):
        for way in OPERANDS:
            assert values[f"{way}{number}.result"] == SECTIONS[section][number][2], way
