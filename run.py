"""Set ctlab up in ``.venv`` and start it. Needs only Python 3.11 or newer.

python run.py          open the course in JupyterLab
python run.py test     run the tests on every core; further arguments go to pytest
python run.py ...      anything else goes to the ctlab command: serve, reproduce, check, --help
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parent
ENVIRONMENT = PROJECT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extras: str = "") -> None:
    """Install the project, unless this very pyproject.toml is installed from this very folder."""
    stamp = ENVIRONMENT / "ctlab-installed"
    digest = hashlib.sha256((PROJECT / "pyproject.toml").read_bytes() + bytes(PROJECT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text().startswith(digest + extras):
        return
    print(f"Installing ctlab{extras} into {ENVIRONMENT}. This takes a minute or two.", flush=True)
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError, SystemExit) as error:
        sys.exit(
            f"Could not make {ENVIRONMENT}: {error}. The folder must be writable, and on Debian "
            "or Ubuntu the python3-venv package must be installed."
        )
    install = ["install", "-qq", "--disable-pip-version-check", "--prefer-binary", "--editable"]
    if subprocess.call([str(PYTHON), "-m", "pip", *install, f".{extras}"], cwd=PROJECT):
        sys.exit("pip could not install ctlab; its message is above. Mend that and run this again.")
    stamp.write_text(digest + extras)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (nothing has checked the version yet)
        sys.exit(f"ctlab needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    testing = arguments[:1] == ["test"]
    set_up("[test]" if testing else "")  # a student needs no browser driver and no references
    os.environ["PATH"] = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}"
    command = [str(PYTHON), "-m", "ctlab", *arguments]
    if testing:
        os.chdir(PROJECT)
        everywhere = ["--numprocesses=auto", "--dist=loadfile", "--no-loadscope-reorder"]
        command = [str(PYTHON), "-m", "pytest", *everywhere, *arguments[1:]]
    if os.name == "nt":  # there, exec would hand the console back while the command still runs
        return subprocess.call(command)
    os.execv(PYTHON, command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
