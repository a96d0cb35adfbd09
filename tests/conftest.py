"""Options and fixtures for all tests. None of them reaches the network or the user's cache."""

import contextlib
import gc
import os
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock, Timeout

os.environ["CTLAB_OFFLINE"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin, on cores that other tests need
# glibc would hand each large array back to the system, and fault its pages in again for the next.
os.environ |= {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
# Some hundred Python processes start, and with no bytecode on disk each would compile its imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# A worker takes a whole file, so that its server and browser start once. These files are handed
# out first, and the short ones fill the gaps at the end.
LONGEST_FILES = """test_browser test_gestures test_papers test_panel test_programs test_serving
test_dashboard_gestures test_jupyterlab test_first_run test_promises test_lessons test_offline
test_checks test_cli test_datasets test_platforms test_marking test_learned test_helsinki"""


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # the workers inherit these, and so share one cache
        cache = tempfile.TemporaryDirectory(prefix="ctlab-tests-")
        config.add_cleanup(cache.cleanup)
        os.environ["CTLAB_CACHE"] = cache.name
        paths = str(Path(__file__).with_name("startup")), os.environ.get("PYTHONPATH")
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the CPUs, since some tests mostly wait; but only as far as the memory goes."""
    from ctlab._support._machine import memory_limit, thread_count

    return max(min(thread_count() + 1, memory_limit() // 1_500_000_000), 1)


def pytest_collection():
    """Chromium without its window is lighter, where that is installed."""
    from benchmarks import _browser

    _browser.CHROMIUM = shutil.which("chromium-headless-shell") or _browser.CHROMIUM


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(LONGEST_FILES.split())}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))
    gc.freeze()  # or the collector would go through all that was imported, again and again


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
    """Each paper's report, computed once for all workers. The lessons find them in the cache."""
    from ctlab import papers
    from ctlab.ui.report import prepare_report

    files = {name: Path(os.environ["CTLAB_CACHE"], f"{name}.pickle") for name in papers.NAMES}

    def compute(name):
        report = papers.reproduce(name, progress=False)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(papers, "reproduce", lambda *_, **__: report)
            prepare_report(name)
        files[name].write_bytes(pickle.dumps(report))

    for patience in (0, -1):  # first those that no other worker has in hand
        for name, file in files.items():
            with contextlib.suppress(Timeout), FileLock(f"{file}.lock", timeout=patience):
                if not file.exists():
                    compute(name)
    return {name: pickle.loads(file.read_bytes()) for name, file in files.items()}


@pytest.fixture(scope="session")
def nursery():
    """The process that `ctlab serve` forks its kernels from, or None where forking is not safe."""
    from ctlab.cli._server._forking import Nursery

    nursery = Nursery() if sys.platform == "linux" else None
    yield nursery
    if nursery:
        nursery.stop()


@pytest.fixture
def offline(monkeypatch):
    """No measured scans, and none that the package remembers, before or afterwards."""

    def forget():
        for name, module in list(sys.modules.items()):
            if name.startswith(("ctlab.datasets", "ctlab.papers", "ctlab.ui.dashboards")):
                for value in vars(module).values():
                    if hasattr(value, "cache_clear"):
                        value.cache_clear()

    monkeypatch.delenv("CTLAB_DATA", raising=False)
    forget()
    yield
    forget()
