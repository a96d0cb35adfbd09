"""hub/jupyterhub_config.py on a real JupyterHub, on loopback.

A test may not create accounts on the machine. So the passwords are a table in place of PAM's, and
the servers run as the test's user, each with a home of its own. All else is the shipped file.
"""

import os
import shutil
import sys
from pathlib import Path

import pytest

from benchmarks._browser import free_port, running, until

pytest.importorskip("jupyterhub", reason="install ctlab[hub]")
requests = pytest.importorskip("requests")

STAND_INS = """
from jupyterhub.auth import PAMAuthenticator

class Accounts(PAMAuthenticator):
    async def authenticate(self, handler, data):
        return data["username"] if data["password"] == data["username"][::-1] else None

    def system_user_exists(self, user):
        return True

assert c.JupyterHub.authenticator_class == "pam"
c.JupyterHub.authenticator_class, c.JupyterHub.spawner_class = Accounts, "simple"
c.SimpleLocalProcessSpawner.home_dir_template = os.getcwd() + "/{{username}}"
c.Spawner.args.append("--allow-root")
c.JupyterHub.bind_url, c.JupyterHub.hub_port = "http://127.0.0.1:{0}", {1}
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:{2}"
"""


def test_two_students_get_private_copies_and_nobody_else_gets_in(tmp_path):
    ports = [free_port() for _ in range(3)]
    config = Path(shutil.copy(Path(__file__).parents[1] / "hub/jupyterhub_config.py", tmp_path))
    config.write_text(config.read_text() + STAND_INS.format(*ports))
    (tmp_path / "users.txt").write_text("student1\nstudent2\n")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with running(
        [sys.executable, "-m", "jupyterhub"], ports[0], tmp_path, PATH=path, no_proxy="*"
    ) as hub:

        def log_in(name, password):
            visitor = requests.Session()
            visitor.trust_env = False
            until(lambda: visitor.get(f"{hub.url}/hub/login").ok)
            form = {"username": name, "password": password, "_xsrf": visitor.cookies["_xsrf"]}
            return visitor, visitor.post(f"{hub.url}/hub/login", form).status_code

        def lesson(owner):
            return f"{hub.url}/user/{owner}/files/00_start.ipynb"

        def reads(visitor, owner):
            headers = {"Sec-Fetch-Mode": "navigate", "Referer": f"{hub.url}/user/{owner}/"}
            return visitor.get(lesson(owner), headers=headers).text

        stranger, wrong_password = log_in("student1", "guess")
        assert (wrong_password, log_in("student3", "3tneduts")[1]) == (403, 403)
        students = {name: log_in(name, name[::-1])[0] for name in ("student1", "student2")}
        for name, visitor in students.items():
            until(lambda visitor=visitor, name=name: "Start here" in reads(visitor, name))
            assert (tmp_path / name / "ctlab-course").stat().st_mode & 0o077 == 0
        (tmp_path / "student1/ctlab-course/00_start.ipynb").write_text("my own notes")
        assert reads(students["student1"], "student1") == "my own notes"
        assert "Start here" in reads(students["student2"], "student2")
        for outsider in (students["student2"], stranger):
            assert "my own notes" not in reads(outsider, "student1")
