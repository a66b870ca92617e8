# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What is within the stated limits runs, and what is beyond them is refused by name."""

import pytest

from cases import STRICT, holdfast, save, simulate


def program(body, variables="", before=""):
    return f"{before}\nPROGRAM p VAR x : DINT := 1; {variables} END_VAR\n{body}\nEND_PROGRAM\n"


def lines(pattern, count):
    return "".join(pattern.format(n=n, next=n + 1) + "\n" for n in range(count))


def brackets(n):
    return program(f"x := {'(x + ' * n}x{')' * n} - {n - 1};")


def statements(n):
    return program(f"{'IF x > 0 THEN ' * n}x := 2;{' END_IF;' * n}")


def operators(n):
    return program(f"x := {'x - x + ' * (n // 2)}2;")


def calls(n):
    chain = lines("FUNCTION f{n} : DINT f{n} := f{next}(); END_FUNCTION", n)
    return program("x := f0();", before=f"{chain} FUNCTION f{n} : DINT f{n} := 2; END_FUNCTION")


def structures(n):
    chain = lines("t{n} : STRUCT a : t{next}; END_STRUCT;", n)
    return program(f"x := s{'.a' * n};", "s : t0;", f"TYPE {chain} t{n} : DINT := 2; END_TYPE")


def aliases(n):
    return program("x := s;", f"s : t{n};",
                   f"TYPE t0 : DINT := 2; {lines('t{next} : t{n};', n)} END_TYPE")


def constants(n):
    return program("x := c0;", before=f"VAR_GLOBAL CONSTANT {lines('c{n} : DINT := c{next};', n)}"
                   f"c{n} : DINT := 2; END_VAR")


def data(n):
    return program(f"a[{n}] := 2; x := a[{n}];", f"a : ARRAY[1..{n}] OF BYTE;")


def temporaries(n):
    return program(f"a[{n}] := 2; x := a[{n}];", f"END_VAR VAR_TEMP a : ARRAY[1..{n}] OF BYTE;")


def text(n):
    return program("x := LEN(s) + 2;", f"s : STRING({n});")


def name(n):
    return program(f"x := {'n' * n};", f"{'n' * n} : DINT := 2;")


@pytest.mark.parametrize("make, within, beyond, message", [
    (brackets, 95, 100_000, "limit of 100"),
    (statements, 95, 100_000, "limit of 100"),
    (operators, 990, 100_000, "limit of 1000"),
    (calls, 95, 20_000, "limit of 100"),
    (structures, 95, 900, "limit of 100"),
    (aliases, 95, 900, "limit of 100"),
    (constants, 300, 20_000, "too long a chain"),
    (data, 63 << 20, 65 << 20, "limit of 64 MiB"),
    (temporaries, 16 << 20, 17 << 20, "limit of 16 MiB"),
    (text, 32767, 32768, "32767"),
    (name, 255, 256, "limit of 255"),
], ids=lambda value: getattr(value, "__name__", ""))
def test_limit(tmp_path, make, within, beyond, message):
    assert simulate([save(tmp_path, make(within))], ["main.x"], env=STRICT) == {"main.x": "2"}
    result = holdfast("check", save(tmp_path, make(beyond)))
    assert result.returncode == 1 and message in result.stderr


@pytest.mark.parametrize("source, message", [
    (program("", "a : ARRAY[0..2000000000, 0..2000000000, 0..2000000000] OF LINT;"), "64 MiB"),
    (program("", before="VAR_GLOBAL a, b : ARRAY[1..40000000] OF BYTE; END_VAR"), "64 MiB"),
    (program("", "s : t0;", f"TYPE {lines('t{n} : STRUCT a, b : t{next}; END_STRUCT;', 90)}"
             "t90 : INT; END_TYPE"), "64 MiB"),
    (program("", before=f"CONFIGURATION c {lines('TASK t{n}(PRIORITY := 1);', 17)}"
             "PROGRAM m WITH t0 : p; END_CONFIGURATION"), "limit of 16"),
    (program(f"x := {'ADD(' * 90}x{(', x' * 250 + ')') * 90};"), "limit of 1000"),
], ids=["product", "sum", "doubling", "tasks", "inputs"])
def test_refusal(tmp_path, source, message):
    result = holdfast("check", save(tmp_path, source))
    assert result.returncode == 1 and message in result.stderr


def test_too_much_source(tmp_path):
    with open(tmp_path / "big.st", "wb") as file:
        file.truncate(33 << 20)
    assert "limit of 32 MiB" in holdfast("check", tmp_path / "big.st").stderr


def test_long_lists_need_no_nesting(tmp_path):
    source = program(
        f"IF x < 0 THEN ; {lines('ELSIF x = -{n} THEN x := 0;', 400)} ELSE x := 399; END_IF;\n"
        f"CASE x OF {lines('{n}: v{n} := {next};', 400)} END_CASE; x := v399;",
        f"END_VAR VAR_TEMP {lines('v{n} : DINT;', 400)}")
    assert simulate([save(tmp_path, source)], ["main.x"], env={"HOLDFAST_CC": "clang"}) == \
        {"main.x": "400"}
