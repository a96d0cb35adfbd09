"""The server's side of `_nursery.py`: a kernel is forked where that is safe, and started if not."""

import asyncio
import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, ClassVar

from jupyter_client.provisioning import LocalProvisioner

_PATIENCE = 30  # seconds for a fork; the first one waits for the nursery's imports


class Nursery:
    """Keeps the process alive. Kernels do not need it once they are forked."""

    def __init__(self) -> None:
        self._deaths = 0  # since the last fork
        self._start()

    def _start(self) -> None:
        self._socket, theirs = socket.socketpair()
        self._socket.setblocking(False)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__package__}._nursery import main; main()"],
                stdin=theirs.fileno(),
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # it must have no threads
                start_new_session=True,  # Ctrl-C is for the server
            )
        self._started = time.monotonic()

    def revive(self) -> None:
        """Start another if this one has died; ever more seldom, if that keeps happening."""
        if self._process.poll() is not None and time.monotonic() > self._started + 4**self._deaths:
            self._deaths += 1
            self._socket.close()
            self._start()

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()

    async def fork(self, request: dict[str, Any]) -> Any:
        """A new kernel's process, or None if none can be had this way just now."""
        loop, asked, (ours, theirs) = asyncio.get_running_loop(), self._process, socket.socketpair()
        ours.setblocking(False)
        with contextlib.ExitStack() as unless_kept:
            unless_kept.enter_context(ours)
            try:
                with theirs:
                    socket.send_fds(self._socket, [b"!"], [theirs.fileno()])
                async with asyncio.timeout(_PATIENCE):
                    await loop.sock_sendall(ours, json.dumps(request).encode() + b"\n")
                    pid = int(await loop.sock_recv(ours, 32))
            except TimeoutError:
                asked.kill()  # it hangs
                return None
            except (OSError, ValueError):  # it has died, or would not fork
                return None
            unless_kept.pop_all()
        self._deaths = 0
        return _Forked(pid, ours)


class _Forked:
    """As much of `subprocess.Popen` as Jupyter uses, for a process that is not our child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int, lifeline: socket.socket) -> None:
        self.pid, self._lifeline = pid, lifeline

    def poll(self) -> int | None:
        """None while it lives. Its exit status is not known."""
        try:
            self._lifeline.recv(1)
        except BlockingIOError:
            return None
        except OSError:
            pass
        self._lifeline.close()
        return 0

    wait = poll  # Jupyter calls it only once `poll` has answered

    def send_signal(self, number: int) -> None:
        if self.poll() is None:  # or its number may be another's by now
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, number)

    def terminate(self) -> None:
        self.send_signal(signal.SIGTERM)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)


class ForkingProvisioner(LocalProvisioner):
    """Forks only what the nursery is itself: this Python's plain ipykernel."""

    nursery: ClassVar[Nursery]

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        python, *words, connection_file = [word for word in cmd if "frozen_modules" not in word]
        same = Path(python).parent == Path(sys.executable).parent
        if same and words == ["-m", "ipykernel_launcher", "-f"] and not self.kernel_spec.env:
            request = {"cwd": str(options.get("cwd") or Path.cwd()), "env": options["env"]}
            if kernel := await self.nursery.fork(request | {"connection_file": connection_file}):
                self.process, self.pid, self.cwd = kernel, kernel.pid, request["cwd"]
                return self.connection_info
        return await super().launch_kernel(cmd, **options)
