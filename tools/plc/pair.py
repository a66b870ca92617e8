# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Two controllers that form a pair."""

import os
from pathlib import Path
from typing import Any

from .controller import Plc
from .network import free_port

Settings = dict[str, object]


def section(title: str, keys: Settings) -> str:
    """Python's underscores become the file's hyphens."""
    return f"[{title}]\n" + "".join(f"{key.replace('_', '-')} = {value}\n"
                                    for key, value in keys.items())


def loopback_paths() -> tuple[Settings, Settings]:
    """Each node's addresses, for two paths on this machine."""
    a, b, a2, b2 = (f"127.0.0.1:{free_port()}" for _ in range(4))
    return ({"listen": a, "peer": b, "listen2": a2, "peer2": b2},
            {"listen": b, "peer": a, "listen2": b2, "peer2": a2})


class Pair:
    """Node a prefers to be the primary. `more` is further text for both settings files."""

    def __init__(self, a: Plc, b: Plc, paths: tuple[Settings, Settings] | None = None,
                 more: str = "", **common: object) -> None:
        key = os.urandom(32)
        self.a, self.b, self.more = a, b, more
        self.settings: dict[Plc, Settings] = {
            node: {**own, "key_file": node.put("pair.key", key), "prefer": role, **common}
            for node, own, role in zip((a, b), paths or loopback_paths(), ("primary", "standby"))}

    def run(self, node: Plc, *words: str) -> Plc:
        return node.run(*words, settings=section("redundancy", self.settings[node]) + self.more)

    def start(self, source: Path | str, *words: str) -> "Pair":
        """The program on a, a blank b, and then waits until they are in step."""
        self.run(self.b)
        self.run(self.a, self.a.build(source), *words)
        self.wait_synced()
        return self

    def other(self, node: Plc) -> Plc:
        return self.b if node is self.a else self.a

    def wait_synced(self) -> tuple[Plc, Plc]:
        """Returns the primary and the standby."""
        def roles() -> Any:
            seen = {status["role"]: node for node in (self.a, self.b)
                    if (status := node.status())["synced"]}
            return len(seen) == 2 and (seen["primary"], seen["standby"])

        found: tuple[Plc, Plc] = self.a.wait(roles)
        return found

    @staticmethod
    def wait_role(node: Plc, role: str) -> Any:
        def status_in_role() -> Any:
            return (status := node.status())["role"] == role and status

        return node.wait(status_in_role)
