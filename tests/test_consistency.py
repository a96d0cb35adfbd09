"""A scan whose geometry cannot explain its data says so, names the cure, and the cure works."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scans import BODY, error_of, fan, needs, parallel, quietly, shared_file

import ctlab as ct
from ctlab.io import RawScan

HALF, FULL = parallel(96, 180, detectors=110), fan(96, 240, detectors=130)
TURN = parallel(96, angles_deg=np.arange(240) * 1.5, detectors=110)


def load(geometry, y=None, **options):
    """``y`` as a bare sinogram, with the geometry's arguments but for its grid and axis."""
    names = ("angles_deg", "detector_pitch", "source_origin", "source_detector")
    given = {name: getattr(geometry, name, None) for name in names}
    y = BODY.project(geometry) if y is None else y
    return ct.load_scan(RawScan(np.float32(y), ordered=True), **given | options)


def doubts(geometry, y=None, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.filterwarnings("ignore", "angles_deg runs from")  # the geometry's own
        scan = load(geometry, y, **options)
    said = [str(warning.message).removeprefix("The scan: ") for warning in caught]
    assert [f"Warning: {doubt}" for doubt in said] == [s for s in scan.report if "Warning" in s]
    assert {warning.filename for warning in caught} == {__file__}
    return " ".join(said)


@pytest.mark.parametrize(
    ("geometry", "factor", "cause"),
    [
        (FULL, -1, "other direction"),
        (FULL, 0.5, "a full turn"),
        (FULL, -0.5, "a full turn.*other direction"),
        (TURN, 0.5, "a full turn"),
        (HALF, 2, "half a turn"),
        (HALF, 0.5, "half a turn"),
        (TURN, 0.25, "a full turn"),
        (replace(FULL, angles_deg=np.linspace(0, 360, 41)), 0.5, "both ends included"),
        (replace(FULL, angles_deg=np.arange(240.0)), 1.5, "about 240°"),
        (TURN, np.pi / 180, "in radians"),
    ],
)
@pytest.mark.parametrize("photons", [1e9, 3000])
def test_wrong_angles_are_named_with_the_right_ones(geometry, factor, cause, photons):
    y = ct.poisson_noise(BODY.project(geometry), photons)
    said = doubts(geometry, y, angles_deg=factor * geometry.angles_deg)
    assert re.search(cause, said)
    cure = eval(re.search(r"angles_deg=(np\.linspace\(.*?\))", said)[1])
    np.testing.assert_allclose(cure, geometry.angles_deg, atol=0.01)


@pytest.mark.parametrize("geometry", [HALF, FULL])
@pytest.mark.parametrize("how", ["by name", "shuffled", "two swapped", "begun late"])
def test_views_out_of_order(geometry, how):
    order = np.arange(geometry.views)
    if how == "by name":
        order = np.argsort(order.astype(str))
    elif how == "shuffled":
        order = np.random.default_rng(0).permutation(order)
    elif how == "two swapped":
        order[[30, 100]] = 100, 30
    else:
        order[40:] = np.roll(order[40:], 50)
    y = BODY.project(geometry)[order]
    assert "out of order" in doubts(geometry, y)
    assert error_of(quietly(load, geometry, y, angles_deg=geometry.angles_deg[order])) < 0.08


@pytest.mark.parametrize("geometry", [HALF, FULL])
def test_a_wrong_axis_is_named_with_the_right_one(geometry):
    middle = (geometry.detectors - 1) / 2
    cure = re.search(r"Pass axis=([\d.]+\d)", doubts(geometry, axis=middle + 2))
    assert float(cure[1]) == pytest.approx(middle, abs=0.2)


def test_a_wrong_axis_shows_on_an_arc_too_short_to_search():
    geometry = parallel(96, angles_deg=np.arange(160), detectors=130, detector_offset=-11.5)
    assert re.search(r"axis=7(5\.[6-9]|6\.[0-4])", doubts(geometry))


def test_a_full_turn_called_half_is_named_where_noise_hides_the_misfit():
    y = ct.poisson_noise(BODY.project(TURN), 500)
    assert "a full turn" in doubts(TURN, y, angles_deg=TURN.angles_deg / 2)


def test_half_a_turn_of_a_square_looks_like_a_full_one_and_raises_no_doubt():
    square = np.pad(np.full((50, 50), 0.02), 23)
    assert quietly(load, HALF, ct.Projector(HALF)(square)).axis == pytest.approx(54.5, abs=0.1)


def test_a_fan_taken_for_parallel_rays():
    assert "source_origin" in doubts(FULL, source_origin=None, source_detector=None)


def test_counts_and_line_integrals_mixed_up():
    y = BODY.project(HALF)
    assert "Pass kind='line_integrals'" in doubts(HALF, y, kind="counts")
    assert "Pass kind='counts'" in doubts(HALF, 9000 * np.exp(-y), kind="line_integrals")
    assert "level off at -9.1" in doubts(HALF, 9000 * np.exp(-y), kind="transmission")
    assert "flat=" in doubts(HALF, 9000 * np.exp(-y), flat=18000)


def test_lost_frames_are_named_and_left_out():
    y = BODY.project(HALF)
    counts = np.random.default_rng(0).poisson(100 + 2e4 * np.exp(-y))
    y[[7, 90]], counts[[7, 90]] = 0, np.random.default_rng(1).poisson(100, (2, 110))
    for values, options in ((y, {}), (counts, {"flat": 20100, "dark": 100})):
        assert doubts(HALF, values, **options).startswith("Left out views 7, 90, with")
        assert error_of(load(HALF, values, check=False, **options)) < 0.1
    assert load(HALF, y, check=False, repair=False).geometry.views == 180


@pytest.mark.parametrize("geometry", [HALF, FULL])
@pytest.mark.parametrize(("strength", "drift"), [(1, 0.1), (0.05, 0.005)])
def test_a_drifting_beam_is_not_blamed_on_the_angles(geometry, strength, drift):
    y = strength * BODY.project(geometry) + np.linspace(0, drift, geometry.views)[:, None]
    assert "Warning" not in str(quietly(load, geometry, 1e4 * np.exp(-y), kind="counts"))


def test_saturated_air_and_logarithms_are_named():
    y = BODY.project(HALF)
    counts = np.random.default_rng(0).poisson(8e4 * np.exp(-y))
    assert "saturated at 65535" in doubts(HALF, np.minimum(counts, 65535))
    assert error_of(quietly(load, HALF, np.round(65535 * np.exp(-y)))) < 0.08
    assert "logarithms of counts" in doubts(HALF, np.log(counts))
    assert "change their sign" in doubts(HALF, -y, kind="line_integrals")


@pytest.mark.parametrize("geometry", [replace(HALF, detectors=60), replace(FULL, detectors=62)])
def test_truncation_is_named_as_line_integrals_and_as_counts(geometry):
    assert "truncated" in doubts(geometry)
    assert "truncated" in doubts(geometry, 9000 * np.exp(-BODY.project(geometry)), kind="counts")


@pytest.mark.parametrize("detectors", range(36, 70, 3))
def test_counts_with_no_air_beside_them_never_pass_in_silence(detectors):
    geometry = replace(HALF, detectors=detectors)
    counts = np.random.default_rng(0).poisson(2e4 * np.exp(-BODY.project(geometry)))
    with pytest.raises((ValueError, UserWarning), match=r"no air|truncated"):
        quietly(load, geometry, counts)


def test_the_grid_that_is_advised_rids_a_solver_of_its_rim():
    geometry = replace(HALF, detectors=60)
    size, pixel = re.search(r"size=(\d+) with pixel_size=([\d.]*\d)", doubts(geometry)).groups()
    errors = []
    for grid in ({}, {"size": int(size), "pixel_size": float(pixel)}):
        scan = load(geometry, check=False, **grid)
        image = ct.solve(ct.sart(ct.Projector(scan.geometry), scan.sinogram), 10).image
        errors.append(error_of(scan, image, radius=29))
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize("scale", [1, 1000])
@pytest.mark.parametrize("detectors", [50, 76])
def test_a_tube_that_fills_the_detector_is_not_taken_for_counts(detectors, scale):
    tube = ct.Phantom([ct.Ellipse(0.03, 0.95, 0.95), ct.Ellipse(-0.03, 0.85, 0.85)])
    geometry = replace(HALF, detectors=detectors)
    with pytest.raises(ValueError, match="kind="):
        load(geometry, scale * tube.project(geometry))
    assert error_of(quietly(load, HALF, tube.project(HALF)), truth=tube) < 0.25


@pytest.mark.parametrize("jaws", [(8, 5), (0, 12), (20, 20)])
@pytest.mark.parametrize("leak", [0.001, 0.2])
def test_the_shadow_of_a_slit_is_not_taken_for_air(jaws, leak):
    geometry = replace(HALF, detectors=160)
    beam = np.pad(np.ones(160 - sum(jaws)), jaws, constant_values=leak)
    beam = np.convolve(np.pad(beam, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    counts = np.random.default_rng(0).poisson(5e4 * beam * np.exp(-BODY.project(geometry)))
    with pytest.raises(ValueError, match=r"slit.*kind="):
        load(geometry, counts)
    assert error_of(quietly(load, geometry, counts, kind="counts")) < 0.1


@pytest.mark.parametrize("scan", [parallel, fan])
@pytest.mark.parametrize("axis", [6.3, 20, 55.6])
@pytest.mark.parametrize("as_counts", [False, True])
def test_a_half_acquisition_loads_on_a_grid_as_wide_as_its_object(scan, axis, as_counts):
    geometry = scan(96, angles_deg=np.arange(360), detectors=70)
    geometry = ct.Scan(geometry, None).with_axis(axis).geometry
    y = BODY.project(geometry)
    loaded = quietly(load, geometry, np.round(5e4 * np.exp(-y)) if as_counts else y)
    assert loaded.axis == pytest.approx(axis, abs=0.15)
    assert loaded.geometry.size == pytest.approx(2 * max(axis, 69 - axis) + 1, abs=1)
    assert error_of(loaded) < 0.08
    assert load(geometry, axis=axis, size=40).geometry.width == pytest.approx(
        loaded.geometry.width, abs=1
    )


def test_a_small_object_keeps_its_grid_when_the_axis_is_off_centre():
    geometry = replace(TURN, detectors=150, detector_offset=20)
    assert quietly(load, geometry).geometry.size == 150


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scan", [parallel, fan])
@pytest.mark.parametrize(
    ("views", "photons"), [(180, 100), (180, 1e9), (36, 1000), (18, 1e4), (9, 1e9), (4, 1e4)]
)
def test_noise_or_few_views_are_no_cause_for_doubt(views, photons, scan, seed):
    random = np.random.default_rng(seed)
    parts = [
        ct.Ellipse(*random.uniform(0.05, 0.3, 3), *random.uniform(-0.4, 0.4, 2)) for _ in "abcd"
    ]
    phantom = [BODY, ct.shepp_logan(), BODY + ct.Phantom(parts), ct.Phantom(parts)][seed]
    geometry = scan(96, views)
    y = phantom.project(geometry)
    y = ct.poisson_noise(1.5 * y / y.max(), photons, seed=seed)
    assert not any("Warning" in line for line in quietly(load, geometry, y).report)


@pytest.mark.parametrize("step", [1, 3, 6])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=needs(name)) for name in ct.datasets.NAMES[:4]]
)
def test_the_measured_scans_raise_no_doubt(name, step):
    scan = quietly(ct.load_scan, ct.datasets.raw(name)).select_views(slice(None, None, step))
    assert quietly(load, scan.geometry, scan.sinogram).axis == pytest.approx(scan.axis, abs=0.5)


