# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The Test Anything Protocol, as kselftest and cmocka write it."""

import re
from collections import namedtuple

Case = namedtuple("Case", "name passed log")

RESULT = re.compile(r"^(not )?ok \d+ ?(?:- )?(.*)$", re.MULTILINE)
EXCUSE = re.compile(r"# *(SKIP|TODO|XFAIL|XPASS)\b", re.IGNORECASE)


def planned(output):
    """How many cases were announced. cmocka has a plan for each group."""
    return sum(map(int, re.findall(r"^1\.\.(\d+)", output, re.MULTILINE)))


def parse(output):
    """The cases. kselftest explains before a result and cmocka after it, so a log has both."""
    results = list(RESULT.finditer(output))
    starts = [0] + [result.end() for result in results]
    ends = [result.start() for result in results[1:]] + [len(output)]
    return [Case(result[2], not result[1] and not EXCUSE.search(result[2]), output[start:end])
            for result, start, end in zip(results, starts, ends)]
