"""Each gesture of the viewer, by real mouse, key and touch events, in Chromium and in Firefox."""

import base64
import io
import re

import boards
import numpy as np
import pytest
from boards import centre_of, grey, limits, middle, soon
from PIL import Image

from benchmarks._browser import new_page, until
from benchmarks._hands import Hand

pytestmark = pytest.mark.browser
PANELS = {name: f"boards.{name}()" for name in ("ramps", "scene", "volume", "canvas", "odd")}
PANELS["painting"] = "boards.dashboard('painting')"
PANELS["endless"] = "boards.endless()"
server, page = boards.fixtures(PANELS)
in_chromium = pytest.mark.parametrize("page", boards.ENGINES[:1], indirect=True)


@pytest.fixture
def take(page, server):
    """A hand on the named panel, which has been reset."""
    if not page.url.startswith(server.board):  # a test has left it
        page.goto(server.board)

    def take(name, note=""):
        hand = Hand(page, name)
        hand.press("Reset")
        soon(hand.text, note)
        return hand

    yield take
    page.keyboard.press("Escape")


@pytest.fixture
def ramps(take):
    return take("ramps", "gain 1, pixel (2, 2)")


def test_pointing_reads_and_marks_the_place_in_every_compared_picture(ramps):
    assert ramps.point(0, middle(3, 12)) == "row 3, column 12 · Up: 60 HU · Down: 195 HU"
    cross = ramps.colours(1, "overlay")
    assert middle(3, 12) == centre_of((cross[..., 0] > 200) & (cross[..., 1] < 120))
    assert not ramps.colours(3, "overlay").any()
    assert "Ctrl + wheel" in ramps.text(".ctlab-hint")
    assert ramps.point(2, (0.68, 0.5)) == "n = 7 · square: 49"
    assert not ramps.colours(1, "overlay").any()


def test_a_zoom_holds_the_pointers_place_is_shared_and_pans(ramps):
    apart, before = ramps.colours(3), ramps.point(0, middle(4, 12))
    ramps.wheel(0, middle(4, 12), -400, "Control")
    assert ramps.point(0, middle(4, 12)) == before
    corner = ramps.point(0, (0.03, 0.97))
    assert corner.startswith("row 7, column 9 ")
    assert ramps.point(1, (0.03, 0.97)) == corner
    assert len(np.unique(ramps.colours(0)[..., 0])) <= 25  # no shades between the pixels' own
    np.testing.assert_array_equal(ramps.colours(3), apart)
    ramps.drag(0, (0.03, 0.97), (0.53, 0.47))
    assert ramps.point(1, (0.53, 0.47)) == corner
    assert "pixel (2, 2)" in ramps.text()


def test_a_plain_wheel_scrolls_the_page(ramps):
    before, top = ramps.colours(0), ramps.box.bounding_box()["y"]
    ramps.wheel(0, (0.5, 0.5), 100)
    soon(lambda: ramps.box.bounding_box()["y"] < top - 50, True)
    np.testing.assert_array_equal(ramps.colours(0), before)


def test_the_colour_bar_sets_a_shared_window_by_drag_by_typing_and_by_keys(ramps):
    bar = ramps.tile(0).locator(".ctlab-bar")
    x, y = ramps.centre(bar)
    ramps.pull((x, y), (x + 40, y))
    assert limits(ramps, 0) == limits(ramps, 1) == pytest.approx([51, 306], abs=1)
    ramps.pull((x, y), (x, y + 70))
    low, high = limits(ramps, 1)
    assert ((low + high) / 2, high - low) == pytest.approx((178.5, 127), abs=2)
    for end, text in zip(ramps.tile(1).locator("input").all(), ("100", "151"), strict=True):
        ramps.keys(end, "Control+a", *text, "Enter")
    assert [grey(ramps, 0, middle(row, 8)) for row in (5, 7, 9)] == [0, 100, 255]
    assert "Up: 120 HU" in ramps.point(0, middle(7, 8))
    ramps.keys(end, "Control+a", *"bright", "Enter")
    assert "“bright” is not a number" in ramps.text(".ctlab-hint")
    assert (limits(ramps, 0), limits(ramps, 3)) == ([100, 151], [0, 500])
    ramps.keys(bar, "Home", "ArrowRight")
    assert limits(ramps, 0) == pytest.approx([12.8, 268], abs=0.5)


