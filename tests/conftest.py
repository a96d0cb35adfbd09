"""Options and fixtures for all tests. None of them reaches the network or the user's cache."""

import os
import tempfile

import pytest

_cache = tempfile.TemporaryDirectory(prefix="ctlab-tests-")
os.environ["CTLAB_OFFLINE"] = "1"
os.environ["CTLAB_CACHE"] = _cache.name


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Every CPU that may be used, as far as the memory goes. xdist would count physical cores."""
    from ctlab._support._machine import memory_limit, thread_count

    return max(min(thread_count(), memory_limit() // 1_500_000_000), 1)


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


@pytest.fixture(scope="session")
def reports():
    """Each paper's report, computed once. The lessons' kernels then find them in the cache."""
    from ctlab import papers
    from ctlab.ui.report import prepare_report

    computed = {name: papers.reproduce(name, progress=False) for name in papers.NAMES}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(papers, "reproduce", lambda name, **_: computed[name])
        for name in computed:
            prepare_report(name)
    return computed


@pytest.fixture
def offline(monkeypatch):
    """No measured scans, and none that a dashboard remembers, before or afterwards."""
    from ctlab.ui.dashboards import _shared, preparing

    def forget():
        for cache in (_shared.measured, preparing._raw, preparing._prepared, preparing._brightest):
            cache.cache_clear()

    monkeypatch.delenv("CTLAB_DATA", raising=False)
    forget()
    yield
    forget()


def pytest_unconfigure():
    _cache.cleanup()
