"""The course's pages on a Jupyter server in which Voila is only an extension, as on Binder.

``binder/jupyter_server_config.py`` switches it on.
"""

import posixpath
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jupyter_server.base.handlers import JupyterHandler
from tornado import web

from ._course import in_reading_order, lessons

_ROUTE = "ctlab/lessons/"  # and then their folder, from the server's root


class _Lessons(JupyterHandler):
    @web.authenticated
    def get(self, folder: str) -> None:
        root = Path(self.contents_manager.root_dir).resolve()
        try:
            found = in_reading_order(lessons(root / (root / folder).resolve().relative_to(root)))
        except (OSError, ValueError, LookupError):  # no lessons, or files that only look like them
            self.redirect(f"{self.base_url}voila/tree")
            return
        within = f"{quote(folder.strip('/'))}/".lstrip("/")
        page = self.settings["voila_jinja2_env"].get_template("course.html")
        self.finish(page.render(base_url=self.base_url, lessons=found, folder=within))


def page_config(config: dict[str, Any], base_url: str, notebook_path: str, **_: Any) -> Any:
    """Voila's hook. A lesson links to the list of its folder, and uses the bundled MathJax."""
    home = base_url + _ROUTE + quote(posixpath.dirname(notebook_path))
    return config | {"ctlabHome": home, "fullMathjaxUrl": None, "mathjaxConfig": None}


def allow_goodbye(request: JupyterHandler, **_: Any) -> None:
    """Voila's hook. Without this cookie, a page that is left may not end its kernel."""
    request.xsrf_token  # noqa: B018 (reading it sets the cookie)


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    server.web_app.add_handlers(".*$", [(f"{server.base_url}{_ROUTE}(.*)", _Lessons)])