def test_zoom_and_window_outlive_a_new_frame_and_reset_clears_them(ramps):
    whole = ramps.colours(1)
    ramps.wheel(0, (0.9, 0.9), -300, "Control")
    ramps.keys(ramps.tile(0).locator(".ctlab-bar"), "ArrowUp")
    changed = ramps.colours(1)
    ramps.keys(ramps.box.locator(".noUi-handle"), "ArrowRight")
    soon(ramps.text, "gain 2")
    assert np.array_equal(ramps.colours(1), changed) and not np.array_equal(changed, whole)
    ramps.press("Reset")
    soon(ramps.text, "gain 1")
    np.testing.assert_array_equal(ramps.colours(1), whole)


@pytest.mark.parametrize("by", ["double click", "corner"])
def test_a_tile_fills_the_window_with_its_controls_and_escape_returns(ramps, by):
    at, small = ramps.pixel(1, (0.8, 0.8)), ramps.area(1).bounding_box()
    if by == "corner":
        ramps.press("Enlarge Down")
    elif "Firefox" in ramps.page.evaluate("navigator.userAgent"):
        ramps.page.mouse.click(*at)  # its driver counts every click as a first one
        ramps.area(1).dispatch_event("dblclick")
    else:
        ramps.page.mouse.dblclick(*at)
    soon(lambda: ramps.area(1).bounding_box()["height"] > 550, True)
    assert not ramps.area(0).is_visible()
    assert ramps.point(1, middle(1, 1)).endswith("Down: 238 HU")
    slider = ramps.box.locator(".noUi-target")
    slider.click(position={"x": slider.bounding_box()["width"] - 3, "y": 2})
    soon(ramps.text, "gain 3, pixel (2, 2)")  # a double click has not moved the handle
    ramps.page.keyboard.press("Escape")
    soon(ramps.area(1).bounding_box, small)


def test_present_fills_the_screen_with_large_type_and_larger_pictures(ramps):
    def type_size():
        return ramps.tile(0).evaluate("tile => parseFloat(getComputedStyle(tile).fontSize)")

    usual, side = type_size(), ramps.area(0).bounding_box()["width"]
    ramps.press("Present")
    soon(lambda: ramps.page.evaluate("Boolean(document.fullscreenElement)"), True)
    soon(
        ramps.box.bounding_box,
        ramps.page.evaluate("({x: 0, y: 0, width: innerWidth, height: innerHeight})"),
    )
    assert type_size() > 1.5 * usual
    soon(lambda: ramps.area(0).bounding_box()["width"] > side, True)
    assert ramps.point(0, middle(0, 1)).startswith("row 0, column 1 ")
    ramps.page.keyboard.press("Escape")
    soon(type_size, usual)
    soon(lambda: ramps.page.evaluate("Boolean(document.fullscreenElement)"), False)


def test_a_handle_sets_its_controls_by_click_by_drag_and_by_keys(ramps):
    ramps.click(1, middle(9, 4))
    soon(ramps.text, "pixel (9, 4)")
    ramps.drag(1, "the pixel", (1.1, middle(13, 0)[1]))
    soon(ramps.text, "pixel (13, 15)")
    ramps.keys(ramps.ring(1, "the pixel"), "ArrowUp", "ArrowUp", "ArrowLeft")
    soon(ramps.text, "pixel (11, 14)")


def test_keys_point_zoom_and_enlarge_and_each_tile_has_a_text_alternative(ramps):
    ramps.keys(ramps.area(1), "ArrowRight", "ArrowUp", "Enter", "+")
    assert ramps.text(".ctlab-readout") == "row 7, column 9 · Up: 121 HU · Down: 134 HU"
    soon(ramps.text, "pixel (7, 9)")
    said = [image.get_attribute("aria-label") for image in ramps.box.get_by_role("img").all()]
    assert said[0] == "Up. A picture of 16 by 16 values, shown from 0 to 255 HU. Zoomed 1.5 times."
    assert re.fullmatch(r"Squares\. n from .*\. It shows square\.", said[2])
    ramps.keys(ramps.area(1), "Shift+Tab", "Enter")
    soon(ramps.area(0).is_visible, False)


