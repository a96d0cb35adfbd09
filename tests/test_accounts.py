"""What one account prepares, another can use: a hub's install, which students cannot write to."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import ctlab as ct

pytestmark = pytest.mark.skipif(
    not hasattr(os, "geteuid") or os.geteuid() != 0, reason="only root can act as another account"
)
NOBODY = 65534

# Both accounts take a file on loopback for the walnut, and this is all that the students do.
SHARED = """
import hashlib, json, os, sys

def work():
    import ctlab as ct
    from ctlab.projection import _tiles
    digest = hashlib.sha256(b"a walnut").hexdigest()
    ct.datasets._SOURCES["walnut"] = ct.datasets._Source("w.png", "file", digest, "")
    A = ct.Projector(ct.ParallelBeam(size=4, angles_deg=[0], detectors=4))
    A([[1] * 4] * 4)
    _, hits, misses = _tiles.project.stats
    return {"loaded": len(hits), "compiled": len(misses), "from": ct.__file__}
"""
TEACHER = """
import http.server, pkgutil, threading, types
work()
from ctlab import cli, datasets, papers
server = http.server.HTTPServer(("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler)
threading.Thread(target=server.serve_forever, daemon=True).start()
datasets._HOST, datasets.NAMES = f"http://127.0.0.1:{server.server_port}", ("walnut",)
papers.NAMES, pkgutil.iter_modules = (), lambda _: []  # minutes of work, and no other files
os.umask(0o077)
assert cli.main(["check", "--prepare"]) == 0
"""
# Python itself may lie where only root can read, so all but ctlab is imported before the change.
STUDENT = f"""
work()
for name in [name for name in sys.modules if name.startswith("ctlab")]:
    del sys.modules[name]
os.environ["HOME"] = os.environ["XDG_CACHE_HOME"] = os.path.abspath("home")
os.setgroups([]), os.setgid({NOBODY}), os.setuid({NOBODY})
found = work()
found["data"] = sys.modules["ctlab"].datasets.fetch("walnut").read_text()
print(json.dumps(found))
"""


@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_student_gets_the_teachers_downloads_and_compiled_code(elsewhere):
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        (hub := Path(name)).chmod(0o755)
        for folder in (package := Path(ct.__file__).parent, package.parent / "notebooks"):
            shutil.copytree(folder, hub / folder.name, ignore=shutil.ignore_patterns("__pycache__"))
        (hub / "file").write_text("a walnut")
        (hub / "home").mkdir()
        os.chown(hub / "home", NOBODY, NOBODY)
        usual = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "CTLAB_DATA")}

        def run(code, **environment):
            environment = usual | {"CTLAB_CACHE": str(hub / "cache")} | environment
            command = [sys.executable, "-c", SHARED + code]
            return subprocess.check_output(command, cwd=hub, env=environment, text=True)

        own = {"NUMBA_CACHE_DIR": str(hub / "private")} if elsewhere else {}
        run(TEACHER, CTLAB_OFFLINE="0", no_proxy="*", **own)
        assert json.loads(run(STUDENT, **own)) == {
            "loaded": 1,
            "compiled": 0,
            "from": str(hub / "ctlab/__init__.py"),
            "data": "a walnut",
        }
