# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A pair on loopback, for the tests of how one behaves."""

import functools

import pytest

from plc import build

pytest.register_assert_rewrite("duo")

from duo import Duo  # noqa: E402


@pytest.fixture(scope="session")
def build_once(tmp_path_factory):
    """Gives the path of the application for a text."""
    return functools.cache(
        lambda text: str(build(text, tmp_path_factory.mktemp("line") / "line.app")))


@pytest.fixture
def duo(tmp_path, build_once):
    """Neither node is running yet."""
    with Duo(tmp_path, build_once) as pair:
        yield pair
