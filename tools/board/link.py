# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A network cable between two boards."""

from dataclasses import replace
from pathlib import Path

from .board import Board


def connect(a: Board, b: Board, folder: Path) -> None:
    """Give each an eth0 from its next boot on. What is sent to a board that is off is lost."""
    for board, own, other in ((a, 1, 2), (b, 2, 1)):
        ends = ",".join(f"{side}.type=unix,{side}.path={folder / f'link-{number}'}"
                        for side, number in (("local", own), ("remote", other)))
        board.config = replace(
            board.config, drivers=[*board.config.drivers, "virtio_net"],
            qemu_args=[*board.config.qemu_args, "-netdev", f"dgram,id=link,{ends}",
                       "-device", f"virtio-net-device,netdev=link,mac=02:00:00:00:00:0{own}"])
