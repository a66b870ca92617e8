# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""One release's folder of fixtures."""

import contextlib
import os
import re
from pathlib import Path

from plc import parse_values
from plc.namespaces import Namespace

HERE = Path(__file__).parent
# The board has neither libmosquitto nor libmicrohttpd, and this machine has no GPIO lines.
NOT_ON_BOARD = "mqtt|web"
NOT_ON_HOST = "gpio"


class Release:
    def __init__(self, name):
        self.name, self.folder = name, HERE / name
        self.pairs = "[redundancy]" in self.settings()
        self.forces = name != "0.1.0"
        self.expected = parse_values((self.folder / "expected.txt").read_text().splitlines())

    def settings(self, without=NOT_ON_HOST):
        """Less the sections whose titles start so."""
        return re.sub(rf"(?m)^\[(?:{without}).*\n(?:.+\n)*", "",
                      (self.folder / "settings.ini").read_text())

    def stored_settings(self, retention):
        """Those in the soft device's folders, which name no other file and no port."""
        return self.settings("(?!controller|task|store|areas|soft)").replace("journal", retention)


def releases(having):
    """Those that have such a file."""
    return [Release(path.parent.name) for path in sorted(HERE.glob(f"*/{having}"))]


@contextlib.contextmanager
def isolated(plc):
    """Gives a daemon what the whole settings need: a key, and a loopback of its own."""
    plc.put("pair.key", os.urandom(32))
    with contextlib.closing(Namespace()) as namespace:
        plc.launcher = namespace.wrapper
        yield namespace
        plc.launcher = []


def fill(plc):
    """Has plant.st set its retained values and store its recipe."""
    plc.ask("set", "main.go", "TRUE")
    plc.wait(lambda: plc.get("main.save.DONE", "main.soak.Q") == ["TRUE", "TRUE"])
