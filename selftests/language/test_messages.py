# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""One slip gives one message, with the caret on it."""

import re

import pytest

from cases import BODY, holdfast, messages, save


def marks(source):
    for number, line in enumerate(source.split("\n"), 1):
        for before, match in enumerate(re.finditer("»", line)):
            yield number, match.start() - before + 1


@pytest.mark.parametrize("source, expected",
                         [pytest.param(*case, id=name) for name, *case in messages()])
def test_message(tmp_path, source, expected):
    result = holdfast("check", save(tmp_path, source.replace("»", "")))
    found = re.findall(r"^.*source\.st:(\d+):(\d+): (\w+): (.*)", result.stderr, re.M)
    assert [(int(line), int(column), level) for line, column, level, _ in found] == \
        [(*mark, level) for mark, (level, _) in zip(marks(source), expected, strict=True)], \
        result.stderr
    for (*_, text), (_, part) in zip(found, expected):
        assert part in text
    assert result.returncode == any(level == "error" for level, _ in expected)


def test_the_caret_follows_tabs_and_wide_characters(tmp_path):
    result = holdfast("check", save(tmp_path, BODY.format("\ts := 'ä'; x := 1;")))
    assert result.stderr.splitlines()[1:] == ["\ts := 'ä'; x := 1;", "\t          ^"]


def test_a_long_line_is_shown_around_the_caret(tmp_path):
    source = BODY.format("i := 1; " * 500 + "x := 1;" + " " * 500)
    result = holdfast("check", save(tmp_path, source))
    _, line, caret = result.stderr.splitlines()
    assert len(line) < 300 and line[caret.index("^")] == "x"


def test_control_characters_do_not_reach_the_terminal(tmp_path):
    result = holdfast("check", save(tmp_path, BODY.format("x := 1; (* \x1b[2J *)")))
    assert "not declared" in result.stderr and "\x1b" not in result.stderr


@pytest.mark.parametrize("dialect", ["standard", "openplc"])
def test_naming_a_dialect_ends_the_warning(tmp_path, dialect):
    source = save(tmp_path, BODY.format("d := TIME_TO_DINT(t);"))
    result = holdfast("check", source, "--dialect", dialect)
    assert (result.returncode, result.stderr) == (0, "")


def test_errors_end_at_a_hundred(tmp_path):
    result = holdfast("check", save(tmp_path, BODY.format("b := r;\n" * 500)))
    assert result.stderr.count(": error: ") == 100 and "stopped after 100" in result.stderr
