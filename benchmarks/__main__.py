"""Run every benchmark, or the named ones, and fail if any misses its bound."""

import argparse
import importlib
import pkgutil
import platform
import sys
from pathlib import Path

from ctlab._machine import thread_count

from .harness import Row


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
    chosen = parser.parse_args().topics or topics
    if unknown := set(chosen) - set(topics):
        parser.error(f"no topic {', '.join(sorted(unknown))}; choose from {', '.join(topics)}")

    print(f"Python {platform.python_version()}, {platform.machine()}, {thread_count()} thread(s)")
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
