"""A lesson and the viewer in a real JupyterLab, on loopback."""

import shutil

import boards
import numpy as np
import pytest
from boards import middle, soon

from benchmarks._browser import PICTURE, lab, move_slider, new_page, run_all_cells, wait_for_picture
from benchmarks._hands import Hand
from ctlab.cli._course import lessons

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def server(folder):
    with lab(folder) as server:
        yield server


@pytest.fixture(scope="module", params=boards.ENGINES)
def page(request, server, folder):
    """JupyterLab with nothing open, and with none of the settings that another browser made."""
    shutil.rmtree(folder / "CONFIG_DIR/lab", ignore_errors=True)
    with request.param() as browser:
        page = new_page(browser)
        page.goto(f"{server.url}/lab?token=t")
        page.wait_for_function("window.jupyterapp", polling=200)
        page.evaluate("async () => void await jupyterapp.restored")
        yield page


def open_alone(page, name):
    """End whatever is open, and open this notebook with a new kernel."""
    script = """async path => {
        for (const widget of [...jupyterapp.shell.widgets("main")]) widget.dispose();
        await jupyterapp.serviceManager.sessions.refreshRunning();
        await jupyterapp.serviceManager.sessions.shutdownAll();
        await jupyterapp.commands.execute("docmanager:open", {path});
    }"""
    page.evaluate(script, name)


def run(page, name, height=768):
    page.set_viewport_size({"width": 1366, "height": height})
    open_alone(page, name)
    run_all_cells(page)


@pytest.mark.parametrize("page", boards.ENGINES[:1], indirect=True)
def test_the_picture_appears_and_a_cell_may_run_while_it_iterates(page):
    run(page, lessons()[1].path.name, height=9000)  # it draws no cell that is off the screen
    wait_for_picture(page)
    page.get_by_text("not attempted yet").nth(1).wait_for()
    assert move_slider(page, 4) > 0
    assert page.locator('[data-mime-type$="stderr"], [data-state="problem"]').count() == 0


@pytest.mark.parametrize("page", boards.ENGINES[:1], indirect=True)
def test_a_notebook_that_is_opened_again_shows_each_picture_once_and_what_to_press(page, folder):
    in_a_widget = "import ipywidgets\nipywidgets.interact(lambda: boards.shown());"
    late_report = (
        "import time\nfrom ctlab.ui import report\n"
        "fill = report.SavedReport.fill  # a busy CPU may hold it up\n"
        "report.SavedReport.fill = lambda *given: time.sleep(1) or fill(*given)\n"
        "report._stored, report.prepare_report = lambda _: None, lambda _: 'All done'\n"
        "report.show_report('sart_tvm')"
    )
    cells = "boards.shown()", late_report, in_a_widget
    name = boards.write(folder / "course", {"ramps": "boards.ramps()"}, *cells)

    def seen():
        parts = ".ctlab-panel", ".jp-OutputArea img", ":text('Run All Cells')"
        words = ".jp-OutputArea :text('All done')", ":text('model not found')"
        return [page.locator(f"{part}:visible").count() for part in (*parts, *words)]

    run(page, name, height=4000)
    soon(seen, [3, 0, 0, 1, 0])
    page.evaluate("async () => void await jupyterapp.shell.currentWidget.context.save()")
    text = (folder / "course" / name).read_text("utf-8")
    (folder / "course/untrusted.ipynb").write_text(text.replace("import sys", "import os, sys"))
    open_alone(page, name)
    soon(seen, [0, 2, 3, 1, 1])  # the student's own `interact` is not found
    open_alone(page, "untrusted.ipynb")
    soon(seen, [0, 2, 3, 1, 0])


def test_keys_stay_in_the_picture_and_both_themes_can_be_read(page, folder):
    run(page, boards.write(folder / "course", {"ramps": "boards.ramps()"}, "boards.shown()"))
    shown = page.locator(".ctlab-panel").nth(1).locator(PICTURE)
    shown.hover(position={"x": 5, "y": 5})
    page.get_by_text("Shown: 0").wait_for()

    hand = Hand(page, "ramps").wait()
    hand.click(1, middle(9, 4))
    hand.keys(hand.area(1), "ArrowDown", "ArrowDown", "Enter")
    soon(hand.text, "pixel (11, 4)")
    as_notebook_7 = """document.addEventListener("keydown", event => {
        jupyterapp.commands.processKeydownEvent(event);
    }, true);
    window.commands = [];
    void jupyterapp.commands.commandExecuted.connect((_, {id}) => commands.push(id))"""
    page.evaluate(as_notebook_7)  # which hears a key before its target does
    hand.keys(hand.box.locator(".noUi-handle"), "ArrowRight", "ArrowUp", "b")
    soon(hand.text, "gain 3")
    hand.keys(hand.box.get_by_role("button", name="Pin"), "a", "ArrowDown", "Control+s")
    soon(lambda: page.evaluate("commands"), ["docmanager:save"])
    hand.press("Enlarge Up")
    soon(lambda: hand.box.bounding_box()["width"], 1366)
    assert hand.point(0, middle(15, 0)).startswith("row 15, column 0 ")
    page.keyboard.press("Escape")

    def ink():
        colours = hand.colours(2, "axes")
        return int(np.median(colours[colours[..., 3] > 200][:, :3]))

    soon(lambda: ink() < 60, True)
    page.evaluate(
        "void jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})"
    )
    soon(lambda: ink() > 200, True)
    page.evaluate("void jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    soon(lambda: hand.text(".ctlab-trouble"), "The kernel has stopped")
