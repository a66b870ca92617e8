# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What can be known of the module on 32-bit ARM without running it."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from board import BUILD, KERNELS
from plc import ROOT

HEADERS = [*sorted((ROOT / "include/uapi/linux").glob("*.h")),
           ROOT / "kernel/core/format.h", ROOT / "kernel/core/store/format.h"]
NAMES = [name for header in HEADERS
         for name in re.findall(r"^(?:struct|union) (hf_\w+) \{", header.read_text(), re.M)]


def layouts(target, folder):
    """Each member's declaration, offset and size, and each structure's size."""
    output = folder / f"{target}.o"
    subprocess.run([f"{target}-gcc", "-g", "-fno-eliminate-unused-debug-types", "-Iinclude/uapi",
                    *(f"-include{header}" for header in HEADERS), "-c", "-xc", "/dev/null",
                    "-o", output], cwd=ROOT, check=True)
    text = subprocess.run(["pahole", "--cacheline_size=65536", "--class_name", ",".join(NAMES),
                           output], check=True, capture_output=True, text=True).stdout
    assert sorted(re.findall(r"^(?:struct|union) (\w+) \{", text, re.M)) == sorted(NAMES)
    return text.splitlines()


@pytest.mark.parametrize("other", ["aarch64-linux-gnu", "x86_64-linux-gnu"])
def test_32_bit_arm_has_the_same_layouts(other, tmp_path):
    assert "hf_load" in NAMES and "hf_mark" in NAMES
    assert layouts("arm-linux-gnueabihf", tmp_path) == layouts(other, tmp_path)


def examine(tool, option, series, name):
    return subprocess.run([f"arm-linux-gnueabihf-{tool}", option,
                           BUILD / f"modules/{series}-armhf/kernel" / name],
                          check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize("series", KERNELS)
def test_the_kernel_exports_all_that_the_module_needs(series):
    """It has no __aeabi_uldivmod, for one, which a 64-bit division calls."""
    symvers = Path(os.environ["HOLDFAST_CACHE"]) / f"linux-{series}-armhf/build/Module.symvers"
    exported = {line.split()[1] for line in symvers.read_text().splitlines()}
    needed = set(examine("nm", "-u", series, "holdfast.o").split()[1::2])
    assert "misc_register" in needed
    assert needed - exported == {"__this_module"}


@pytest.mark.parametrize("series", KERNELS)
@pytest.mark.parametrize("name", ["core/journal.o", "pram.o"])
def test_no_exclusive_store_goes_to_persistent_ram(series, name):
    """A 64-bit atomic store loops on one, and on uncached memory it may never succeed."""
    assert "strexd" not in examine("objdump", "-d", series, name)