def test_a_measured_arc_of_30_degrees_is_too_short_to_doubt_its_direction():
    scan = quietly(ct.load_scan, shared_file("helsinki/htc2022_07a_limited.mat"))
    assert np.ptp(scan.geometry.angles_deg) == 30


@needs("walnut")
def test_the_walnut_turned_the_other_way():
    with pytest.warns(UserWarning, match=r"other direction.*np.linspace\(0, 357, 120\)"):
        ct.datasets.walnut(angles_deg=-np.arange(0, 360, 3))


@pytest.mark.parametrize("photons", [5, 20, 50])
def test_in_heavy_noise_the_axis_is_close_or_said_to_be_unsure(photons):
    geometry, unsure = replace(HALF, detector_offset=3), 0
    for seed in range(10):
        y = ct.poisson_noise(BODY.project(geometry), photons, seed=seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            scan = load(geometry, y, kind="line_integrals")
            assert ct.io.find_axis(geometry, y) == scan.axis
        said = ["unsure" in str(warning.message) for warning in caught]
        assert said == [True, True] or (not said and abs(scan.axis - 51.5) < 1.5)
        unsure += bool(said)
    assert unsure == 10 or photons > 5


def test_the_check_can_be_switched_off():
    scan = quietly(load, FULL, angles_deg=-FULL.angles_deg, check=False)
    assert not any("Warning" in line for line in scan.report)
