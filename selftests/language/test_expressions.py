# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The operators, functions and conversions of expressions.txt."""

import pytest

from cases import dialect_of, expression_program, table
from evaluator import TYPES

SECTIONS = table("expressions.txt")
OPERANDS = {"variables": "VAR", "constants": "VAR CONSTANT"}
TIMES = {"TIME", "DATE", "TOD", "DT"}
ELEMENTARY = (*TYPES, *sorted(TIMES), "CHAR", "WCHAR", "STRING", "WSTRING")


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


def conversions():
    """For each type, a program that converts 1 to every type, and back."""
    def program(source):
        body = "".join(f"ok.{bit} := {target}_TO_{source}({source}_TO_{target}(x)) = x;\n"
                       for bit, target in enumerate(ELEMENTARY))
        return (f"PROGRAM from_{source} VAR x : {source} := TO_{source}(1); ok : DWORD; END_VAR\n"
                f"{body}END_PROGRAM\n")

    return "".join(map(program, ELEMENTARY)), [f"from_{name}.ok" for name in ELEMENTARY], {}


@pytest.mark.parametrize("source", ELEMENTARY)
def test_one_comes_back_from_every_type(batch, source):
    # The text '1' is no time, and comes back as 'TRUE' or '1.0'. A date has no seconds.
    respelt = TIMES | {"BOOL", "REAL", "LREAL"}
    lossy = {"STRING": respelt, "WSTRING": respelt, "DT": {"DATE"},
             "DATE": {"DT", "STRING", "WSTRING"}}.get(source, set())
    for values in batch("conversions", conversions):
        ok = int(values[f"from_{source}.ok"])
        assert {name for bit, name in enumerate(ELEMENTARY) if not ok >> bit & 1} == lossy
