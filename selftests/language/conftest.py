# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Many cases share one compiled program, since the C compiler is what takes the time."""

import pytest

from cases import simulate_twice, with_configuration


@pytest.fixture(scope="session")
def batch(tmp_path_factory):
    """Runs what make() returns (source, names and options), once for each key."""
    results = {}

    def run(key, make):
        if key not in results:
            source, names, options = make()
            results[key] = simulate_twice(tmp_path_factory.mktemp("batch"),
                                          with_configuration(source), names, **options)
        return results[key]

    return run