def test_a_pinned_picture_stands_beside_its_twin(ramps):
    ramps.press("Pin")
    ramps.keys(ramps.box.locator(".noUi-handle"), "ArrowRight")
    soon(lambda: ramps.text(".ctlab-title"), "Up | Pinned: Up | Down")
    assert ramps.area(0).bounding_box()["y"] == ramps.area(1).bounding_box()["y"]
    assert "Up: 34 HU · Pinned Up: 17 HU" in ramps.point(0, middle(1, 1))
    ramps.press("Unpin")
    soon(lambda: ramps.text(".ctlab-title"), "Up | Down")


def test_a_tile_stays_enlarged_and_keeps_its_handle_when_a_pinned_one_comes_before_it(ramps):
    ramps.press("Pin")
    ramps.press("Enlarge Down")
    ramps.keys(ramps.box.locator(".noUi-handle"), "ArrowRight")
    soon(lambda: ramps.text(".ctlab-title"), "Up | Pinned: Up | Down")
    assert ramps.text(".ctlab-tile:visible .ctlab-title") == "Down"
    ramps.click(2, middle(6, 7))
    soon(ramps.text, "pixel (6, 7)")
    ramps.press("Unpin")
    soon(lambda: ramps.text(".ctlab-title"), "Up | Down")


def test_a_sliders_readout_cannot_be_made_to_lie(ramps):
    ramps.keys(ramps.box.locator(".widget-readout"), "7", "Backspace", "Delete", "3")
    assert ramps.text(".widget-readout") == "1"


def test_save_draws_the_readers_window(ramps):
    def saved():
        ramps.press("Save")
        link = ramps.box.get_by_text("ctlab.png")
        content = base64.b64decode(link.get_attribute("href").partition(",")[2])
        ramps.press("Save")
        link.wait_for(state="detached")
        return np.mean(np.asarray(Image.open(io.BytesIO(content)).convert("L")) == 0)

    usual = saved()
    ramps.keys(ramps.tile(0).locator("input").first, "Control+a", *"254", "Enter")
    assert usual < 0.05 < 0.25 < saved()  # two of the four tiles are now black
    ramps.tile(1).get_by_label("Restore").click()
    assert saved() == usual


def test_a_scene_turns_with_the_drag_and_with_the_keys(take):
    def red_point():
        colours = hand.colours(0)
        return centre_of((colours[..., 0] > 200) & (colours[..., 1] < 50))

    hand = take("scene")
    assert red_point() == (0.75, 0.5)
    x, y = hand.pixel(0, (0.6, 0.3))
    hand.pull((x, y), (x - 180, y + 60))  # a quarter turn brings it to the front; then 30° down
    assert red_point() == (0.5, 0.625)
    hand.keys(hand.area(0), *["ArrowLeft"] * 6, *["ArrowUp"] * 6)
    assert red_point() == (0.375, 0.5)


def test_three_slices_are_linked_by_click_by_wheel_and_by_keys(take):
    hand = take("volume", "{'level': 5, 'row': 5, 'column': 5}")
    hand.click(2, middle(1, 7, 10))
    soon(hand.text, "{'level': 5, 'row': 1, 'column': 7}")
    assert "917" in hand.point(0, middle(0, 8, 10))
    assert ": 10" in hand.point(1, middle(9, 0, 10))
    hand.click(0, middle(6, 0, 10))
    soon(hand.text, "{'level': 3, 'row': 9, 'column': 7}")
    top = hand.box.bounding_box()["y"]
    hand.wheel(2, (0.5, 0.5), 100)
    soon(hand.text, "{'level': 4, 'row': 9, 'column': 7}")
    assert hand.box.bounding_box()["y"] == top
    hand.keys(hand.area(0), "PageUp", "PageUp", "PageUp")
    soon(hand.text, "{'level': 4, 'row': 9, 'column': 4}")


