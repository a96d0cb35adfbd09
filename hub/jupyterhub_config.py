"""A JupyterHub for one class on one machine. docs/teaching.md says how to set it up.

Students log in with their accounts on the machine, and only those in ``users.txt`` get in.
"""

import os
import sys
from pathlib import Path

from ctlab.cli._course import CONNECTION, LARGEST_MESSAGE, lessons

c = get_config()  # noqa: F821 (JupyterHub provides it)

# Loopback only: put a proxy with HTTPS in front, because passwords pass through it.
c.JupyterHub.bind_url = "http://127.0.0.1:8000"
c.JupyterHub.authenticator_class = "pam"
c.Authenticator.allowed_users = set(Path("users.txt").read_text("utf-8-sig").split())
c.Authenticator.allow_existing_users = False  # so that taking a name off the list shuts it out

# Each server runs as its student, who first gets a copy of the course that nobody else can read.
start = 'umask 077 && "$0" -m ctlab copy && cd ~/ctlab-course'
start += ' && exec "$0" -m jupyterhub.singleuser "$@"'
c.Spawner.cmd = ["sh", "-c", start, sys.executable]
c.Spawner.default_url = f"/lab/tree/{lessons()[0].path.name}"
c.Spawner.http_timeout = 120
c.Spawner.args = [
    f"--ServerApp.kernel_websocket_connection_class={CONNECTION}",
    f"--ServerApp.tornado_settings={ {'websocket_max_message_size': LARGEST_MESSAGE} }",
    "--MappingKernelManager.cull_idle_timeout=3600",
]
c.Spawner.environment = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | {
    name: os.environ[name] for name in ("CTLAB_DATA", "CTLAB_CACHE") if name in os.environ
}
