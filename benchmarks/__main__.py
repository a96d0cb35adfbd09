"""Run every benchmark, or the named ones, and fail if any misses its bound."""

import argparse
import importlib
import os
import pkgutil
import platform
import sys
import tempfile
from pathlib import Path

from .harness import Row, instruction_set, threads


def _line(row: Row) -> str:
    bounds = (("≥", row.at_least), ("≤", row.at_most))
    target = " ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
    verdict = ("met" if row.met else "MISSED") if target else ""
    value = f"{row.value:.3g}" if row.value < 100 else f"{row.value:.0f}"
    return f"  {row.name:68} {value:>7} {row.unit:3} {target:7} {verdict:6} {row.detail}".rstrip()


def main() -> int:
    modules = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    topics = [name for name in modules if name != "harness" and not name.startswith("_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics))
    parser.add_argument("--avx2", action="store_true", help="compile for AVX2, as on most laptops")
    parser.add_argument("--one-cpu", action="store_true", help="as on Binder; Linux only")
    arguments = parser.parse_args()
    chosen = arguments.topics or topics
    if unknown := set(chosen) - set(topics):
        parser.error(f"no topic {', '.join(sorted(unknown))}; choose from {', '.join(topics)}")

    if arguments.one_cpu:
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        if arguments.avx2:  # numba reads these on import, and nothing has imported it yet
            features = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2"}
            os.environ.update(features, NUMBA_CACHE_DIR=folder)
        print(f"Python {platform.python_version()}, {instruction_set()}, {threads()} thread(s)")
        return _run(chosen)


def _run(chosen: list[str]) -> int:
    all_met = True
    for topic in chosen:
        print(f"\n{topic}")
        try:
            for row in importlib.import_module(f"benchmarks.{topic}").measure():
                print(_line(row), flush=True)
                all_met &= row.met
        except ModuleNotFoundError as error:
            print(f'  not run: {error}. Install it with: pip install -e ".[benchmark]"')
            all_met = False
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
