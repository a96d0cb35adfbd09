"""A lesson's page under `ctlab serve`: its top at once, and its cells when their turn comes."""

import asyncio
import contextlib
import queue
import uuid
from typing import Any

import jinja2
import zmq
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_server.base.handlers import JupyterHandler
from tornado import web
from voila import notebook_renderer
from voila.exporter import VoilaExporter
from voila.tornado.handler import TornadoVoilaHandler

from ._visitors import LONGEST_LOAD

_TO_WIND_UP = 15  # seconds for an abandoned page, whose kernel may still be starting


def course_page(handler: Any, **values: Any) -> str:
    """The landing page, or a message in its frame."""
    template = handler.settings["voila_jinja2_env"].get_template("course.html")
    return template.render(base_url=handler.base_url, **values)


def not_found(handler: JupyterHandler) -> None:
    handler.set_status(404)
    handler.finish(course_page(handler, message="There is no such page in this course."))


class LessonPage(TornadoVoilaHandler):
    """Voila would start the kernel before it sends a byte. So this handler stands in for the kernel
    manager, and starts the kernel only when the template has reached the first cell."""

    _kernel, _abandoned, _has_turn = "", False, False
    _deadline: asyncio.Timeout | None = None
    _renderer: asyncio.Task[Any] | None = None

    @property
    def kernel_manager(self) -> Any:
        return self

    def start_kernel(self, **options: Any) -> str:
        self._options = options
        return self._kernel

    async def get_kernel(self, kernel: str) -> Any:
        self._renderer = renderer = asyncio.current_task()  # Voila would not notice it fail
        assert renderer
        renderer.add_done_callback(self._rendered)
        if self._abandoned:
            raise asyncio.CancelledError
        visitors, manager = self.settings["visitors"], self.settings["kernel_manager"]
        await visitors.turn.acquire()
        self._has_turn = True
        self._end_in(LONGEST_LOAD)
        await manager.start_kernel(kernel_id=kernel, **self._options)
        if self._abandoned:  # and `get` may have ended too early to find the kernel
            await visitors.loaded(kernel, abandoned=True)
            raise asyncio.CancelledError
        return manager.get_kernel(kernel)

    def _rendered(self, renderer: asyncio.Task[Any]) -> None:
        if renderer.cancelled():
            self._end_in(0)
        elif error := renderer.exception():
            if not self._abandoned:
                self.log.error("%s could not start: %s", self.request.path, error)
            self._end_in(1)  # the top of the page may still be on its way

    def _end_in(self, seconds: float) -> None:
        if self._deadline:
            with contextlib.suppress(RuntimeError):  # it has ended already
                self._deadline.reschedule(asyncio.get_running_loop().time() + seconds)

    def on_connection_close(self) -> None:
        """A page that nobody waits for must not keep the next visitor from their turn for long."""
        self._abandoned = True
        if self._has_turn:
            self._end_in(_TO_WIND_UP)
        elif self._renderer:
            self._renderer.cancel()

    @web.authenticated
    async def get(self, path: str) -> None:
        visitors, self._kernel = self.settings["visitors"], str(uuid.uuid4())
        if path not in [lesson.path.name for lesson in self.settings["lessons"]]:
            if path.endswith(".png"):
                self.redirect_to_file(path)
            else:
                not_found(self)
            return
        for _ in range(6):  # after a reload, the visitor's own last kernel is still closing
            if visitors.is_full():
                await asyncio.sleep(0.5)
        if visitors.is_full():
            self.set_status(503)
            self.set_header("Retry-After", "30")
            message = "Sorry, every seat is taken just now. This page will try again in a moment."
            self.finish(course_page(self, message=message, retry=30))
            return
        self.xsrf_token  # noqa: B018 (sets the cookie that the page needs in order to say goodbye)
        visitors.loading.add(self._kernel)
        try:
            async with asyncio.timeout(None) as self._deadline:
                async for html in self.get_generator(path):
                    if self._deadline.expired():  # Python 3.11's wait_for can swallow the signal
                        raise TimeoutError
                    self.write(html)
                    self.flush()
        except TimeoutError:
            if not self._abandoned:
                self.write("<script>ctlabFailed()</script>")
            self._abandoned = True
        finally:
            if self._has_turn:
                visitors.turn.release()
            await visitors.loaded(self._kernel, self._abandoned)


class PromptClient(AsyncKernelClient):
    """Jupyter's own client idles for a third of a second at each kernel's start."""

    def start_channels(self, *_: Any, **__: Any) -> None:
        """No heartbeat: the manager watches the process, and that thread can hang if it is stopped
        as it starts."""
        self.context.setsockopt(zmq.RECONNECT_IVL, 5)  # milliseconds; the kernel is not there yet
        super().start_channels(hb=False)

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        """Until the kernel answers, and its outputs are known to arrive."""
        async with asyncio.timeout(timeout):
            while await self.is_alive():
                self.kernel_info()
                with contextlib.suppress(queue.Empty):
                    await self.get_shell_msg(timeout=1)
                    await self.get_iopub_msg(timeout=0.05)
                    return
        raise RuntimeError("The kernel died as it started.")


class _Bytecode(jinja2.BytecodeCache):
    def __init__(self) -> None:
        self._code: dict[tuple[str, str], Any] = {}

    def load_bytecode(self, bucket: Any) -> None:
        bucket.code = self._code.get((bucket.key, bucket.checksum))

    def dump_bytecode(self, bucket: Any) -> None:
        self._code[bucket.key, bucket.checksum] = bucket.code


class _Exporter(VoilaExporter):
    _bytecode = _Bytecode()

    def _create_environment(self) -> Any:
        environment = super()._create_environment()
        environment.bytecode_cache = self._bytecode
        return environment

    async def generate_from_notebook_node(self, *arguments: Any, **options: Any) -> Any:
        """The top of the page and each cell in one piece. Voila sends a thousand, one by one."""
        self.optimistic_validation, unsent = True, ""  # once, and not after each preprocessor
        async for html, _ in super().generate_from_notebook_node(*arguments, **options):
            if "<div cell-index=" in html:
                yield unsent, None
                unsent = ""
            unsent += html
            if 'id="ctlab-home"' in html:
                yield unsent, None
                unsent = ""
        yield unsent, None


def render_quickly() -> None:
    """Pages share one thread, and Voila would compile its templates again for each of them."""
    notebook_renderer.VoilaExporter = _Exporter
