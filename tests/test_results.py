"""Saved reconstructions and scans come back whole, and nothing is overwritten unasked."""

import errno
import os
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from scans import BODY, cone, fan, from_above, helix, parallel, quietly

import ctlab as ct
from ctlab import cli
from ctlab._support import _findings
from ctlab._support._arguments import Argument, Evenly
from ctlab.io import _files, results
from ctlab.io._formats import _imagej

IMAGE = np.random.default_rng(0).standard_normal((9, 9)).astype("f4")


@pytest.mark.parametrize(("suffix", "error"), [("tif", 0), ("PNG", 1e-4), ("npz", 0)])
def test_an_image_comes_back(suffix, error, tmp_path):
    path = ct.save(tmp_path / f"x.{suffix}", IMAGE)
    np.testing.assert_allclose(ct.load_image(path), IMAGE, atol=error, rtol=0)
    assert list(tmp_path.iterdir()) == [path]


def test_an_npz_keeps_the_geometry_the_parameters_and_the_history(tmp_path):
    about = {"geometry": fan(9, 7), "method": "sart", "history": {"rmse": [3.0, 2.0]}}
    parameters = {"relaxation": np.float64(0.3), "subsets": None, "smoothing": np.sort}
    saved = ct.load_result(ct.save(tmp_path / "x.npz", IMAGE, parameters=parameters, **about))
    assert (saved.geometry, saved.method, saved.history["rmse"].tolist()) == (
        fan(9, 7),
        "sart",
        [3, 2],
    )
    assert saved.parameters == {"relaxation": 0.3, "subsets": None, "smoothing": "sort"}


def test_format_version_1_opens_and_a_later_one_says_to_upgrade(tmp_path):
    about = (
        '{"geometry": {"type": "ParallelBeam", "size": 9, "angles_deg": [0.0, 90.0], "detectors": '
        '5, "pixel_size": 1.0, "detector_pitch": 2.0, "detector_offset": 0.0}, "method": "fbp", '
        '"parameters": {"filter": "hann"}}'
    )
    for version in (1, 4):
        np.savez(
            tmp_path / f"{version}",
            ctlab_format=version,
            image=IMAGE,
            about=about,
            history_change=[1.0],
        )
    saved = ct.load_result(tmp_path / "1.npz")
    assert saved.geometry == ct.ParallelBeam(
        size=9, angles_deg=[0, 90], detectors=5, detector_pitch=2
    )
    assert (saved.parameters, list(saved.history)) == ({"filter": "hann"}, ["change"])
    with pytest.raises(ValueError, match="newer ctlab"):
        ct.load_result(tmp_path / "4.npz")


@pytest.mark.parametrize(
    ("geometry", "version"),
    [
        (cone(20), 1),
        (helix(20), 2),
        (cone(5, slices=2), 2),
        (cone(5, curved=True), 3),
        (helix(5, row_offset=2), 3),
        (from_above(5), 3),
    ],
)
def test_a_volume_comes_back_in_the_oldest_format(geometry, version, tmp_path, monkeypatch):
    monkeypatch.setattr(_files, "MOST_BYTES", 20_000)
    volume = np.random.default_rng(0).random(geometry.volume_shape, "f4")
    saved = ct.load_result(path := ct.save(tmp_path / "x.npz", volume, geometry=geometry))
    assert saved.geometry == geometry
    np.testing.assert_array_equal(saved.image, volume)
    with np.load(path) as file:
        assert file["ctlab_format"] == version
        for name in ("source_z", "curved", "row_offset"):
            assert (name in str(file["about"])) == np.any(getattr(geometry, name, None))


@pytest.mark.parametrize("huge", [False, True])
@pytest.mark.parametrize("slices", [1, 3, 4])
def test_a_tiff_stack_has_the_size_of_its_voxels(slices, huge, tmp_path, monkeypatch):
    monkeypatch.setattr(_imagej, "_LARGEST", 0 if huge else 2**32)
    geometry = cone(3, slices=slices, pixel_size=0.25)
    volume = np.random.default_rng(0).random(geometry.volume_shape, "f4")
    with tifffile.TiffFile(ct.save(tmp_path / "x.tif", volume, geometry=geometry, unit="µm")) as f:
        about = f.imagej_metadata
        assert (about["spacing"], about["unit"], about.get("slices", 1)) == (0.25, "um", slices)
        assert f.pages[0].resolution == (4, 4)
        assert (about["min"], about["max"]) == (volume.min(), volume.max())
        np.testing.assert_array_equal(f.asarray().reshape(volume.shape), volume)


