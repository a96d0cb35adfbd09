"""Other hosts than ours: Binder's server, and mocks of what Colab and VS Code do to a page.

``colab/run.py`` goes further, and runs the lessons beside Colab's versions.
"""

import base64
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import boards
import nbformat
import pytest
from boards import middle, soon
from packaging.requirements import Requirement

from benchmarks._browser import CHROMIUM, chromium, free_port, new_page, running, until
from benchmarks._hands import Hand, cell
from ctlab import cli
from ctlab.cli import _course, _preparing
from ctlab.cli._course import SOURCE, TEMPLATES, in_reading_order, lessons
from ctlab.cli.copy import copy_course
from ctlab.ui._browser.module import Module

PROJECT = Path(__file__).parents[1]
COLAB = PROJECT / "tests/colab"
COLAB_LINK = "https://colab.research.google.com/github/me/ct/blob/term/1/class/colab/"

MOVED = """{% filter replace('"kernelId"', '"moved_kernelId"')
    | replace('"rendered_cells"', '"moved_rendered_cells"')
    | replace("window.update_loading_text", "window.moved_update_loading_text")
%}{% include "voila/templates/ctlab/index.html.j2" %}{% endfilter %}"""


def in_browser(test):
    return pytest.mark.browser(pytest.mark.skipif(not CHROMIUM, reason="no Chromium")(test))


def test_every_version_that_colab_has_is_allowed():
    lines = (COLAB / "versions.txt").read_text().splitlines()
    theirs = dict(line.split("==") for line in lines if not line.startswith("#"))
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    shared = [r for r in map(Requirement, project["dependencies"]) if r.name in theirs]
    assert {"ipykernel", "ipywidgets", "numba"} < {r.name for r in shared}
    assert [str(r) for r in shared if theirs[r.name] not in r.specifier] == []


@pytest.mark.parametrize("command", ["lab", "serve"])
def test_elsewhere_colabs_ipywidgets_is_refused_with_the_cure(command, monkeypatch, capsys):
    monkeypatch.setattr(_course, "version", lambda _: "7.7.1")
    assert cli.main([command, "--no-browser"]) != 0
    assert "pip install --upgrade ipywidgets" in capsys.readouterr().err


def test_a_lesson_for_colab_needs_no_other_file_and_the_folder_stays_so(tmp_path, capsys):
    (tmp_path / ".git").mkdir()
    folder = tmp_path / "class/colab"
    assert cli.main(["copy", str(folder), "--colab=me/ct/term/1"]) == 0
    assert f"{COLAB_LINK}00_start.ipynb" in capsys.readouterr().out
    copy_course(folder, solutions=False)
    for lesson in lessons():
        notebook = nbformat.read(folder / lesson.path.name, 4)
        nbformat.validate(notebook)
        first = next(c.source for c in notebook.cells if c.cell_type == "code")
        assert first.endswith("%pip install --quiet git+https://github.com/me/ct@term/1")
        text = "\n".join(c.source for c in notebook.cells if c.cell_type == "markdown")
        assert "<summary>Solution" not in text
        pictures = re.findall(r"!\[.+\]\(data:image/png;base64,(.*)\)", text)
        assert "pictures/" not in text and "<img" not in text
        assert base64.b64decode(pictures[0]) == (SOURCE / lesson.picture).read_bytes()
        links = re.findall(r"\]\((\S+\.ipynb)", text)
        assert links and all((folder / link.replace(COLAB_LINK, "")).is_file() for link in links)
        assert all(link.startswith(COLAB_LINK) for link in links)


@pytest.mark.parametrize("name", ["me/ct", "https://github.com/me/ct", "me/ct/main; ls"])
def test_a_repository_in_another_form_is_refused(name, tmp_path, capsys):
    with pytest.raises(SystemExit):
        cli.main(["copy", str(tmp_path), "--colab", name])
    assert "is not OWNER/REPO/REF" in capsys.readouterr().err and not any(tmp_path.iterdir())


def test_the_background_process_has_no_pipe_to_block_on(monkeypatch):
    """On Windows, SciPy's import would wait for a thread that reads one."""
    started, start = [], subprocess.Popen

    def start_nothing(_, **options):
        started.append(options)
        return start([sys.executable, "-S", "-c", ""], **options)

    monkeypatch.setattr(subprocess, "Popen", start_nothing)
    with _preparing.in_background(True):
        assert started[0]["stdin"] == subprocess.DEVNULL


