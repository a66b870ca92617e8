# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The board's fixed facts, and what a test may choose."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

BUILD = Path(os.environ.get("HOLDFAST_BUILD") or Path(__file__).parents[2] / "build").resolve()
KERNELS = ("6.1", "6.12")
# Kernels for other machines, which make test-platforms builds.
PLATFORMS = ("6.12-16k", "6.12-pc")

RAM_SIZE = 512 << 20
PRAM_SIZE = 16 << 20
PC_PRAM_ADDRESS = 4 << 30

POWER_FAIL = 3
POWER_HOLD = 4
OUTPUT_ENABLE = 5

# Seconds of host time that a wait takes before it gives up, unless it is told otherwise.
WAIT_LIMIT = 120.0

# A script without which Linux would interrupt a busy real-time thread once a second.
NO_THROTTLING = """
    echo -1 >/proc/sys/kernel/sched_rt_runtime_us
    mount -t debugfs none /sys/kernel/debug
    for file in /sys/kernel/debug/sched/fair_server/*/runtime; do
        [ ! -e $file ] || echo 0 >$file
    done"""


@dataclass(frozen=True)
class Config:
    """One variant of the board. tools/board/README.md describes each field."""

    kernel: str = KERNELS[-1]
    cpus: int = 2
    repeatable: bool = False
    node: bool = True
    persistent_ram: bool = True
    gpios: bool = True
    polled_gpio: bool = False
    hold_up_time_ms: int | None = 50
    stop_time_ms: int | None = None
    vendor_prefix: bool = True
    data: bool = False
    disk_size: int = 0
    disk_write_bps: int = 0
    watchdog: bool = False
    drivers: Sequence[str] = ()
    kernel_args: Sequence[str] = ()
    qemu_args: Sequence[str] = ()
    resume: bool = False
    interactive: bool = False
    timeout: float = 300.0

    def __post_init__(self) -> None:
        if self.kernel not in (known := KERNELS + PLATFORMS):
            raise ValueError(f"the kernel is one of {', '.join(known)}, not {self.kernel}")
        if self.cpus not in (1, 2):
            raise ValueError(f"the board has 1 or 2 CPUs, not {self.cpus}")

    @property
    def platform(self) -> str:
        """The machine: arm64, 16k or pc."""
        return self.kernel.partition("-")[2] or "arm64"

    @property
    def pc(self) -> bool:
        return self.platform == "pc"

    @property
    def programs(self) -> Path:
        """The build folder with this machine's kselftests."""
        return BUILD / self.platform

    @property
    def root(self) -> Path:
        """The part of the root file system that make builds."""
        return BUILD / ("pc" if self.pc else "arm64") / "root.cpio"

    @property
    def parameters(self) -> str:
        """The module parameters that stand in for the node on a PC, which has no device tree."""
        if not self.pc or not self.node:
            return ""
        text = f"hold_up_time_ms={self.hold_up_time_ms or 0} stop_time_ms={self.stop_time_ms or 0}"
        if self.persistent_ram:
            text += f" pram_address={PC_PRAM_ADDRESS:#x} pram_size={PRAM_SIZE}"
        if self.gpios:
            text += (f" power_fail_gpio=pc,{POWER_FAIL} power_hold_gpio=pc,{POWER_HOLD}"
                     f" output_enable_gpio=pc,{OUTPUT_ENABLE}")
        return text

    @property
    def linux(self) -> Path:
        """The folder with this kernel's Image and modules/."""
        return BUILD / "board" / self.kernel / "linux"

    @property
    def module(self) -> Path:
        """holdfast.ko for this kernel."""
        return BUILD / "board" / self.kernel / "holdfast.ko"

    @property
    def gpio_chips(self) -> Path:
        """The driver with models of other GPIO chips, for this kernel."""
        return BUILD / "board" / self.kernel / "chips" / "gpio_chips.ko"

    @property
    def pc_lines(self) -> Path:
        """The driver that gives the PC its GPIO lines."""
        return self.programs / "lines" / "pc_lines.ko"

    def needed_drivers(self) -> list[str]:
        """The kernel modules that the chosen devices need."""
        names = ["virtio_pci" if self.pc else "virtio_mmio", "virtio_console"]
        if self.data:
            names += ["9pnet_virtio", "9p"]
        if self.disk_size:
            names.append("virtio_blk")
        if self.watchdog:
            names.append("i6300esb")
        return names + list(self.drivers)