def test_one_slice_has_its_scale_too(tmp_path):
    path = ct.save(tmp_path / "x.tif", IMAGE, geometry=fan(9, pixel_size=0.125), unit="cm")
    with tifffile.TiffFile(path) as file:
        assert (file.imagej_metadata["unit"], file.pages[0].resolution) == ("cm", (8, 8))
    with tifffile.TiffFile(bare := ct.save(tmp_path / "bare.tif", IMAGE)) as file:
        assert "unit" not in file.imagej_metadata
    assert results.tiff_bytes(IMAGE) == bare.read_bytes()


def test_a_file_is_replaced_only_when_asked(tmp_path):
    path = ct.save(tmp_path / "x.tif", IMAGE)
    with pytest.raises(FileExistsError):
        ct.save(path, 2 * IMAGE)
    np.testing.assert_array_equal(ct.load_image(path), IMAGE)
    np.testing.assert_array_equal(ct.load_image(ct.save(path, -IMAGE, overwrite=True)), -IMAGE)


@pytest.mark.parametrize(
    ("failure", "said"),
    [
        (OSError(errno.ENOSPC, "full"), r"x\.tif could not be written: the disk is full"),
        (SystemExit("stopped"), "stopped"),
    ],
)
def test_a_failed_write_leaves_the_old_file_and_no_litter(failure, said, tmp_path, monkeypatch):
    path = ct.save(tmp_path / "x.tif", IMAGE)

    def fail(_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure), match=said):
        ct.save(path, 2 * IMAGE, overwrite=True)
    np.testing.assert_array_equal(ct.load_image(path), IMAGE)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["x.tif", "stack.tif", "x.png", "x.npz", "scan.npz"])
@pytest.mark.parametrize("room", [0, 3000])
def test_every_writer_says_why_it_stopped(name, room, tmp_path):
    resource = pytest.importorskip("resource")
    values = np.random.default_rng(0).random((24, 21, 49))
    content = {"stack.tif": values, "scan.npz": ct.Scan(parallel(), values[:, 0])}
    (path := tmp_path / name).write_text("mine")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match=f"{name} could not be written: it is larger") as caught:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            ct.save(path, content.get(name, values.reshape(-1, 49)), overwrite=True)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def a_scan(geometry):
    """With a dead column and a blank view, which loading must not mend, and a rich report."""
    head = ct.shepp_logan_3d() if isinstance(geometry, ct.ConeBeam) else ct.shepp_logan()
    y = head.project(geometry)
    y[..., 9], y[3] = 0, 0
    cure = {"angles_deg": np.arange(3.0), "axis": ...}
    advice = _findings.advice(" Pass ", Argument("angles_deg", Evenly(0, 2, 3)), ".")
    report = ("Made by hand: θ, µ.", _findings.note("angles", "So.", advice, cure=cure))
    return ct.Scan(geometry, y, report, "head", "CC0", head.rasterize(geometry))


@pytest.mark.parametrize(
    "geometry",
    [parallel(detector_offset=0.3), parallel(16, 25), fan(pixel_size=0.7), cone(), helix(slices=9)],
    ids=["parallel", "square", "fan", "cone", "helix"],
)
def test_a_scan_comes_back_whole(geometry, tmp_path, capsys):
    scan = a_scan(geometry)
    back = quietly(ct.load_scan, path := ct.save(tmp_path / "scan.npz", scan))
    assert (back.geometry, str(back)) == (geometry, str(scan))
    np.testing.assert_array_equal(back.sinogram, scan.sinogram, strict=True)
    np.testing.assert_array_equal(back.truth, scan.truth, strict=True)
    assert (back.report[1].code, back.report[1].cure["axis"]) == ("angles", ...)
    np.testing.assert_array_equal(back.report[1].cure["angles_deg"], [0, 1, 2])

    due = next(ct.sirt(ct.Projector(geometry), scan.sinogram))
    words = ["reconstruct", str(path), "--method=sirt", "--iterations=1", "--overwrite"]
    for rows in ([], ["--row=all"])[: scan.sinogram.ndim - 1]:
        assert cli.main([*words, *rows, f"--out={tmp_path / 'x.npz'}"]) == 0
        np.testing.assert_allclose(ct.load_result(tmp_path / "x.npz").image, due, atol=1e-6)
    assert "So. Pass --angles-deg 0:2:3j." in capsys.readouterr().out


