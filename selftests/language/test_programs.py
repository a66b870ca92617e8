# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Whole programs.

In programs/, each PROGRAM is a case, and the comment after its end says what it must leave. In
whole/ and among the benchmarks, each file is a case, with its values in a file beside it.
"""

import re

import pytest

from cases import HERE, STRICT, TOP, dialect_of, holdfast, simulate

CASE = re.compile(r"^PROGRAM (\w+).*?^END_PROGRAM // ([^\n]*)", re.M | re.S)


def expectations(path):
    return {name: {variable if variable[0] == "%" else f"{name}.{variable}": value
                   for variable, value in (pair.split(" = ") for pair in comment.split("; "))}
            for name, comment in CASE.findall(path.read_text())}


def application(path):
    source = path.read_text()
    scans = re.search(r"^// scans: (\d+)", source, re.M)
    assert len(expectations(path)) == source.count("\nPROGRAM "), "a program expects nothing"
    return (source, [name for case in expectations(path).values() for name in case],
            {"scans": scans[1] if scans else 1, "dialect": dialect_of(path.stem)})


@pytest.mark.parametrize("path, expected", [
    pytest.param(path, expected, id=f"{path.stem} {name}")
    for path in sorted(HERE.glob("programs/*.st"))
    for name, expected in expectations(path).items()])
def test_program(batch, path, expected):
    for values in batch(path, lambda: application(path)):
        assert {name: values[name] for name in expected} == expected


@pytest.mark.parametrize("path", sorted([*HERE.glob("whole/*.expect"),
                                         *TOP.glob("tools/bench/language/*.expect")]),
                         ids=lambda path: path.stem)
def test_whole_file(path):
    scans, *lines = path.read_text().splitlines()
    expected = dict(line.split(" = ") for line in lines)
    assert simulate([path.with_suffix(".st")], expected, scans=scans.split()[1]) == expected


@pytest.fixture(scope="module")
def trap_applications(tmp_path_factory):
    applications = [tmp_path_factory.mktemp("traps") / "app" for _ in range(2)]
    for app, env in zip(applications, (None, STRICT)):
        result = holdfast("build", HERE / "traps.st", "-o", app, env=env)
        assert result.returncode == 0, result.stderr
    return applications


@pytest.mark.parametrize("line, which, message", [
    (number, *match.groups())
    for number, text in enumerate((HERE / "traps.st").read_text().splitlines(), 1)
    if (match := re.search(r"// (\d+): (.*)", text))])
def test_trap(trap_applications, line, which, message):
    for app in trap_applications:
        result = holdfast("sim", app, "--scans", 1, "--watchdog", "50ms",
                          "--set", f"main.which={which}")
        assert result.returncode == 1
        assert f"traps.st:{line}:" in result.stderr and message in result.stderr
