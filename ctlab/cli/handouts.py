"""Export the lessons as HTML pages that need no server, no script and no network."""

import argparse
import warnings
from pathlib import Path
from urllib.parse import quote

from ..io._writing import write_whole
from ._course import add_source_argument, chosen, set_kernel_environment
from ._handout import page, page_has
from ._notebook import read
from ._withholding import giveaways, withheld, without


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="where to write them")
    hint = "numbers or names; by default, all"
    # With nargs="*", argparse would refuse lessons that come after a flag.
    parser.add_argument("lessons", nargs="+", metavar="LESSON", help=hint).required = False
    add_source_argument(parser)
    parser.add_argument("--no-solutions", action="store_true", help="leave the solutions out")
    hint = "leave the predictions' answers out"
    parser.add_argument("--no-answers", action="store_true", help=hint)
    parser.add_argument("--overwrite", action="store_true", help="replace pages that exist")


def run(arguments: argparse.Namespace) -> None:
    folder, source = arguments.folder.expanduser(), arguments.source.expanduser()
    notebooks = {path: read(path) for path in chosen(source, arguments.lessons or [])}
    targets = {path: folder / f"{path.stem}.html" for path in notebooks}
    if not arguments.overwrite and (taken := [path for path in targets.values() if path.exists()]):
        raise FileExistsError(f"{taken[0]} already exists; add --overwrite to replace it.")
    folder.mkdir(parents=True, exist_ok=True)
    set_kernel_environment(live=False)

    def address_of(name: str) -> str | None:
        target = folder / f"{Path(name).stem}.html"
        return quote(target.name) if target in targets.values() or target.exists() else None

    left_out = withheld(not arguments.no_solutions, not arguments.no_answers)
    faults = []
    for path, notebook in notebooks.items():
        for what in left_out:
            notebook = without(what, notebook)
        if arguments.no_solutions and (found := "; ".join(giveaways(notebook))):
            warnings.warn(f"{path.name} may give a solution away: {found}.", stacklevel=1)
        try:
            content = page(notebook, path, address_of)
        except ValueError as error:
            faults.append(f"{error} Its page was not written.")
            continue
        write_whole(targets[path], content.encode(), arguments.overwrite)
        print(f"Wrote {targets[path]}", flush=True)
    for what in left_out:
        older = [path for path in sorted(folder.rglob("*.html")) if page_has(what, path)]
        if names := ", ".join(str(path.relative_to(folder)) for path in older):
            faults.append(
                f"These pages were left as they are, and still have {what}: {names}. "
                "Remove them, or write the handouts to a new folder."
            )
    if faults:
        raise ValueError("\n".join(faults))
