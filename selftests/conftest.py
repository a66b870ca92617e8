# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What every part of the tests shares: the board's fixtures, and the rules of counting."""

import contextlib
import itertools
import os
import shutil
from pathlib import Path

import pytest

import tap
from board import KERNELS, Board, Config
from plc import BoardPlc, SoftPlc, build

pytest.register_assert_rewrite("plants")
# A failed HF_ASSERT() aborts the program that a test has started.
os.environ["HOLDFAST_ASSERTIONS"] = "fatal"


@pytest.fixture(params=os.environ.get("HOLDFAST_KERNELS", "").split() or KERNELS)
def kernel(request):
    """Runs the test once on each kernel."""
    return request.param


@pytest.fixture
def new_board(kernel, tmp_path):
    """Makes boards, still off, from Config's fields. The test's end cuts and checks them."""
    numbers = itertools.count(1)
    with contextlib.ExitStack() as boards:
        yield lambda **options: boards.enter_context(
            Board(tmp_path / f"board-{next(numbers)}",
                  Config(**{"kernel": kernel, "resume": True, **options})))


@pytest.fixture
def board(new_board):
    """The default board, booted, with the module loaded."""
    return new_board().boot().insmod()


@pytest.fixture
def new_plc(new_board):
    """Makes a controller on a board that is still off."""
    return lambda **options: BoardPlc(new_board(**options))


@pytest.fixture
def plc(tmp_path):
    """A controller on the soft device, not yet running."""
    with SoftPlc(tmp_path / "plc") as soft:
        yield soft
        if soft.process:
            assert "Sanitizer" not in soft.output() and "runtime error" not in soft.output()


@pytest.fixture(scope="session")
def showcase(tmp_path_factory):
    """The path of plants/showcase.st, built."""
    source = Path(__file__).parent / "plants/showcase.st"
    return str(build(source, tmp_path_factory.mktemp("showcase") / "showcase.app"))


@pytest.fixture
def report_tap(request):
    """Reports each case of a program's TAP output as a test, then checks the output as a whole."""
    node = request.node

    def report(output):
        cases = tap.parse(output)
        for case in cases:
            node.ihook.pytest_runtest_logreport(report=pytest.TestReport(
                node.nodeid, (*node.location[:2], f"{node.name} {case.name}"), {},
                "passed" if case.passed else "failed",
                None if case.passed else f"{case.name}\n{case.log}", "call"))
        assert cases and len(cases) == tap.planned(output), f"cases are missing:\n{output}"
        return all(case.passed for case in cases)

    return report


@pytest.fixture
def tmp_path(tmp_path, request):
    """pytest's, but kept only if the test fails."""
    request.node.folder = tmp_path
    return tmp_path


def refuse_skip(report):
    if report.skipped or hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"a skip or an expected failure is a failure: {report.longrepr}"
        vars(report).pop("wasxfail", None)


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    refuse_skip(report)
    item.has_failed = report.failed or getattr(item, "has_failed", False)
    # A soft device's files take 80 MB, and a whole run's would fill a disk.
    if report.when == "teardown" and not item.has_failed and hasattr(item, "folder"):
        shutil.rmtree(item.folder, ignore_errors=True)


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_make_collect_report():
    refuse_skip((yield).get_result())


def pytest_terminal_summary(terminalreporter, config):
    """Leave the counts for selftests/run."""
    if "HOLDFAST_TALLY" in os.environ and not hasattr(config, "workerinput"):
        passed, failed, errors = (len(terminalreporter.stats.get(outcome, ()))
                                  for outcome in ("passed", "failed", "error"))
        Path(os.environ["HOLDFAST_TALLY"]).write_text(f"{passed} {failed + errors}\n")
