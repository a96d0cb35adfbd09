"""Mark a folder of hand-ins. This runs the students' code as you, and is no sandbox."""

import argparse
import contextlib
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path, PurePath

from .._support import _checks
from .._support._machine import is_writable, memory_limit, thread_count
from .._support._progress import with_progress
from .._support._words import counted
from ..exercises._catalogue import CHECKS, Catalogue
from ..exercises._exercise import SECONDS
from ..exercises._judging import unsolvable
from ..exercises._lesson15 import CONTEST
from ..io import Scan
from ..io._writing import write_whole
from ._course import course_files
from ._marking import ranking, reports
from ._marking.contents import contents_of
from ._marking.contest import discs_in, score_of_no_holes
from ._marking.hand_ins import FEEDBACK_SIGN, HandIn, hand_ins
from ._marking.marker import Paper, Rules, mark

_BYTES_PER_JOB = 500e6
_WARNING = (
    "This runs the students' code with your account's rights. It is no sandbox: to keep your files "
    "safe, mark as another user, as in `sudo -u marker -H ctlab mark …`."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _WARNING
    hint = "with a folder for each student, or a download from Moodle or Canvas; or a zip of it"
    parser.add_argument("folder", type=Path, help=hint)
    parser.add_argument("--out", type=Path, default=Path("marks.csv"), help="default: %(default)s")
    hint = "the folder for the students' pages; by default marks-feedback, beside marks.csv"
    parser.add_argument("--feedback", type=Path, metavar="FOLDER", help=hint)
    hint = f"your course folder, with its {CHECKS}; by default the current one"
    parser.add_argument("--source", type=Path, metavar="COURSE", help=hint)
    hint = "mark only these; by default, all that are handed in"
    parser.add_argument("--lessons", type=int, nargs="+", metavar="N", help=hint)
    hint = "rank lesson 15's methods on the scans and truths in this folder"
    parser.add_argument("--phantoms", type=Path, metavar="FOLDER", help=hint)
    parser.add_argument("--seed", default="", help="any text; another one gives other cases")
    hint = f"the limit for one call of a function, or one statement; usually {SECONDS:g}"
    parser.add_argument("--seconds", type=float, help=hint)
    hint = "the limit on one notebook's memory; default: %(default)s"
    parser.add_argument("--gigabytes", type=float, default=2, help=hint)
    parser.add_argument("--jobs", type=int, help="notebooks at a time; by default one for each CPU")
    parser.add_argument("--overwrite", action="store_true", help="replace marks that exist")


def run(arguments: argparse.Namespace) -> None:
    out: Path = arguments.out
    feedback: Path = arguments.feedback or out.with_name(f"{out.stem}-feedback")
    _check_targets(out, feedback, arguments.overwrite)
    source = (arguments.source or Path()).expanduser().resolve()
    if not source.is_dir():
        raise FileNotFoundError(f"There is no folder {arguments.source}.")
    discs = discs_in(arguments.phantoms.expanduser()) if arguments.phantoms else []
    with contextlib.chdir(source):  # the teacher's checks may read files that are beside them
        rules = _rules(source, arguments, discs)
    if discs:
        _check_hidden(arguments.phantoms.expanduser(), arguments.folder, rules)
    usual_jobs = max(1, min(thread_count(), int(memory_limit() / _BYTES_PER_JOB)))
    jobs = usual_jobs if arguments.jobs is None else _checks.count("--jobs", arguments.jobs)
    wanted = [e.name for k in arguments.lessons or () for e in rules.catalogue.lesson(k)]

    with tempfile.TemporaryDirectory(prefix="ctlab-mark-") as scratch:
        students, strays = hand_ins(arguments.folder, Path(scratch))
        everyone = [
            reports.Marks(each, _papers(each, rules.catalogue, wanted)) for each in students
        ]
        if not (papers := [paper for marks in everyone for paper in marks.papers]):
            notes = [f"{each.student}: {note}" for each in students for note in each.notes]
            raise ValueError(" ".join([f"{arguments.folder} has no lesson to mark.", *notes[:3]]))
        if discs and not any(CONTEST in paper.exercises for paper in papers):
            raise ValueError("--phantoms is for lesson 15, and there is none of those to mark.")
        print(f"Marking {counted(len(papers), 'notebook')} of {counted(len(students), 'student')}.")
        print(_WARNING, flush=True)
        with contextlib.chdir(source):
            _mark_all(papers, rules, jobs)

    found = {*wanted, *(name for paper in papers for name in paper.exercises)}
    exercises = [name for name in rules.catalogue.exercises if name in found]
    if discs:
        ranking.rank(everyone, no_holes := score_of_no_holes(discs))
    out.parent.mkdir(parents=True, exist_ok=True)
    write_whole(out, reports.table(everyone, exercises).encode(), arguments.overwrite)
    _write_pages(feedback, everyone, exercises)
    print(*reports.summary(everyone, exercises), sep="\n")
    if discs:
        print(f"The contest, on {counted(len(discs), 'disc')}:")
        print(*ranking.table(everyone, no_holes), sep="\n")
    if strays := [name for name in strays if name != out.name]:
        print(f"These files are no student's, and were left out: {', '.join(strays)}")
    print(f"The marks are in {out}, and a page for each student is in {feedback}.")


def _write_pages(folder: Path, everyone: list[reports.Marks], exercises: list[str]) -> None:
    if not folder.exists():
        folder.mkdir(parents=True)
        (folder / FEEDBACK_SIGN).touch()
    names = list(reports.page_names(everyone))
    for marks, name in zip(everyone, names, strict=True):
        content = reports.page(marks, exercises).encode(errors="replace")
        write_whole(folder / name, content, overwrite=True)
    if older := ", ".join(sorted({page.name for page in folder.glob("*.html")} - {*names})):
        warnings.warn(f"{folder} still has pages from before: {older}.", stacklevel=1)


def _check_targets(out: Path, feedback: Path, overwrite: bool) -> None:
    """Before the work, and not minutes later."""
    if out.is_dir() or feedback.is_file():
        raise ValueError(f"{out} must be a file's name, and {feedback} a folder's.")
    is_anothers = any(feedback.glob("*.html")) and not (feedback / FEEDBACK_SIGN).exists()
    if not overwrite and (out.exists() or is_anothers):
        taken = out if out.exists() else feedback
        raise FileExistsError(f"{taken} already exists; add --overwrite to replace it.")
    for folder in (out.parent, feedback):
        if not is_writable(folder):
            raise PermissionError(f"This account cannot write into {folder}.")


def _check_hidden(phantoms: Path, hand_ins: Path, rules: Rules) -> None:
    """What lies among the hand-ins or in the course is copied to where the students' code runs."""
    folder = phantoms.resolve()
    in_course = any(file.resolve().parent == folder for file in rules.course_files.values())
    if in_course or folder.is_relative_to(hand_ins.resolve()):
        raise ValueError(
            f"{phantoms} lies among the hand-ins or the course's files, where students' code would "
            "find the truths. Move it out."
        )


def _rules(source: Path, arguments: argparse.Namespace, discs: list[Scan]) -> Rules:
    """A student's copy of the teacher's checks is never used: it may have been changed."""
    catalogue = Catalogue(source)
    for exercise in (each for own in catalogue.own.values() for each in own):
        if why := unsolvable(exercise):
            raise ValueError(f"In {source / CHECKS}, the solution of {exercise.name} fails. {why}")
    files = course_files(source) if arguments.source or catalogue.own else []
    beside = {PurePath(f.relative_to(source)): f for f in files if f.suffix != ".ipynb"}
    seconds = (
        None if arguments.seconds is None else _checks.positive("--seconds", arguments.seconds)
    )
    gigabytes = _checks.positive("--gigabytes", arguments.gigabytes)
    return Rules(catalogue, beside, arguments.seed, seconds, gigabytes, discs)


def _papers(hand_in: HandIn, catalogue: Catalogue, wanted: list[str]) -> list[Paper]:
    """The notebooks that have exercises. What is amiss goes into the hand-in's notes."""
    papers = []
    for name in hand_in.notebooks:
        try:
            contents = contents_of(hand_in.files[name])
        except (OSError, ValueError) as error:
            hand_in.notes.append(f"{name} cannot be read: {getattr(error, 'strerror', error)}.")
            continue
        if not contents.is_whole:
            hand_in.notes.append(f"{name} is damaged, so only the cells that can be read count.")
        if unknown := ", ".join(sorted(contents.checked() - catalogue.exercises.keys())):
            hand_in.notes.append(f"{name} checks {unknown}, which the --source does not have.")
        if names := [k for k in contents.exercises(catalogue) if k in wanted or not wanted]:
            papers.append(Paper(hand_in, name, contents, names))
    if not papers:
        which = f"the exercises {', '.join(wanted)}" if wanted else "the exercises"
        hand_in.notes.append(f"No notebook with {which} was found.")
    return papers


def _mark_all(papers: list[Paper], rules: Rules, jobs: int) -> None:
    """Threads are enough, since each mostly waits for a process."""
    with ThreadPoolExecutor(jobs) as pool:
        try:
            finished = as_completed([pool.submit(mark, paper, rules) for paper in papers])
            for _ in with_progress(range(len(papers)), "notebooks"):
                next(finished).result()
        except KeyboardInterrupt:
            print("Marking was interrupted, and nothing is written.")
            raise
        finally:  # after Ctrl-C or an error, no student's process may stay behind
            rules.cancelled.set()
            pool.shutdown(cancel_futures=True)
