# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Variants of dts/emulated-board.dts, made by editing the compiled tree."""

import os
import shutil
import subprocess
from pathlib import Path

from .config import BUILD, Config

NODE = "/controller"


def write_tree(config: Config, path: Path) -> None:
    """Write the device tree for one boot. A PC has none."""
    def edit(option: str, *arguments: str) -> None:
        subprocess.run(["fdtput", option, path, *arguments], check=True)

    if config.pc:
        return
    shutil.copyfile(BUILD / "board" / "board.dtb", path)
    # Without a seed, the first getrandom() waits while the kernel gathers entropy.
    edit("-tbx", "/chosen", "rng-seed", *os.urandom(32).hex(" ").split())
    if config.cpus == 1:
        edit("-r", "/cpus/cpu@1")

    prefix = "holdfast," if config.vendor_prefix else ""
    edit("-d", NODE, "holdfast,hold-up-time-ms")
    if config.hold_up_time_ms is not None:
        edit("-tu", NODE, f"{prefix}hold-up-time-ms", str(config.hold_up_time_ms))
    if config.stop_time_ms is not None:
        edit("-tu", NODE, f"{prefix}stop-time-ms", str(config.stop_time_ms))
    if not config.persistent_ram:
        edit("-d", NODE, "memory-region")
    if not config.gpios:
        edit("-d", NODE, "power-fail-gpios", "power-hold-gpios", "output-enable-gpios")
    if config.polled_gpio:
        chip = "/gpio@5ffffff8"
        edit("-c", chip)
        edit("-ts", chip, "compatible", "wd,mbl-gpio")
        edit("-tx", chip, "reg", "0", "5ffffff8", "0", "1")
        edit("-ts", chip, "reg-names", "dat")
        edit("-tx", chip, "gpio-controller")
        edit("-tx", chip, "#gpio-cells", "2")
    # The RAM stays reserved and the lines stay, so that module parameters can name them.
    if not config.node:
        edit("-r", NODE)