def test_the_brush_paints_its_value_and_erases_and_clear_can_be_undone(take):
    hand = take("canvas", "from 0.00 to 0.00")
    hand.drag(0, (0.2, 0.25), (0.8, 0.25))
    soon(lambda: [grey(hand, 1, (u, 0.25)) for u in (0.1, 0.2, 0.43, 0.8)], [0, 255, 255, 255])
    assert grey(hand, 1, (0.5, 0.35)) == 0
    hand.keys(hand.box.locator(".ctlab-tools input").first, *["ArrowLeft"] * 12)
    hand.drag(0, (0.2, 0.75), (0.8, 0.75))
    soon(lambda: hand.point(1, (0.7, 0.75)), "Copy: 0.4")
    hand.press("Erase")
    hand.drag(0, (0.5, 0.1), (0.5, 0.9))
    soon(lambda: [grey(hand, 1, (u, 0.75)) for u in (0.3, 0.5)], [102, 0])
    hand.press("Erase")
    hand.press("Clear")
    soon(hand.text, "to 0.00")
    hand.keys(hand.area(0), "Space")
    soon(hand.text, "to 0.40")
    for _ in range(2):
        hand.press("Undo")
    soon(hand.text, "to 1.00")
    hand.keys(hand.box.locator(".ctlab-tools input").first, "End")


def trace(hand, tile):
    """Where the pointer's pink line lies, as shares of the width and the height."""
    colours = hand.colours(tile, "overlay")
    rows, columns = np.nonzero((colours[..., 0] > 200) & (colours[..., 3] > 200))
    assert len(rows) > 100
    return (columns + 0.5) / colours.shape[1], (rows + 0.5) / len(colours)


def test_a_painted_dot_has_the_sine_wave_that_pointing_draws_and_is_reconstructed(page):
    hand, x, y = Hand(page, "painting").wait(), 32, 16
    dot = (0.5 + x / 128, 0.5 - y / 128)
    hand.press("Clear")
    soon(lambda: hand.text(".ctlab-title"), "RMSE 0.000")
    hand.click(0, dot)
    soon(lambda: grey(hand, 2, dot) > 220, True)
    hand.point(0, dot)
    u, v = trace(hand, 1)
    theta = np.radians(180 * v - 1)
    assert np.abs(183 * (u - 0.5) - x * np.cos(theta) - y * np.sin(theta)).max() < 2.5
    assert min(grey(hand, 1, place) for place in zip(u[::60], v[::60], strict=True)) > 150

    assert "= 30" in hand.point(1, (0.5 + 20 / 183, 31 / 180))
    u, v = trace(hand, 0)
    s = 128 * (u - 0.5) * np.cos(np.pi / 6) + 128 * (0.5 - v) * np.sin(np.pi / 6)
    assert np.abs(s - 20).max() < 1.5


def test_a_stroke_stays_straight_when_it_brings_the_pinned_pictures(take):
    hand = take("canvas", "from 0.00 to 0.00")
    hand.press("Pin")
    soon(hand.text, "Pinned")
    start, end = hand.pixel(0, (0.2, 0.75)), hand.pixel(0, (0.8, 0.75))
    before, mouse = hand.area(0).bounding_box(), hand.page.mouse
    mouse.move(*start)
    mouse.down()
    soon(hand.text, "to 1.00")
    assert hand.area(0).bounding_box() == before
    mouse.move(*end, steps=4)
    mouse.up()
    soon(lambda: hand.text(".ctlab-title"), "Canvas | Pinned: Canvas | Copy | Pinned: Copy")
    soon(lambda: grey(hand, 2, (0.8, 0.75)), 255)
    assert centre_of(hand.colours(2)[..., 0] > 128) == (0.5, 0.75)
    hand.press("Unpin")
    soon(lambda: hand.text(".ctlab-title"), "Canvas | Copy")


def drop(hand, name, content):
    script = """async (area, [name, content]) => {
        const dataTransfer = new DataTransfer();
        const bytes = Uint8Array.from(atob(content), letter => letter.charCodeAt(0));
        dataTransfer.items.add(new File([bytes], name));
        area.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
    }"""  # no browser lets a test drag a file in from the desktop
    hand.area(0).evaluate(script, [name, base64.b64encode(content).decode()])


