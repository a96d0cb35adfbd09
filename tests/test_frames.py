"""The kernel's end of the viewer, with the browser's messages written by hand."""

import itertools

import boards
import numpy as np
import pytest
from IPython.display import Image

import ctlab as ct
from ctlab.cone.measurement import _virtual_detector
from ctlab.papers import grangeat
from ctlab.ui import Curve, Frame, Panel, Picture, Plot, Scene, controls, show
from ctlab.ui._running.looks import as_seen
from ctlab.ui.dashboards import _space
from ctlab.ui.views import _written, window_of

GEOMETRY = ct.ParallelBeam(size=64, angles_deg=np.arange(0, 180, 10), detectors=91)
HEAD = ct.shepp_logan().rasterize(GEOMETRY).astype(float)
NOISE = np.random.default_rng(0).normal(size=HEAD.shape)
DOT = np.pad([[1.0]], (20, 43))


class Link:
    """Stands in for a page that shows the panel."""

    def __init__(self, panel):
        self.viewer, self.frames = panel._viewer, []
        self.viewer.send = lambda message, buffers=None: (
            "frame" in message and self.frames.append((message["frame"], b"".join(buffers or [])))
        )
        self.say(holds=[], number=-1, seen=True)

    def say(self, **message):
        self.viewer._receive(None, message, [])

    def draw(self):
        self.say(drawn=self.frames[-1][0]["number"])


def test_a_slow_page_gets_one_frame_at_a_time_and_then_the_newest():
    panel = boards.ramps()
    link = Link(panel)
    for row in range(16):
        panel.set(row=row).wait(60)
    assert len(link.frames) == 1
    link.draw()
    link.draw()
    assert [frame["note"] for frame, _ in link.frames[1:]] == ["gain 1, pixel (15, 2)"]


def test_only_the_values_that_changed_are_sent_and_as_binary():
    panel = boards.ramps()
    panel.wait(60)
    link = Link(panel)
    panel.set(gain=3).wait(60)
    link.draw()
    assert link.frames[-1][1] == (3 * boards.RAMP).astype("<f4").tobytes()


def test_a_gesture_in_a_tile_that_has_gone_changes_nothing():
    panel = boards.ramps()
    link, before = Link(panel), panel.values
    gone = [{"tile": 9, "handle": 0}, {"tile": 1, "handle": 4}, {"tile": 0, "notches": 1}]
    link.say(gestures=[gesture | {"x": 7, "y": 8} for gesture in gone])
    assert panel.values == before
    link.say(gestures=[{"tile": 1, "handle": 0, "x": 7.4, "y": 99}])
    assert panel.values == before | {"row": 15, "column": 7}


def test_a_gesture_from_before_a_pinned_picture_came_finds_its_own_tile():
    panel = boards.ramps()
    panel._buttons["Pin"].click()
    assert len(panel.set(gain=2).wait(60).views) == 5
    Link(panel).say(gestures=[{"tile": 1, "of": 4, "handle": 0, "x": 7, "y": 8}])
    assert panel.values == {"gain": 2, "row": 8, "column": 7}


def test_a_pinned_curve_is_not_drawn_on_other_axes():
    def run(size):
        return Frame([Plot("Profile", [Curve(range(size), range(size))], xlim=(0, size))])

    panel = Panel(run, {"size": controls.slider("size", (4, 8), 8)})
    panel._buttons["Pin"].click()
    plots = [(v.title, v.xlim, len(v.marks)) for v in panel.set(size=4).wait(60).views]
    assert plots == [("Profile", (0, 4), 1), ("Pinned: Profile", (0, 8), 1)]


def test_save_takes_the_readers_zoom_and_turn():
    look = {"zoom": {"u": 0.5, "v": 0.25, "scale": 4}, "window": [1, 2], "x": [1, 2], "y": [3, 4]}
    picture = as_seen(Picture("", boards.RAMP, (0, 1)), look)
    np.testing.assert_array_equal(picture.values, boards.RAMP[4:8, 8:12])
    assert (picture.extent, picture.window) == ((7.5, 11.5, 7.5, 3.5), (1, 2))
    assert as_seen(Plot(""), look).ylim == (3, 4)
    scene = as_seen(Scene("", [], 8), look | {"turn": {"azimuth": 5, "elevation": 6}})
    assert (scene.reach, scene.azimuth_deg, scene.elevation_deg) == (2, 5, 6)


