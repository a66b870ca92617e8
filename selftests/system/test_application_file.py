# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""check and build, and what becomes of application files that are not as they were built."""

import hashlib
import json
import struct

import pytest

from tool import FILLER, holdfast, refusal

HEADER = struct.Struct("<8s4I")
BROKEN = "PROGRAM P\nVAR n : INT; END_VAR\nn := m;\nEND_PROGRAM\n"


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    path = tmp_path_factory.mktemp("good") / "filler"
    holdfast("build", "-o", path, FILLER)
    return path.read_bytes()


def sealed(data):
    return data[:-32] + hashlib.blake2b(data[:-32], digest_size=32).digest()


def patched(data, offset, new):
    return data[:offset] + new + data[offset + len(new):]


def for_riscv(data):
    machine = struct.pack("<H", 243)
    code = data.index(b"\x7fELF")
    return sealed(patched(patched(data, 12, machine), code + 18, machine))


def test_the_file_is_as_documented(good):
    magic, version, machine, tables, code = HEADER.unpack_from(good)
    assert (magic, version) == (b"\x89HFAPP\r\n", 1)
    assert len(good) == HEADER.size + tables + code + 32
    assert json.loads(good[HEADER.size:][:tables])["tasks"][0]["name"] == "cyclic"
    assert struct.unpack_from("<4s14xH", good, HEADER.size + tables) == (b"\x7fELF", machine)
    assert sealed(good) == good


@pytest.mark.parametrize("spoil, message", [
    (lambda data: data[:3], "truncated"),
    (lambda data: data[:-1], "truncated"),
    (lambda data: data + b"\n", "damaged"),
    (lambda data: patched(data, 100, b"\xff"), "do not match its digest"),
    (lambda data: patched(data, 8, b"\x02"), "format version 2, newer"),
    (lambda data: patched(data, 0, b"X"), "not a Holdfast application"),
    (lambda data: data[data.index(b"\x7fELF"):], "not a Holdfast application"),
    (lambda data: sealed(data.replace(b'"BOOL"', b'"BOOT"')), "tables are invalid"),
    (for_riscv, "built for riscv64-linux-gnu and cannot run here: build it with --target"),
])
def test_a_spoilt_file_gets_one_clear_line(good, tmp_path, spoil, message):
    (tmp_path / "spoilt").write_bytes(spoil(good))
    text = refusal("sim", tmp_path / "spoilt", "--scans=1")
    assert message in text and text.count("\n") == 1


def test_check(good, tmp_path):
    (tmp_path / "broken.st").write_text(BROKEN)
    (tmp_path / "built").write_bytes(good)
    done = holdfast("check", FILLER)
    assert done.stdout == done.stderr == ""
    assert refusal("check", "broken.st", cwd=tmp_path).startswith("broken.st:3:6: error: ")
    assert "built is not a source file" in refusal("check", "built", cwd=tmp_path)
    assert "absent.st" in refusal("check", "absent.st", cwd=tmp_path)


def test_a_failed_build_loses_nothing(tmp_path):
    files = {"broken.st": BROKEN, "source": FILLER.read_text(), "old": "the last build"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert "error" in refusal("build", "broken.st", "-o", "old", cwd=tmp_path)
    assert "source file" in refusal("build", "source", "-o", "./source", cwd=tmp_path)
    assert "source file" in refusal("build", "-o", "broken.st", "source", cwd=tmp_path)
    assert "cannot write no/app" in refusal("build", "source", "-o", "no/app", cwd=tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
