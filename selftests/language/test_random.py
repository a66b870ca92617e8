# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Seeded random inputs against Python's arithmetic. HOLDFAST_SEEDS=N tries more of them."""

import datetime
import os
import random
import struct

import pytest

from cases import simulate_twice
from evaluator import REALS, TYPES, Generator, fit

SEEDS = range(int(os.environ.get("HOLDFAST_SEEDS", 3)))


def run(folder, variables, cases):
    """Assigns each (type, expression), and returns the printed values, with and without UBSan."""
    results = "".join(f"r{i} : {kind};\n" for i, (kind, _) in enumerate(cases))
    body = "".join(f"r{i} := {text};\n" for i, (_, text) in enumerate(cases))
    source = f"PROGRAM p VAR\n{' '.join(variables)}\n{results}END_VAR\n{body}END_PROGRAM\n"
    names = [f"main.r{i}" for i in range(len(cases))]
    return [values.values() for values in simulate_twice(folder, source, names)]


def parse(kind, text):
    if kind in REALS:
        return fit(kind, float(text))
    return text == "TRUE" if kind == "BOOL" else int(text)


@pytest.mark.parametrize("seed", SEEDS)
def test_typed_expressions(tmp_path, seed):
    generator = Generator(random.Random(seed))
    cases = [(kind, *generator.any(kind, 3)) for kind in TYPES * 10]
    for printed in run(tmp_path, generator.variables, [case[:2] for case in cases]):
        for (kind, text, value), found in zip(cases, printed, strict=True):
            assert parse(kind, found) == value, text


def test_reals_as_text(tmp_path):
    rng = random.Random(1)
    numbers = [struct.unpack("<d", struct.pack("<Q", rng.randrange(1 << 52, 0x7ff << 52)))[0]
               for _ in range(60)] + [1.7976931348623157e308, 2.2250738585072014e-308, 1e23]
    texts = [f"{rng.getrandbits(90)}e{rng.randint(-345, 270)}" for _ in range(60)]
    texts += ["9007199254740993", "9007199254740993.0000000001", "4.9e-324", "2.4e-324"]
    cases = [("STRING", f"LREAL_TO_STRING({x:.17e})") for x in numbers]
    cases += [("LREAL", f"STRING_TO_LREAL('{text}')") for text in texts]
    for printed in run(tmp_path, [], cases):
        assert [float(text.strip("'")) for text in printed] == numbers + [*map(float, texts)]


def test_calendar(tmp_path):
    rng = random.Random(1)
    epoch = datetime.datetime(1970, 1, 1)
    seconds = [rng.randint(-9_000_000_000, 9_000_000_000) for _ in range(40)]
    cases, expected = [], []
    for second, moment in ((s, epoch + datetime.timedelta(seconds=s)) for s in seconds):
        text = f"DT#{moment:%Y-%m-%d-%H:%M:%S}"
        cases += [("LINT", f"DT_TO_LINT({text})"), ("STRING", f"TO_STRING(LINT_TO_DT({second}))"),
                  ("INT", f"DAY_OF_WEEK(DT_TO_DATE({text}))")]
        expected += [str(second), f"'{text}'", f"{moment:%w}"]
    for printed in run(tmp_path, [], cases):
        assert list(printed) == expected