def test_a_panel_out_of_view_holds_until_it_is_seen_or_waited_for():
    def run(last):
        return (Frame([], str(k)) for k in itertools.islice(itertools.count(), last + 1))

    panel = Panel(run, {"last": controls.slider("last", (5, 9), 5)})
    panel._repr_mimebundle_()
    panel.wait(60)
    panel.controls["last"].value = 9
    boards.soon(lambda: (panel.frame.note, panel._worker._busy), ("0", False))
    assert panel.wait(60).note == "9"
    panel.controls["last"].value = 5
    Link(panel)
    boards.soon(lambda: (panel.frame.note, panel.status), ("5", "done"))


@pytest.mark.parametrize(
    ("view", "cause"),
    [
        (Picture("Cube", np.ones((2, 2, 2)), (0, 1)), "“Cube” needs rows and columns"),
        (Plot("Log", [Curve([1], [1])], ylim=(0, 1), logy=True), "cannot run from 0 to 1"),
    ],
)
def test_a_view_that_cannot_be_drawn_is_named(view, cause):
    assert cause in Panel(lambda: Frame([view]), {}).wait(60).problem


def test_show_gives_the_viewer_and_a_png_and_counts_what_is_not_finite():
    shown = show({"Holes": [[np.nan, 1], [2, np.inf]]})
    data, _ = shown._repr_mimebundle_()
    assert isinstance(shown, Image) and shown.data.startswith(b"\x89PNG")
    assert {"image/png", "application/vnd.jupyter.widget-view+json"} <= data.keys()
    assert shown._frame.problem == "Holes has 2 NaN or infinite values."


@pytest.mark.parametrize(
    ("image", "window"),
    [
        (HEAD, (0, 1)),
        (HEAD + 0.01 * NOISE, (0, 1)),
        (HEAD + 1e6 * DOT, (0, 1)),
        (np.where(DOT, np.nan, -HEAD), (-1, 0)),
        (NOISE, (-3, 3)),
        (np.where(HEAD > 0.9, -1, HEAD + 0.7), (-1, 1.1)),
        (4000 * HEAD - 1000, (-1000, 3000)),
        (9000 + 2000 * HEAD, (9000, 11000)),
        (1e-12 * HEAD, (0, 1e-12)),
        (1e-3 * DOT, (0, 1e-3)),
        (5 - DOT, (4, 5)),
        (DOT + DOT[::-1] - DOT.T[:, ::-1], (-1, 1)),
        (0 * HEAD, (0, 1)),
        (0 * HEAD - 3, (-6, 0)),
        (np.nan * HEAD, (0, 1)),
    ],
)
def test_the_default_window_fits_the_values(image, window):
    assert window_of(image) == pytest.approx(window, abs=0.05 * np.ptp(window))


def test_streaks_leave_the_window_at_zero_but_their_difference_is_signed():
    image = ct.fbp(GEOMETRY, ct.shepp_logan().project(GEOMETRY))
    assert window_of(image)[0] == 0 > window_of(image - HEAD)[0]


def test_a_narrow_window_far_from_zero_is_written_with_enough_digits():
    assert _written((10000.01, 10000.03)) == ("10000.01", "10000.03")


@pytest.mark.parametrize(
    ("images", "titles"),
    [
        (HEAD > 0, ["Image"]),
        ([[1, 2], [3, 4]], ["Image"]),
        (HEAD[None, None], ["Image"]),
        ([HEAD.astype(np.uint8), DOT], ["Image 0", "Image 1"]),
        (1e9 + HEAD, ["Image − 1000000000.0"]),
        (1e-50 * HEAD, ["Image, in units of 1e-50"]),
    ],
)
def test_show_takes_any_array_and_spreads_it_over_the_greys(images, titles):
    views = show(images)._frame.views
    assert [view.title for view in views] == titles
    assert np.ptp(views[0].values) > 0.7 * np.ptp(views[0].window)


