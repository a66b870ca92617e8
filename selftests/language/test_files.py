# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Source files as people save and name them."""

import itertools

import pytest

from cases import holdfast, save, simulate

SOURCE = """(* Füllstand in € *)
PROGRAM p
  VAR s : STRING := 'Größe €'; n : INT; END_VAR // Maß
  n := LEN(s);
END_PROGRAM
"""
SAVED = {
    "utf-8": SOURCE.encode(),
    "utf-8 with a mark": SOURCE.encode("utf-8-sig"),
    "utf-16le with a mark": f"\ufeff{SOURCE}".encode("utf-16-le"),
    "utf-16be with a mark": f"\ufeff{SOURCE}".encode("utf-16-be"),
    "utf-16le": SOURCE.encode("utf-16-le"),
    "utf-16be": SOURCE.encode("utf-16-be"),
    "windows-1252 with crlf and a dos end": SOURCE.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "cr": SOURCE.replace("\n", "\r").encode(),
    "no last line end": SOURCE.rstrip().encode(),
    "pasted spaces": SOURCE.replace("  ", "\u00a0\u2003").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_encoding_does_not_matter(tmp_path, way):
    (tmp_path / "p.st").write_bytes(SAVED[way])
    assert simulate([tmp_path / "p.st"], ["main.s", "main.n"]) == \
        {"main.s": "'Größe €'", "main.n": "11"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_nor_does_it_move_a_message(tmp_path, encoding):
    (tmp_path / "p.st").write_bytes(
        "PROGRAM p\r\n(* ä *) x := 1;\r\nEND_PROGRAM\r\n".encode(encoding))
    assert holdfast("check", "p.st", cwd=tmp_path).stderr.splitlines() == \
        ["p.st:2:9: error: 'x' is not declared", "(* ä *) x := 1;", "        ^"]


@pytest.mark.parametrize("content, message", [
    (b"PK\x03\x04\x00\x00", "not a text file"),
    (SOURCE.encode("utf-16")[:-1], "not UTF-16"),
    (b"\xef\xbb\xbf" + SOURCE.encode("cp1252"), "not UTF-8"),
])
def test_what_cannot_be_decoded_is_refused(tmp_path, content, message):
    (tmp_path / "p.st").write_bytes(content)
    result = holdfast("check", tmp_path / "p.st")
    assert result.returncode == 1 and message in result.stderr


@pytest.mark.parametrize("name", ["missing.st", "."])
def test_what_cannot_be_read_is_named(tmp_path, name):
    result = holdfast("check", tmp_path / name)
    assert result.returncode == 1 and str(tmp_path / name) in result.stderr


def test_an_empty_file_has_nothing_to_run(tmp_path):
    assert holdfast("check", save(tmp_path, "")).returncode == 0
    assert "no PROGRAM" in holdfast("sim", save(tmp_path, ""), "--scans", 1).stderr


@pytest.mark.parametrize("name", [
    "my plant.st", 'a"b\\.st', "$(touch made);`touch made`.st", "-o.st", "x\n#error no\n.st",
    "%s%n??=.st", "Kläranlage.st", "latin\udce4.st"])
def test_a_name_stays_text(tmp_path, name):
    save(tmp_path, "PROGRAM p VAR x : INT; END_VAR x := 1 / x; END_PROGRAM", name)
    result = holdfast("sim", "--scans", 1, "--", name, cwd=tmp_path)
    assert ".st:1:39: division by zero" in result.stderr
    assert len(list(tmp_path.iterdir())) == 1


def test_files_come_in_any_order(tmp_path):
    files = [save(tmp_path, source, f"{number}.st") for number, source in enumerate([
        "PROGRAM p VAR a : Table; n : INT; END_VAR n := Last(a); END_PROGRAM",
        "FUNCTION Last : INT VAR_INPUT a : Table; END_VAR Last := a[size]; END_FUNCTION",
        "TYPE Table : ARRAY[1..size] OF INT := [1, 2]; END_TYPE "
        "VAR_GLOBAL CONSTANT size : INT := 2; END_VAR"])]
    for order in itertools.permutations(files):
        assert simulate(order, ["main.n"]) == {"main.n": "2"}


def test_a_constant_has_its_value_before_an_instance_reads_it(tmp_path):
    source = save(tmp_path, """
        PROGRAM p
          VAR CONSTANT cell AT %MW0 : INT := 5; END_VAR
          VAR a : INT := table[2]; b : INT := cell; END_VAR
        END_PROGRAM
        CONFIGURATION c PROGRAM main : p; END_CONFIGURATION
        VAR_GLOBAL CONSTANT table : ARRAY[1..2] OF INT := [3, 4]; END_VAR""")
    assert simulate([source], ["main.a", "main.b"]) == {"main.a": "4", "main.b": "5"}
