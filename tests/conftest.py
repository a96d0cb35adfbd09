"""Options and fixtures for all tests. None of them reaches the network or the user's cache."""

import os
import tempfile

import pytest

_cache = tempfile.TemporaryDirectory(prefix="ctlab-tests-")
os.environ["CTLAB_OFFLINE"] = "1"
os.environ["CTLAB_CACHE"] = _cache.name


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def _fail_if_skipped(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"Skipped under --no-skips: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _fail_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _fail_if_skipped((yield), collector.config)


def pytest_unconfigure():
    _cache.cleanup()