def test_show_cuts_a_volume_with_its_last_level_on_top_and_a_click_moves_the_cuts():
    volume = np.arange(4 * 6 * 8).reshape(4, 6, 8)
    shown = show(
        {"flat": volume[0], "V": volume, "half": volume[::2, ::2, ::2]}, np.array([0, 200])
    )
    sagittal, coronal, axial, *_, flat = shown._frame.views
    assert (axial.title, flat.title, flat.window) == ("V: axial, level 2", "flat", (0, 200))
    np.testing.assert_array_equal(sagittal.values, volume[::-1, ::-1, 4])
    np.testing.assert_array_equal(coronal.values, volume[::-1, 3])
    assert shown.data.startswith(b"\x89PNG")
    panel = shown._panel()
    Link(panel).say(gestures=[{"tile": 0, "handle": 0, "x": 1.2, "y": 2.9}])
    assert panel.values == {"level": 3, "row": 1, "column": 4}
    np.testing.assert_array_equal(panel.wait(60).views[5].values, volume[2, ::2, ::2])


@pytest.mark.parametrize(
    ("second", "given", "window", "note"),
    [
        (HEAD / 2, None, (0, 1), ""),
        (HEAD + 9, None, (9, 10), "B runs from 9 to 10, so it has a window of its own."),
        (HEAD + 9, [0, 1], (0, 1), "B runs from 9 to 10, wholly outside the window."),
        (3 * HEAD, None, (0, 1), "B runs from 0 to 3, well beyond the window."),
        (HEAD, np.array([1, 0]), (1, 0), ""),
        (HEAD - 0.25, None, (0, 1), "B runs from -0.25 to 0.75, well beyond the window."),
    ],
)
def test_show_says_when_the_shared_window_hides_an_image(second, given, window, note):
    frame = show({"blank": 0 * HEAD, "A": HEAD, "B": second.round(6)}, given)._frame
    assert (frame.views[2].window, frame.note) == (window, note)


@pytest.mark.parametrize(
    ("images", "window", "cause"),
    [
        ({}, None, "images is empty"),
        (HEAD.ravel(), None, "flat image, reshape it"),
        ({"A": 1j * HEAD}, None, "A must be an array of real numbers"),
        (HEAD, 1, "two finite numbers"),
        (HEAD, (0, 1, 2), "two finite numbers"),
        (HEAD, (0, np.nan), "two finite numbers"),
        (HEAD, (40, 40), "values that differ"),
    ],
)
def test_show_names_what_is_wrong(images, window, cause):
    with pytest.raises(ValueError, match=cause):
        show(images, window)


@pytest.mark.parametrize("name", ["painting", "tuy", "formula", "density_drop"])
def test_a_canvas_a_scene_and_a_handle_have_a_png_too(name):
    assert boards.dashboard(name)._drawer.shown.sheet(3).startswith(b"\x89PNG")


@pytest.mark.parametrize("angle", [0, 70, 200])
def test_the_scenes_scanner_is_the_one_that_measured_the_view(angle):
    """The ray from the scene's source to a small ball's shadow goes through that ball."""
    geometry = grangeat.with_cone(256, 360).select_views([angle])
    centre = np.array([0.4, -0.3, 0.25])
    view = ct.Phantom3D([ct.Ellipsoid(1, *[0.05] * 3, *centre)]).project(geometry)[0]
    u, v = _virtual_detector(geometry)
    shadow = _space.on_detector(
        geometry, [view.sum(0) @ u / view.sum()], [view.sum(1) @ v / view.sum()]
    )
    source = _space.source(geometry)[:, 0]
    ray = shadow[:, 0] - source
    assert np.linalg.norm(np.cross(200 * centre - source, ray / np.linalg.norm(ray))) < 0.5
