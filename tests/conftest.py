import os
from pathlib import Path

import pytest

from tests.support import waiting

pytest.register_assert_rewrite("tests.support.screens")
pytest_plugins = ["tests.support.browser", "tests.support.installation", "tests.support.services"]

#: Most of a slow test is waiting, which other tests can fill.
WORKERS_PER_CORE, MAX_WORKERS = 2.5, 16
_SLOW_FIXTURES = {"django_db_setup", "copy_database", "launch_browser"}

_skipped = []


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        # Linux shares the processor out by session, and each server has one. In a common one, workers starve.
        os.setsid()
    # For the processes that tests start: tests.settings would take away the environment that they are given.
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.support.settings"


def pytest_xdist_auto_num_workers(config):
    """None for named files or tests, which are then quicker to start and to debug."""
    named = config.option.file_or_dir
    if named and not any(Path(name).is_dir() for name in named):
        return 0
    return min(round(WORKERS_PER_CORE * (os.cpu_count() or 1)), MAX_WORKERS)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        marked = any(map(item.get_closest_marker, ("slow", "django_db")))
        if _SLOW_FIXTURES.isdisjoint(item.fixturenames) and not marked:
            item.add_marker("quick")


@pytest.fixture
def wait_for():
    return waiting.wait_for


def pytest_runtest_logreport(report):
    if report.skipped and not hasattr(report, "wasxfail"):
        _skipped.append(report)


pytest_collectreport = pytest_runtest_logreport


def _skips_are_failures():
    return os.environ.get("CI", "").lower() == "true"


def pytest_sessionfinish(session):
    if _skipped and _skips_are_failures() and session.exitstatus == pytest.ExitCode.OK:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter):
    for reason in sorted({report.longrepr[2].removeprefix("Skipped: ") for report in _skipped}):
        terminalreporter.write_sep("!", f"NOT TESTED: {reason}", red=True, bold=True)
    if _skipped and _skips_are_failures():
        terminalreporter.write_sep("!", "a skipped test fails the run when CI=true", red=True, bold=True)
