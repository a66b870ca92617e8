# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Each overlay, applied to its board's tree from Debian's kernel, names the manual's pins."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from board import BUILD

LINES = ["power-fail-gpios", "power-hold-gpios", "output-enable-gpios"]
PI_PINS = ["GPIO17", "GPIO27", "GPIO22"]
# Debian builds this tree with no labels. docs/guide/bring-up.md adds the same two.
BEAGLEBONE_LABELS = {
    "gpio1": "/ocp/interconnect@48000000/segment@0/target-module@4c000/gpio@0",
    "am33xx_pinmux":
        "/ocp/interconnect@44c00000/segment@200000/target-module@10000/scm@0/pinmux@800",
}


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def cells(tree, node, name):
    return [int(cell) for cell in output("fdtget", "-tu", tree, node, name).split()]


def labelled(tree, label):
    return output("fdtget", tree, "/__symbols__", label).strip()


def apply(folder, base, overlay, labels):
    tree = folder / "board.dtb"
    shutil.copy(Path(os.environ["HOLDFAST_CACHE"]) / f"trees-6.12/{base}.dtb", tree)
    for label, path in labels.items():
        output("fdtput", "-pts", tree, "/__symbols__", label, path)
    output("fdtoverlay", "-i", tree, "-o", tree, BUILD / "overlays" / f"{overlay}.dtbo")
    return tree


def lines(tree, chip):
    """The controller's lines, all of which must be on this chip, as (number, name)."""
    names = bytes(map(int, output("fdtget", "-tbu", tree, chip, "gpio-line-names").split()))
    found = [cells(tree, "/controller", line) for line in LINES]
    assert [handle for handle, _, _ in found] == 3 * cells(tree, chip, "phandle")
    return [(number, names.decode().split("\0")[number]) for _, number, _ in found]


@pytest.mark.parametrize("base", ["bcm2711-rpi-4-b", "bcm2711-rpi-cm4-io"])
def test_raspberry_pi(base, tmp_path):
    tree = apply(tmp_path, base, "raspberry-pi-4", {})
    assert [name for _, name in lines(tree, "/soc/gpio@7e200000")] == PI_PINS


def test_beaglebone(tmp_path):
    tree = apply(tmp_path, "am335x-boneblack", "beaglebone-black", BEAGLEBONE_LABELS)
    chip, pinmux = BEAGLEBONE_LABELS.values()
    found = lines(tree, chip)
    assert [name for _, name in found] == ["P8_12", "P8_11", "P8_16"]

    # The base tree says which pad, of 4 bytes each, a line leaves by. Mode 7 is GPIO.
    ranges = cells(tree, chip, "gpio-ranges")
    pads = {line + i: 4 * (pad + i) for line, pad, count
            in zip(ranges[1::4], ranges[2::4], ranges[3::4]) for i in range(count)}
    ours = labelled(tree, "holdfast_pins")
    pins = cells(tree, ours, "pinctrl-single,pins")
    assert cells(tree, "/controller", "pinctrl-0") == cells(tree, ours, "phandle")
    assert pins[0::3] == [pads[number] for number, _ in found] and pins[2::3] == [7, 7, 7]
    for group in output("fdtget", "-l", tree, pinmux).split():
        if f"{pinmux}/{group}" != ours:
            taken = cells(tree, f"{pinmux}/{group}", "pinctrl-single,pins")[0::3]
            assert not set(taken) & set(pins[0::3]), group
