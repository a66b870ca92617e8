# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The standard function blocks, call by call, as library.txt has them."""

import pytest

from cases import dialect_of, table

SECTIONS = table("library.txt")
NUMBERS = {"XIN", "XIN1", "PV"}


def signals(text):
    return dict(signal.split("=") for signal in text.split())


def program(name, call, inputs, outputs):
    block, fixed = call.rstrip(")").split("(")
    arguments = [f"{pin} := STRING_TO_{'REAL' if pin in NUMBERS else 'BOOL'}(MID('{digits}', 1, n))"
                 for pin, digits in signals(inputs).items()] + [fixed] * bool(fixed)
    notes = "".join(f"{pin}_ := CONCAT({pin}_, TO_STRING(TO_LINT(it.{pin})"
                    f"{' / 10' if pin == 'ET' else ''}));\n" for pin in signals(outputs))
    return (f"PROGRAM {name} VAR it : {block}; n : INT;\n"
            f"{', '.join(pin + '_' for pin in signals(outputs))} : STRING; END_VAR\n"
            f"n := n + 1; IF n > {len(inputs.split('=')[-1])} THEN RETURN; END_IF;\n"
            f"it({', '.join(arguments)});\n{notes}END_PROGRAM\n")


def application(section):
    rows = list(enumerate(SECTIONS[section]))
    return ("".join(program(f"case{number}", *row) for number, row in rows),
            [f"case{number}.{pin}_" for number, row in rows for pin in signals(row[2])],
            {"dialect": dialect_of(section), "scans": 20})


@pytest.mark.parametrize("section, number", [
    pytest.param(section, number, id=f"{section} {call} {inputs}")
    for section, rows in SECTIONS.items() for number, (call, inputs, _) in enumerate(rows)])
def test_block(batch, section, number):
    for values in batch(("library", section), lambda: application(section)):
        for pin, digits in signals(SECTIONS[section][number][2]).items():
            assert values[f"case{number}.{pin}_"] == f"'{digits}'", pin