@pytest.mark.parametrize("geometry", [fan(detector_offset=1), cone(32, detector_offset=1)])
def test_arguments_change_a_saved_scan_and_the_rest_follows(geometry, tmp_path):
    path = ct.save(tmp_path / "scan.npz", scan := a_scan(geometry))
    for change in ({"size": 16}, {"pixel_size": 2}):
        small = ct.load_scan(path, check=False, **change)
        assert (small.geometry, small.truth) == (replace(geometry, size=16, pixel_size=2), None)
        np.testing.assert_array_equal(small.sinogram, scan.sinogram)
    moved = ct.load_scan(path, check=False, axis=20)
    assert (moved.axis, moved.credit, moved.truth.shape) == (20, "CC0", geometry.image_shape)
    lengths = {"detector_pitch": 0.2, "source_origin": 6.4, "source_detector": 12.8}
    scaled = ct.load_scan(path, check=False, **lengths)
    assert (scaled.axis, scaled.geometry.width) == pytest.approx((scan.axis, 5.2))
    if isinstance(geometry, ct.ConeBeam):
        row = ct.load_scan(path, row=20, check=False)
        assert row.geometry == fan(32, 20, detector_offset=1)
        np.testing.assert_array_equal(row.sinogram, scan.sinogram[:, 20])


@pytest.mark.parametrize(
    ("geometry", "version"),
    [(helix(), 1), (fan(curved=True), 2), (cone(row_offset=3), 2), (from_above(), 2)],
)
@pytest.mark.parametrize("roll", [0, -0.8])
def test_a_scan_keeps_its_geometry_and_roll_in_the_oldest_format(geometry, version, roll, tmp_path):
    scan = ct.Scan(geometry, np.ones(geometry.sinogram_shape), roll_deg=roll)
    back = ct.load_scan(path := ct.save(tmp_path / "scan.npz", scan))
    assert (back.geometry, back.roll_deg) == (geometry, roll)
    with np.load(path) as file:
        assert (file["ctlab_scan"], "roll_deg" in str(file["about"])) == (version, roll != 0)


def test_a_raised_detector_follows_the_pitch_and_vectors_take_no_changes(tmp_path):
    path = ct.save(tmp_path / "a.npz", a_scan(cone(row_offset=3, curved=True)))
    lengths = {"detector_pitch": 0.2, "source_origin": 3.2, "source_detector": 6.4}
    scaled = ct.load_scan(path, check=False, **lengths).geometry
    assert (scaled.row_offset, scaled.curved) == (pytest.approx(0.3), True)
    path = ct.save(tmp_path / "b.npz", ct.Scan(g := from_above(), np.ones(g.sinogram_shape)))
    for change in ({"size": 8}, {"row": 3}, {"axis": 4}):
        with pytest.raises(ValueError, match=r"b\.npz is a scan with a VectorBeam"):
            ct.load_scan(path, **change)


def test_a_saved_doubt_stays_until_it_is_answered(tmp_path):
    raw = ct.io.RawScan(BODY.project(g := parallel(96, 60)))
    with pytest.warns(UserWarning, match="axis=72"):
        path = ct.save(tmp_path / "a.npz", ct.load_scan(raw, angles_deg=g.angles_deg, axis=66))
    with pytest.warns(UserWarning, match="axis=72") as caught:
        ct.load_scan(path)
    assert quietly(ct.load_scan, path, **caught[0].message.args[0].cure).axis == pytest.approx(72)


def test_the_first_layout_of_a_saved_scan_opens_and_wrong_calls_are_told(tmp_path):
    about = (
        '{"name": "a", "credit": "", "unit_mm": null, "report": [{"is": "Finding", '
        '"code": "no-dark", "severity": "note", "cure": {"dark": {"is": "..."}}, '
        '"alternatives": [], "parts": ["No."]}], '
        '"geometry": {"type": "ParallelBeam", "size": 9, "angles_deg": [0, 90], "detectors": 9}}'
    )
    for version in (1, 3):
        np.savez(tmp_path / f"{version}", ctlab_scan=version, sinogram=IMAGE[:2], about=about)
    scan = ct.load_scan(tmp_path / "1.npz")
    assert (scan.geometry, scan.report[0].cure) == (parallel(9, 2, detectors=9), {"dark": ...})
    for cause, call in {
        "newer ctlab": lambda: ct.load_scan(tmp_path / "3.npz"),
        "open it with load_scan": lambda: ct.load_result(tmp_path / "1.npz"),
        "must end in .npz": lambda: ct.save(tmp_path / "a.tif", scan),
        "its own geometry": lambda: ct.save(tmp_path / "a.npz", scan, geometry=fan()),
        "sinogram has shape": lambda: ct.save(tmp_path / "a.npz", replace(scan, sinogram=IMAGE)),
    }.items():
        with pytest.raises(ValueError, match=cause):
            call()