@pytest.fixture(scope="module")
def binder(tmp_path_factory):
    """Jupyter's server as Binder starts it, below a path. Another origin may frame its pages."""
    root, port = tmp_path_factory.mktemp("binder"), free_port()
    course = copy_course(root / "my lessons")
    boards.write(root / "plain", {"ramps": "boards.ramps()"})
    as_colab = f"import runpy; runpy.run_path({str(COLAB / 'kernel.py')!r});"
    check = (  # the page shows a cell's error
        "assert boards.shown()._repr_mimebundle_()[1][boards.WIDGET]['colab']\n"
        "ramps.controls['gain'].set_state({'index': 1e-15})"
    )
    panels = cell("counting", "boards.counting()"), cell("ramps", "boards.ramps()")
    boards.write(root / "colab", {}, as_colab, *panels, check)
    settings = root / "settings.py"
    settings.write_text(
        (PROJECT / "binder/jupyter_server_config.py").read_text()
        + "c.ServerApp.tornado_settings.update({'headers': {'Content-Security-Policy': ''}})"
    )
    options = f"--config={settings}", f"--port={port}", "--ServerApp.base_url=/user/me/"
    command = [sys.executable, "-m", "jupyter_server", *options, "--allow-root", "--log-level=50"]
    private = {f"JUPYTER_{name}": str(root / name) for name in ("CONFIG_DIR", "RUNTIME_DIR")}
    (moved := root / "voila/templates/moved").mkdir(parents=True)
    (moved / "conf.json").write_text('{"base_template": "ctlab"}')
    (moved / "index.html.j2").write_text(MOVED)
    paths = f"{TEMPLATES}{os.pathsep}{root}"
    with running(command, port, root, JUPYTER_PATH=paths, JUPYTER_TOKEN="t", **private) as server:
        server.url += "/user/me"
        (course / lessons()[0].path.name).write_text(_without_code(lessons()[0].path))
        yield server


def _without_code(path):
    notebook = nbformat.read(path, 4)
    del notebook.cells[1:]
    return nbformat.writes(notebook)


@pytest.fixture(scope="module")
def tab(binder):
    with chromium() as browser:
        page = new_page(browser)
        page.goto(f"{binder.url}/api/status?token=t")
        page.goto("about:blank")
        yield page


@pytest.fixture
def page(tab):
    """No script may fail in it."""
    faults = []
    tab.on("pageerror", note := lambda error: faults.append(error))
    yield tab
    tab.goto("about:blank")
    tab.remove_listener("pageerror", note)
    tab.unroute_all()
    assert faults == []


@in_browser
def test_on_binder_all_lessons_opens_the_course_and_ends_the_kernel(page, binder):
    page.goto(binder.lesson(f"my lessons/{lessons()[0].path.name}"))
    page.locator("#loading").wait_for(state="detached")
    (kernel,) = binder.kernels()
    page.get_by_role("link", name="All lessons").click()
    until(lambda: kernel not in binder.kernels())
    cards = page.locator(".ctlab-cards a")
    cards.first.wait_for()
    route = in_reading_order(lessons())
    wanted = [binder.lesson(f"my%20lessons/{lesson.path.name}") for lesson in route]
    assert cards.evaluate_all("cards => cards.map(card => card.href)") == wanted
    page.wait_for_load_state()
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 17
    for folder in ("", "nowhere", "..%2F..", "%2Fetc"):
        reply = page.request.get(f"{binder.url}/ctlab/lessons/{folder}", max_redirects=0)
        assert reply.headers["location"] == "/user/me/voila/tree"


@in_browser
def test_where_voilas_private_names_have_moved_its_own_page_works_and_ends_its_kernel(page, binder):
    def rename_in_script(route):
        script = route.fetch().text().replace('"kernelId"', '"moved_kernelId"')
        route.fulfill(body=script, headers={"Cache-Control": "no-store"})

    page.route(re.compile(r"voila/.*\.js"), rename_in_script)
    others = set(binder.kernels())
    page.goto(binder.lesson("plain/99_board.ipynb?template=moved"))
    hand = Hand(page, "ramps").wait()
    assert page.locator("#moved_rendered_cells").count() == 1
    hand.click(1, middle(5, 6))
    soon(hand.text, "pixel (5, 6)")
    (kernel,) = set(binder.kernels()) - others
    page.unroute_all()
    page.goto("about:blank")
    until(lambda: kernel not in binder.kernels())


_HOST = """<body style="margin: 0"><div style="height: 100px">The host's bars</div>
<div id="editor" style="position: relative; height: 600px; overflow: auto">
<iframe src="%s" allow="fullscreen 'none'" style="position: absolute; border: 0; width: 100%%">
</iframe></div><script>
const frame = document.querySelector("iframe");
onmessage = ({data}) => frame.style.height = `${data}px`;
</script>"""
_FOLLOWING_ITS_CONTENT = """() => {
    const content = document.querySelector("#rendered_cells > div");
    window.sizes = new ResizeObserver(() => parent.postMessage(content.offsetHeight + 60, "*"));
    sizes.observe(content);
}"""