def test_a_dropped_photo_becomes_the_object_and_another_file_is_refused(take):
    hand, photo = take("canvas", "from 0.00 to 0.00"), io.BytesIO()
    Image.fromarray(np.repeat([[255, 102]], 300, 1).repeat(300, 0).astype("u1")).save(photo, "png")
    drop(hand, "wide.png", photo.getvalue())
    places = (0.25, 0.5), (0.75, 0.5), (0.25, 0.1)
    soon(lambda: [grey(hand, 1, place) for place in places], [255, 102, 0])
    drop(hand, boards.HOSTILE, b"no picture")
    soon(lambda: hand.text(".ctlab-trouble"), f"{boards.HOSTILE} is no picture")
    Image.new("LA", (9, 9)).save(photo := io.BytesIO(), "png")
    drop(hand, "clear.png", photo.getvalue())
    soon(lambda: hand.text(".ctlab-trouble"), "clear.png is black or transparent")
    assert grey(hand, 0, places[0]) == 255


def test_nan_one_value_and_2048_squared_pixels_draw_and_words_stay_text(take):
    hand = take("odd", boards.HOSTILE)
    holes = hand.colours(0)[np.ix_([9, -9], [9, -9])]
    assert holes[..., 3].tolist() == [[0, 255], [255, 255]]
    assert holes[..., 0].tolist() == [[0, 255], [0, 128]]
    assert "Holes: NaN" in hand.point(0, (0.2, 0.2))
    assert (hand.point(1, (0.5, 0.5)), grey(hand, 1, (0.5, 0.5))) == (
        "row 0, column 0 · Flat: 3",
        128,
    )
    large = hand.colours(2)
    assert [large[int(v * len(large)), large.shape[1] // 2, 0] for v in (0.45, 0.55)] == [0, 255]
    hand.point(2, (0.98, 0.98))  # some 40 pixels from the last, and the keys go on from here
    hand.keys(hand.area(2), *["Shift+ArrowRight", "Shift+ArrowDown"] * 6)
    assert hand.text(".ctlab-readout") == "row 2047, column 2047 · Large: 7"
    assert hand.text(".ctlab-title").endswith(boards.HOSTILE)
    assert hand.box.locator("img").count() == 0


def test_a_run_goes_on_only_while_it_is_seen(take, page):
    hand = take("endless")
    soon(lambda: int(hand.text()) > 3, True)
    other = take("ramps", "gain 1")
    hand.wait("waiting")
    other.click(1, middle(5, 5))  # once this is answered, the kernel has heard of the scroll too
    soon(other.text, "pixel (5, 5)")
    page.wait_for_timeout(300)
    held = int(hand.text())
    page.wait_for_timeout(700)
    assert int(hand.text()) == held
    Hand(page, "endless").wait("running")
    soon(lambda: int(hand.text()) > held, True)


@pytest.fixture
def another_page(page):
    """Opens pages with their own options in the same browser. No script may fail in them."""
    opened, faults = [], []

    def another_page(**options):
        opened.append(new := new_page(page.context.browser, **options))
        new.on("pageerror", lambda error: faults.append(error))
        return new

    yield another_page
    for other in opened:
        other.goto("about:blank")
        other.context.close()
    assert faults == []


def touch(page, *fingers):
    """Each finger goes from its first pixel to its second."""
    send = page.context.new_cdp_session(page).send
    for kind, share in [("Start", 0), *(("Move", k / 8) for k in range(1, 9))]:
        places = [np.add(a, share * np.subtract(b, a)).tolist() for a, b in fingers]
        points = [{"x": x, "y": y, "id": k} for k, (x, y) in enumerate(places)]
        send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    page.wait_for_timeout(150)  # or the page is flung on
    send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


@in_chromium
def test_on_a_phone_each_gesture_has_a_way_by_touch(another_page, server):
    page = another_page(width=390, height=844, has_touch=True, is_mobile=True)
    page.goto(server.board)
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


@in_chromium
def test_a_page_that_was_slow_to_load_the_viewer_still_gets_its_frames(another_page, server):
    """anywidget gives up on a widget whose module it has not loaded after two seconds."""
    page = another_page()
    page.add_init_script("AbortSignal.timeout = () => AbortSignal.abort()")
    page.goto(server.board)
    hand = Hand(page, "ramps").wait()
    hand.click(1, middle(5, 6))
    soon(hand.text, "pixel (5, 6)")


def test_a_stopped_or_lost_kernel_is_said_in_place_and_the_pictures_still_answer(ramps, server):
    until(lambda: len(server.kernels()) == 1)  # those of closed pages have ended
    hand, (kernel,) = ramps, server.kernels()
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
    hand.page.goto("about:blank")
