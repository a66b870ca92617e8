# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""How the C compiler is run."""

import shutil
import struct
import subprocess

import pytest

from cases import HERE, HOLDFAST, holdfast

SOURCE = HERE / "whole/timers.st"


@pytest.fixture
def build(tmp_path):
    """Builds with a folder for temporary files, which must be left empty."""
    scratch = tmp_path / "scratch -x"
    scratch.mkdir()

    def run(*options, source=SOURCE, **env):
        result = holdfast("build", source, "-o", tmp_path / "app", *options,
                          env={"TMPDIR": str(scratch), **env})
        assert not list(scratch.iterdir())
        return result

    return run


def test_the_same_source_gives_the_same_bytes(build, tmp_path):
    applications = [(build().returncode, (tmp_path / "app").read_bytes()) for _ in range(2)]
    assert applications[0] == applications[1] and applications[0][0] == 0


def test_the_tool_needs_no_source_tree(tmp_path):
    shutil.copy(HOLDFAST, tmp_path)
    shutil.copy(SOURCE, tmp_path)
    result = subprocess.run(["./holdfast", "sim", SOURCE.name, "--scans=100", "--print=main.held"],
                            cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout == "main.held = 32\n"


def test_a_cross_build_is_for_its_target(build, tmp_path):
    assert build("--target", "aarch64-linux-gnu", source=HERE / "traps.st").returncode == 0
    assert struct.unpack_from("<I", (tmp_path / "app").read_bytes(), 12) == (183,)


def test_clang_will_do(build):
    assert build(source=HERE / "traps.st", HOLDFAST_CC="clang").returncode == 0


@pytest.mark.parametrize("options, env, message", [
    (["--target", "vax-linux-gnu"], {}, "install gcc-vax-linux-gnu"),
    (["--target", "../x;y"], {}, "is not a target"),
    ([], {"HOLDFAST_CC": "no-such-cc"}, "'no-such-cc' was not found"),
    ([], {"HOLDFAST_CC": "false"}, "failed with status 1"),
    ([], {"HOLDFAST_CC": "true"}, "gave no result"),
    ([], {"TMPDIR": "/no/such/folder"}, "/no/such/folder"),
])
def test_a_failure_is_explained(build, tmp_path, options, env, message):
    result = build(*options, **env)
    assert result.returncode == 1 and message in result.stderr
    assert not (tmp_path / "app").exists()


def test_an_interruption_leaves_nothing_behind(build, tmp_path):
    compiler = tmp_path / "cc"
    compiler.write_text('#!/bin/sh\nkill -INT "$PPID" "$$"\n')
    compiler.chmod(0o700)
    assert build(HOLDFAST_CC=str(compiler)).returncode != 0
