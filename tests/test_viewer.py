"""The viewer on a phone, in JupyterLab, and when the page is slow or the kernel has gone."""

import boards
import numpy as np
import pytest
from boards import middle, soon

from benchmarks._browser import CHROMIUM, PICTURE, chromium, lab, new_page, run_all_cells
from benchmarks._hands import Hand

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed"),
]
PANELS = {name: f"boards.{name}()" for name in ("ramps", "canvas", "scene")}


@pytest.fixture
def server(tmp_path):
    with boards.served(tmp_path, PANELS) as server:
        yield server


def touch(page, *fingers):
    """Each finger goes from its first pixel to its second."""
    send = page.context.new_cdp_session(page).send
    for kind, share in [("Start", 0), *(("Move", k / 8) for k in range(1, 9))]:
        places = [np.add(a, share * np.subtract(b, a)).tolist() for a, b in fingers]
        points = [{"x": x, "y": y, "id": k} for k, (x, y) in enumerate(places)]
        send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    page.wait_for_timeout(150)  # or the page is flung on
    send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_on_a_phone_each_gesture_has_a_way_by_touch(server):
    phone = {"width": 390, "height": 844, "has_touch": True, "is_mobile": True}
    with boards.opened(chromium, server, **phone) as page:
        hand = Hand(page, "ramps").wait()
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.touchscreen.tap(*hand.pixel(1, middle(5, 6)))
        soon(hand.text, "pixel (5, 6)")
        assert "Up: 86 HU" in hand.text(".ctlab-readout")
        touch(page, (hand.pixel(1, middle(5, 6)), hand.pixel(1, middle(1, 9))))
        soon(hand.text, "pixel (1, 9)")

        bar = hand.centre(hand.tile(0).locator(".ctlab-bar"))
        touch(page, (bar, np.add(bar, (40, 0))))
        assert hand.tile(1).locator("input").first.input_value() == "51"

        x, y = hand.pixel(0, (0.5, 0.5))
        touch(page, ((x, y + 100), (x, y)))
        assert hand.pixel(0, (0.5, 0.5))[1] < y - 50  # one finger scrolls the page
        x, y = hand.pixel(0, (0.5, 0.5))
        touch(page, ((x - 30, y), (x - 120, y)), ((x + 30, y), (x + 120, y)))
        assert hand.point(0, (0.05, 0.05)).startswith("row 6, column 6 ")
        touch(page, ((x, y), (x - 90, y - 90)))
        assert hand.point(0, (0.05, 0.05)).startswith("row 7, column 7 ")

        hand = Hand(page, "canvas").wait()
        touch(page, (hand.pixel(0, (0.5, 0.8)), hand.pixel(0, (0.5, 0.2))))
        soon(lambda: boards.grey(hand, 1, (0.5, 0.25)), 255)
        hand = Hand(page, "scene").wait()
        before = hand.colours(0)
        touch(page, (hand.pixel(0, (0.2, 0.5)), hand.pixel(0, (0.8, 0.5))))
        assert not np.array_equal(hand.colours(0), before)


@pytest.mark.parametrize("engine", boards.ENGINES)
def test_a_stopped_or_lost_kernel_is_said_in_place_and_the_pictures_still_answer(server, engine):
    with boards.opened(engine, server) as page:
        hand, (kernel,) = Hand(page, "ramps").wait(), server.kernels()
        kernel.suspend()
        for column in range(5, 9):
            hand.click(1, middle(5, column))
        soon(lambda: hand.text(".ctlab-trouble"), "The kernel is not answering")
        kernel.resume()
        soon(hand.text, "pixel (5, 8)")
        assert hand.text(".ctlab-trouble") == ""

        kernel.kill()
        soon(lambda: hand.text(".ctlab-trouble"), "reload the page")
        hand.wheel(0, (0.98, 0.98), -400, "Control")
        hand.keys(hand.tile(0).locator(".ctlab-bar"), *["ArrowRight"] * 20)
        assert hand.point(0, (0.1, 0.1)).startswith("row 12, column 12 · Up: 204 HU")
        assert hand.colours(0)[..., :3].max() <= 1


def test_a_page_that_was_slow_to_load_the_viewer_still_gets_its_frames(server):
    """anywidget gives up on a widget whose module it has not loaded after two seconds."""
    with chromium() as browser:
        page = new_page(browser)
        page.add_init_script("AbortSignal.timeout = () => AbortSignal.abort()")
        page.goto(server.board)
        hand = Hand(page, "ramps").wait()
        hand.click(1, middle(5, 6))
        soon(hand.text, "pixel (5, 6)")


@pytest.mark.parametrize("engine", boards.ENGINES)
def test_in_jupyterlab_keys_stay_in_the_picture_and_both_themes_can_be_read(tmp_path, engine):
    name = boards.write(tmp_path / "course", {"ramps": "boards.ramps()"}, "boards.shown()")
    with lab(tmp_path) as server, engine() as browser:
        page = new_page(browser)
        page.goto(f"{server.url}/lab/tree/{name}?token=t")
        run_all_cells(page)
        shown = page.locator(".ctlab-panel").nth(1).locator(PICTURE)
        shown.hover(position={"x": 5, "y": 5})
        page.get_by_text("Shown: 0").wait_for()

        hand = Hand(page, "ramps").wait()
        hand.click(1, middle(9, 4))
        hand.keys(hand.area(1), "ArrowDown", "ArrowDown", "Enter")
        soon(hand.text, "pixel (11, 4)")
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
