# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The store's on-disk logic: cuts, damage, other people's partitions, and version 1."""

import hashlib
import json
import os
import subprocess

import pytest

import version1
from store_fuzzing import BUILD, fuzz

READY, BLANK, FOREIGN, NEWER, TRUNCATED = range(1, 6)
PRIORITY, PARTIAL = 1, 2


@pytest.mark.parametrize("command", ["selftests/disk/test_cuts 100000",
                                     "sanitize/selftests/disk/test_cuts 5000 1000000",
                                     "sanitize/selftests/disk/test_upkeep"])
def test_model(command, report_tap):
    program, *arguments = command.split()
    done = subprocess.run([BUILD / program, *arguments], stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, timeout=600,
                          env={**os.environ, "CMOCKA_MESSAGE_OUTPUT": "TAP"})
    report_tap(done.stdout)
    assert done.returncode == 0, done.stdout


def test_seeded_fuzzing(tmp_path):
    assert fuzz(tmp_path, "-seed=1", "-runs=1000") == 0


@pytest.fixture
def inspect(tmp_path):
    def run(contents, *command):
        path = tmp_path / "disk"
        path.write_bytes(contents)
        if command:
            subprocess.run([*command, path], check=True, capture_output=True, timeout=60,
                           env={"PATH": os.environ["PATH"] + ":/usr/sbin:/sbin"})
        with path.open("rb") as image:
            return json.loads(subprocess.check_output([BUILD / "sanitize/selftests/disk/inspect"],
                                                      stdin=image, timeout=60))
    return run


def test_version_1_opens(inspect):
    store = version1.store()
    assert hashlib.sha256(store).hexdigest()[:16] == "7287c323385fbdef", "version 1 cannot change"
    found = inspect(store)
    assert found["state"] == READY
    assert sorted((o["date"], o["name"], o["size"], o["flags"], o.get("data"))
                  for o in found["objects"]) == [
        (102, "recipe", 40000, 0, version1.RECIPE.hex()),
        (103, "recipe", 16376, PARTIAL, None),
        (104, "empty", 0, 0, ""),
        (105, "events", 77, PRIORITY, version1.EVENTS.hex()),
        (106, "events", 16376, PRIORITY | PARTIAL, None)]
    assert found["description"] == version1.DESCRIPTION.hex()
    assert found["image"] == version1.IMAGE.hex()
    assert found["record"] == version1.RECORD.hex()
    assert (found["date"], found["clock"]) == (202, 302)


@pytest.mark.parametrize("over_a_store", [False, True])
@pytest.mark.parametrize("command", ["mkfs.ext4 -F -E nodiscard", "mkfs.ext2 -F -b 4096",
                                     "mkfs.minix", "mkfs.bfs", "mkswap"])
def test_a_file_system_is_left_alone(inspect, command, over_a_store):
    contents = version1.store(1024) if over_a_store else bytes(4 << 20)
    assert inspect(contents, *command.split()) == {"state": FOREIGN, "writes": 0}


@pytest.mark.parametrize("contents, state", [
    (b"", BLANK),
    (bytes(2 << 20), BLANK),
    (b"\xff" * (2 << 20), BLANK),
    (bytes(65536) + b"a late superblock" + bytes(2 << 20), FOREIGN),
    (bytes(2 << 20) + b"RAID at the end" + bytes(8192), FOREIGN),
    (version1.label(2) + version1.store()[64:], NEWER),
    (version1.store()[:-4096], TRUNCATED),
], ids=["empty", "zeros", "erased", "late", "tail", "newer", "truncated"])
def test_what_is_no_usable_store_is_left_alone(inspect, contents, state):
    assert inspect(contents) == {"state": state, "writes": 0}