@pytest.fixture
def host(binder, tmp_path):
    """A page of another origin, with a frame."""
    (tmp_path / "index.html").write_text(_HOST % binder.lesson("colab/99_board.ipynb"))
    port = free_port()
    command = [sys.executable, "-m", "http.server", "--bind=127.0.0.1", str(port)]
    with running(command, port, tmp_path) as server:
        yield server.url


@in_browser
def test_in_colabs_frame_and_in_vs_codes_a_panel_runs_and_fills_what_is_in_sight(page, host):
    page.goto(host)
    inner = page.frames[1]
    inner.locator(".ctlab-tile").first.wait_for(state="attached")
    inner.evaluate(_FOLLOWING_ITS_CONTENT)
    counting, ramps = (inner.locator(f".named-{name}") for name in ("counting", "ramps"))

    def click(box, name):
        box.get_by_role("button", name=name, exact=True).click()

    def top_and_height():
        box = ramps.bounding_box()
        return round(box["y"]), round(box["height"])

    counting.locator('[data-state="done"]').get_by_text("5 of 5").wait_for()
    counting.locator(".noUi-handle").press("ArrowRight")
    counting.locator('[data-state="done"]').get_by_text("9 of 9").wait_for()
    soon(counting.get_by_text("Pause").is_disabled, True)
    assert inner.get_by_text(re.compile("error", re.I)).count() == 0

    side = ramps.locator(".ctlab-picture").first.bounding_box()["height"]
    counting.evaluate("panel => panel.style.display = 'none'")  # an output has one panel
    click(ramps, "Enlarge Up")
    soon(lambda: ramps.locator(".ctlab-picture").first.bounding_box()["height"] > 1.3 * side, True)
    page.keyboard.press("Escape")

    inner.evaluate("sizes.disconnect()")
    inner.add_style_tag(content="#rendered_cells { padding-top: 5300px !important }")
    page.add_style_tag(content="iframe { top: -5000px; height: 15000px !important }")
    for button in ("Enlarge Up", "Present"):
        click(ramps, button)
        soon(top_and_height, (100, 600))
        page.evaluate("editor.scrollTop += 50")
        soon(top_and_height, (100, 600))
        page.keyboard.press("Escape")
        soon(lambda: ramps.locator(".ctlab-picture").first.bounding_box()["height"], side)


_TWO_VIEWS_AND_A_MESSAGE = """async ([loader, adds, gaveUp, moved]) => {
    let [listeners, handled] = [[], 0];
    const name = moved === "handler" ? "_handle" : "_handle_comm_msg";
    class Widget {
        [name]({content}) { handled += content.data.method === "custom"; }
    }
    class AnyWidget extends Widget {
        comm = {on_msg: (listener) => listeners = [...(adds ? listeners : []), listener]};
        async [name](message) {
            if (gaveUp) throw new Error("Failed to initialize model.");
            super[name](message);
        }
    }
    const own = new AnyWidget();
    own.comm.on_msg(own[name].bind(own));
    const entry = "export const render = ({el}) => el.append('drawn ');";
    const state = {_loading: {entry: "entry.js", sources: {"entry.js": entry}}};
    const get_model = async () => { if (moved === "model") throw new Error(); return own; };
    const model = {get: (key) => state[key], on() {}};
    if (moved !== "manager") model.widget_manager = {get_model};

    const address = URL.createObjectURL(new Blob([loader], {type: "text/javascript"}));
    const [{render}, el] = [(await import(address)).default, document.createElement("div")];
    await Promise.all([render({model, el}), render({model, el})]);
    await Promise.allSettled(listeners.map((hear) => hear({content: {data: {method: "custom"}}})));
    return [el.textContent, handled];
}"""


@in_browser
@pytest.mark.parametrize("adds", [False, True], ids=["replacing", "adding"])
@pytest.mark.parametrize(
    ("gave_up", "moved"),
    [(False, ""), (True, ""), (False, "handler"), (False, "model"), (False, "manager")],
)
def test_a_message_is_handled_once_whatever_on_msg_does(page, adds, gave_up, moved):
    arguments = [Module._esm, adds, gave_up, moved]
    assert page.evaluate(_TWO_VIEWS_AND_A_MESSAGE, arguments) == ["drawn drawn ", 1]
