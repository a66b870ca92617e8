# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Figures beside their targets."""


class Figures:
    def __init__(self) -> None:
        self.missed = 0

    def show(self, name: str, value: float, unit: str = "", at_most: float | None = None,
             at_least: float | None = None) -> None:
        missed = ((at_most is not None and value > at_most)
                  or (at_least is not None and value < at_least))
        target = (f"at most {at_most:g}" if at_most is not None else
                  f"at least {at_least:g}" if at_least is not None else "")
        print(f"{name:<64}{value:>10.2f} {unit:<5}{target}{'  MISSED' if missed else ''}".rstrip())
        self.missed += missed

    @property
    def status(self) -> int:
        return int(self.missed > 0)
