"""What a saved notebook shows in place of a widget whose kernel has gone.

JupyterLab then says "model not found", and never turns to the PNG in the same output. So each
widget follows an output of HTML, whose own style hides it unless that widget has failed. A notebook
that is not trusted drops the style and shows the widget's PNG, so there the copy hides its picture.
"""

import base64
import threading
import uuid
from html import escape

from IPython import get_ipython
from IPython.display import display

from .._support._machine import is_static, is_voila
from ._browser.colab import is_colab
from .views import Frame

_RUN_ALL = "choose <b>Run ▸ Run All Cells</b>"

# A widget's output holds only words until it is drawn, and gets `jupyter-widgets` when it fails.
# Without any kernel it is "Loading widget..." for ever, so the copy also comes after a long wait.
_COPY = ".jp-OutputArea-child:has(> .jp-OutputArea-output > .ctlab-saved)"
_WIDGET = ".jp-OutputArea-child > .jp-OutputArea-output.lm-Panel"
_NEEDED = f"{_COPY}:has(+ {_WIDGET}):not(:has(+ {_WIDGET} > *))"
_STYLE = f"""<style>
.ctlab-saved, {_COPY} {{ display: none; }}
{_NEEDED} {{ display: flex; animation: ctlab-wait 10s; }}
{_NEEDED}:has(+ {_WIDGET}.jupyter-widgets) {{ animation: none; }}
{_NEEDED} :is(.ctlab-saved, img, small) {{ display: block !important; }}
{_NEEDED} + :has(> .jupyter-widgets) {{ display: none; }}
@keyframes ctlab-wait {{ from, to {{ height: 0; padding: 0; visibility: hidden; }} }}
.ctlab-saved > p:first-of-type {{ padding-left: 8px; border-left: 3px solid #0072b2; }}
.ctlab-saved > img {{ zoom: 0.67; }}
div.ctlab-saved table {{ margin-left: 0; table-layout: auto; }}
div.ctlab-saved :is(td, th) {{ text-align: left !important; }}
</style>"""


def keep_picture(png: bytes, frame: Frame) -> None:
    """Call this just before a widget is displayed with that PNG."""
    if not _may_be_reopened():
        return
    titles = escape(", ".join(str(view.title) for view in frame.views))
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    picture = f'<img hidden style="display:none" alt="{titles}" src="{source}">'
    advice = f"A saved picture, from when the cell ran. To make it live, {_RUN_ALL}."
    display(_output(advice, picture), raw=True)


class SavedReport:
    """The copy of a report, which may be computed long after its cell has run."""

    def __init__(self) -> None:
        self._id, self._is_kept = uuid.uuid4().hex, False
        self._output = _output(f"This report is not computed yet. To get it, {_RUN_ALL}.", "")
        self._sending = threading.Lock()  # an update that overtook its output would be lost

    def keep(self) -> None:
        """Call this just before the report's widget is displayed."""
        if _may_be_reopened():
            with self._sending:
                self._is_kept = True
                display(self._output, raw=True, display_id=self._id)

    def fill(self, html: str) -> None:
        """The report has come."""
        output = _output(f"A saved report. To renew it, {_RUN_ALL}.", html)
        with self._sending:
            is_new, self._output = output != self._output, output
            if self._is_kept and is_new:
                display(output, raw=True, display_id=self._id, update=True)


def _may_be_reopened() -> bool:
    in_kernel = hasattr(get_ipython(), "kernel")
    return in_kernel and not (is_voila() or is_static() or is_colab())


def _output(advice: str, content: str) -> dict[str, str]:
    html = f'<div class="ctlab-saved">{_STYLE}<p>{advice}</p>{content}</div>'
    return {"text/html": html, "text/plain": ""}
