# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The lint check of the layers, on a copy of the tree with one fault planted in it."""

import shutil
import subprocess
from pathlib import Path

import pytest

TOP = Path(__file__).parents[2]


@pytest.fixture
def tree(tmp_path):
    for folder in ("user", "kernel"):
        shutil.copytree(TOP / folder, tmp_path / folder)
    return tmp_path


def check(tree):
    done = subprocess.run([TOP / "tools/lint/includes", tree], capture_output=True, text=True)
    assert done.returncode == bool(done.stderr)
    return done.stderr.splitlines()


def test_the_tree_keeps_to_its_layers(tree):
    assert check(tree) == []


@pytest.mark.parametrize("source, include, reason", [
    ("user/io/inputs.c", '"runtime/controller.h"', "'runtime' comes after 'io'"),
    ("user/base/loop.c", '"../storage/log.h"', "'storage' comes after 'base'"),
    ("user/base/loop.c", "<storage/log.h>", "'storage' comes after 'base'"),
    ("user/runtime/task/scan.c", '"runtime/force/forces.h"', "'force' comes after 'task'"),
    ("user/services/control/server.c", '"runtime/lifecycle/state.h"', "may include only"),
    ("user/cli/main.c", '"runtime/controller.h"', "may include nothing"),
    ("kernel/core/scan.c", '"store/store.h"', "'store' comes after '.'"),
])
def test_a_planted_include_is_named(tree, source, include, reason):
    path = tree / source
    path.write_text(f"#include {include}\n{path.read_text()}")
    [problem] = check(tree)
    assert problem.startswith(f"{source}:1: must not include ") and reason in problem


def test_a_new_folder_must_be_given_a_place(tree):
    (tree / "user/extras").mkdir()
    (tree / "user/extras/extra.c").touch()
    assert check(tree) == ["user/extras/extra.c: its folder has no place among the layers of user/"]


def test_a_crowded_folder_is_named(tree):
    (tree / "user/io/crowd").mkdir()
    for number in range(26):
        (tree / f"user/io/crowd/{number}.c").touch()
    [problem] = check(tree)
    assert problem.startswith("user/io/crowd: it holds 26 files")
