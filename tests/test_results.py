"""Saved reconstructions come back whole, and nothing is overwritten unasked."""

import os

import numpy as np
import pytest
import tifffile
from scans import cone, fan, helix

import ctlab as ct
from ctlab.io import _files, results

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
    for version in (1, 3):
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
        ct.load_result(tmp_path / "3.npz")


@pytest.mark.parametrize(
    ("geometry", "version"), [(cone(20), 1), (helix(20), 2), (cone(5, slices=2), 2)]
)
def test_a_volume_comes_back_in_the_oldest_format(geometry, version, tmp_path, monkeypatch):
    monkeypatch.setattr(_files, "MOST_BYTES", 20_000)
    volume = np.random.default_rng(0).random(geometry.volume_shape, "f4")
    saved = ct.load_result(path := ct.save(tmp_path / "x.npz", volume, geometry=geometry))
    assert saved.geometry == geometry
    np.testing.assert_array_equal(saved.image, volume)
    with np.load(path) as file:
        assert file["ctlab_format"] == version
        assert ("source_z" in str(file["about"])) == (geometry.source_z is not None)


@pytest.mark.parametrize("huge", [False, True])
@pytest.mark.parametrize("slices", [1, 3, 4])
def test_a_tiff_stack_has_the_size_of_its_voxels(slices, huge, tmp_path, monkeypatch):
    monkeypatch.setattr(results, "_LARGEST_TIFF", 0 if huge else 2**32)
    geometry = cone(3, slices=slices, pixel_size=0.25)
    volume = np.random.default_rng(0).random(geometry.volume_shape, "f4")
    with tifffile.TiffFile(ct.save(tmp_path / "x.tif", volume, geometry=geometry, unit="µm")) as f:
        about = f.imagej_metadata
        assert (about["spacing"], about["unit"], about.get("slices", 1)) == (0.25, "um", slices)
        assert f.pages[0].resolution == (4, 4)
        np.testing.assert_array_equal(f.asarray().reshape(volume.shape), volume)


def test_a_file_is_replaced_only_when_asked(tmp_path):
    path = ct.save(tmp_path / "x.tif", IMAGE)
    with pytest.raises(FileExistsError):
        ct.save(path, 2 * IMAGE)
    np.testing.assert_array_equal(ct.load_image(path), IMAGE)
    np.testing.assert_array_equal(ct.load_image(ct.save(path, -IMAGE, overwrite=True)), -IMAGE)


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    path = ct.save(tmp_path / "x.tif", IMAGE)

    def full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        ct.save(path, 2 * IMAGE, overwrite=True)
    np.testing.assert_array_equal(ct.load_image(path), IMAGE)
    assert list(tmp_path.iterdir()) == [path]
