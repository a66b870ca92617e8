# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Reads the tables of cases, and runs the tool on them."""

import os
import re
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
TOP = HERE.parents[1]
HOLDFAST = Path(os.environ.get("HOLDFAST_BIN", TOP / "build/bin")).resolve() / "holdfast"
# With this as its C compiler, undefined behaviour in generated code kills the tool.
STRICT = {"HOLDFAST_CC": str(HERE / "strict-cc")}

BODY = """PROGRAM Body
VAR b : BOOL; i, speed : INT; d : DINT; r : REAL; s : STRING; t : TIME; w : WORD; END_VAR
VAR a : ARRAY[1..3] OF INT; timer : TON; p : POINTER TO INT; END_VAR
{}
END_PROGRAM
"""


def holdfast(*arguments, env=None, cwd=None):
    return subprocess.run([HOLDFAST, *map(str, arguments)], capture_output=True, timeout=120,
                          encoding="utf-8", errors="replace", cwd=cwd,
                          env={**os.environ, **(env or {})})


def save(folder, source, name="source.st"):
    path = folder / name
    path.write_text(source, encoding="utf-8")
    return path


def simulate(files, names, *options, scans=1, env=None):
    """The values of the named variables after the last scan."""
    result = holdfast("sim", *files, "--scans", scans, *options,
                      *(f"--print={name}" for name in names), env=env)
    assert result.returncode == 0, result.stderr
    return dict(line.split(" = ", 1) for line in result.stdout.splitlines())


def simulate_twice(folder, source, names, dialect="standard", scans=1):
    """The values as users get them, and under the sanitizer."""
    return [simulate([save(folder, source)], names, "--dialect", dialect, scans=scans, env=env)
            for env in (None, STRICT)]


def table(name):
    """The rows of a file of '[section]' and 'a | b | c' lines, by section."""
    sections = {}
    for line in (HERE / name).read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            rows = sections[line.strip("[]")] = []
        elif line and not line.startswith("#"):
            rows.append(tuple(line.split(" | ")))
    return sections


def dialect_of(section):
    return "openplc" if section == "openplc" else "standard"


def messages():
    """The name, the source with its marks, and the messages of each case in messages.txt."""
    for case in (HERE / "messages.txt").read_text(encoding="utf-8").split("\n== ")[1:]:
        head, *expected = case.rstrip("\n").split("\n-- ")
        name, source = head.split("\n", 1)
        if not re.search(r"PROGRAM|FUNCTION", source):
            source = BODY.format(source)
        yield name, source, [tuple(message.split(": ", 1)) for message in expected]


def expression_program(name, kind, expression, section):
    """A program that leaves the expression's value in `result`, with its operands in `section`."""
    operands = []

    def declare(match):
        operands.append(f"x{len(operands)} : {match[1]} := {match[2]};")
        return f"x{len(operands) - 1}"

    expression = re.sub(r"\{([A-Z]+) ([^}]*)\}", declare, expression)
    return (f"PROGRAM {name} {section} {' '.join(operands)} END_VAR VAR result : {kind}; END_VAR\n"
            f"result := {expression};\nEND_PROGRAM\n")


def with_configuration(source):
    """Runs each program of the source once in every scan, as an instance of the same name."""
    instances = "".join(f"PROGRAM {name} WITH every : {name};\n"
                        for name in re.findall(r"^PROGRAM (\w+)", source, re.M))
    return (f"{source}CONFIGURATION tests TASK every(INTERVAL := T#10ms, PRIORITY := 1);\n"
            f"{instances}END_CONFIGURATION\n")
