"""Every detector row of a file: cone-beam scans, and volumes from the command line."""

import contextlib
import os
import shutil
import tempfile
import tracemalloc
import warnings
from dataclasses import replace
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import scipy.io
import test_reading
import tifffile
from scans import BODY, cone, helix, parallel, quietly
from test_layouts import dicom

import ctlab as ct
from ctlab._support import _machine, _progress
from ctlab.cli import main
from ctlab.io import RawScan
from ctlab.io._formats import _hdf5, _named
from ctlab.io._unpacked import Unpacked

CONE = cone(24, 40, detectors=40, rows=30, row_pitch=2.5, detector_offset=3.0)
SOLID = ct.Phantom3D(
    [ct.Ellipsoid(0.03, 0.8, 0.7, 0.8), ct.Ellipsoid(0.05, *[0.2] * 3, 0.3, 0.2, 0.4)]
)
VIEWS = SOLID.project(CONE)
COUNTS = 1e4 * np.exp(-VIEWS)
NAMES = ("angles_deg", "source_origin", "source_detector", "detector_pitch", "row_pitch")
SCANNER = {name: getattr(CONE, name) for name in NAMES}
FLAGS = "--angles-deg 0:360:9 --source-origin 48 --source-detector 96 --detector-pitch 2"
FLAGS += " --row-pitch 2.5 --size 24 --pixel-size 1"


def loaded(values=COUNTS, **options):
    return ct.load_scan(
        RawScan(values), row="all", **SCANNER | {"size": 24, "pixel_size": 1} | options
    )


def nxtomo(path, frames, angles, **lengths):
    with h5py.File(path, "w") as file:
        file["e/instrument/detector/data"] = frames
        file["e/instrument/detector/image_key"] = [1] + [0] * (len(frames) - 1)
        file["e/sample/rotation_angle"] = np.append(0, angles)
        for name, value in lengths.items():
            file[place := f"e/instrument/{name.replace('__', '/')}"] = value
            file[place].attrs["units"] = "mm"


WRITERS = {
    "a.tif": lambda p: tifffile.imwrite(p, COUNTS),
    "packed.tif": lambda p: tifffile.imwrite(p, COUNTS, compression="zlib"),
    "a.npy": lambda p: np.save(p, COUNTS.transpose(1, 0, 2)),
    "a.npz": lambda p: np.savez_compressed(
        p, y=np.asfortranarray(COUNTS), flat=1e4 + 0 * COUNTS[0]
    ),
    "a.mat": lambda p: scipy.io.savemat(p, {"y": VIEWS}),
    "turned.tif": lambda p: tifffile.imwrite(p, COUNTS.transpose(0, 2, 1)),
    "turned.npy": lambda p: np.save(p, COUNTS.transpose(0, 2, 1)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_cone_beam(name, tmp_path):
    WRITERS[name](tmp_path / name)
    options = {"rotation_axis": "horizontal"} if "turned" in name else {}
    options |= {"view_axis": 1} if name == "a.npy" else {}
    scan = quietly(ct.load_scan, tmp_path / name, row="all", **SCANNER | options)
    np.testing.assert_allclose(scan.sinogram, VIEWS, atol=1e-4)
    g = scan.geometry
    assert g.detector_offset == pytest.approx(3, abs=0.5)
    assert replace(g, size=24, pixel_size=1, detector_offset=3) == CONE


def test_a_file_gives_its_own_lengths_and_heights(tmp_path):
    lengths = {"source__distance": -48, "detector__distance": 48}
    lengths |= {"detector__x_pixel_size": 2, "detector__y_pixel_size": 2.5}
    nxtomo(tmp_path / "a.nx", [1e4 + 0 * COUNTS[0], *COUNTS], CONE.angles_deg, **lengths)
    grid = {"row": "all", "size": 24, "pixel_size": 1, "detector_offset": 3}
    assert quietly(ct.load_scan, tmp_path / "a.nx", **grid).geometry == CONE

    g = replace(CONE, source_z=np.linspace(-10, 10, 40))
    np.savez(tmp_path / "b.npz", y=SOLID.project(g), source_z=g.source_z, **SCANNER)
    assert quietly(ct.load_scan, tmp_path / "b.npz", slices=24, **grid).geometry == g
    found = quietly(ct.load_scan, tmp_path / "b.npz", row="all").geometry
    assert found.detector_offset == pytest.approx(3, abs=0.2)
    with pytest.raises(ValueError, match="helical"):
        ct.load_scan(tmp_path / "b.npz")


@pytest.mark.parametrize("horizontal", [False, True])
def test_a_dicom_file_gives_its_own_lengths(horizontal, tmp_path):
    counts = np.round(COUNTS.transpose(0, 2, 1) if horizontal else COUNTS).astype("u2")
    about = {"SOPClassUID": "1.2.840.10008.5.1.4.1.1.12.1", "RescaleIntercept": 0}
    about |= {"ImagerPixelSpacing": [2, 2.5] if horizontal else [2.5, 2]}
    about |= {"DistanceSourceToPatient": 48, "DistanceSourceToDetector": 96}
    path = dicom(tmp_path / "a.dcm", counts, PositionerPrimaryAngleIncrement=9, **about)
    grid = {"size": 24, "pixel_size": 1, "detector_offset": 3}
    axis = "horizontal" if horizontal else "vertical"
    scan = quietly(ct.load_scan, path, row="all", rotation_axis=axis, **grid)
    assert scan.geometry == CONE
    np.testing.assert_allclose(scan.sinogram, VIEWS, atol=1e-3)


def test_an_object_far_from_the_middle_row_still_gives_the_axis():
    high = ct.Phantom3D([ct.Ellipsoid(0.08, 0.5, 0.3, 0.25, 0.2, 0.1, 0.6)]).project(CONE)
    scan = quietly(loaded, np.random.default_rng(0).poisson(1e5 * np.exp(-high)).astype("f4"))
    assert scan.geometry.detector_offset == pytest.approx(3, abs=0.7)
    np.testing.assert_allclose(scan.sinogram, high, atol=0.03)


def test_faults_in_single_rows_and_views_are_mended_and_told():
    counts = COUNTS.copy()
    counts[:, 3], counts[7], counts[9, 20, 14] = np.nan, 1e4, np.nan
    counts[:, 0] /= 3  # a plate that is wider than the detector
    with pytest.warns(UserWarning, match=r"rows? [03]\b|view 7") as caught:
        scan = loaded(counts, detector_offset=3)
    assert len(caught) == 3
    assert scan.geometry == CONE.select_views(np.arange(40) != 7)
    due = np.delete(VIEWS, 7, axis=0)
    due[:, 0], due[:, 3] = np.log(3), due[:, 2]
    np.testing.assert_allclose(scan.sinogram, due, atol=0.02)
    assert "Repaired values in row 20." in scan.report


def test_a_wrong_direction_of_turning_is_doubted():
    g = cone(48, 60, detectors=80, rows=9)
    dots = [ct.Ellipsoid(0.2, 0.08, 0.08, 1, x, y) for x, y in ((0.7, 0), (-0.3, 0.6), (0, -0.5))]
    raw = RawScan(ct.Phantom3D(dots).project(g))
    given = {name: getattr(g, name) for name in NAMES}
    assert quietly(ct.load_scan, raw, row="all", **given).geometry.volume_shape == (9, 80, 80)
    with pytest.warns(UserWarning, match="angles_deg"):
        ct.load_scan(raw, row="all", **given | {"angles_deg": -g.angles_deg})


def test_a_round_middle_slice_does_not_hide_a_wrong_arc():
    with pytest.warns(UserWarning, match="cover a full turn"):
        loaded(angles_deg=CONE.angles_deg / 2, detector_offset=3)


@pytest.mark.parametrize("photons", [100, 1e5])
def test_a_helix_that_is_described_wrongly_is_doubted(photons):
    g = helix(32, 101, rows=12, detectors=48)
    y = ct.poisson_noise(SOLID.project(g), photons)
    given = {name: getattr(g, name) for name in NAMES} | {"kind": "line_integrals", "axis": 23.5}

    def report(**changes):
        with warnings.catch_warnings(action="ignore"):
            return ct.load_scan(RawScan(y), row="all", **given | changes).report

    def doubts(**changes):
        return {line.code: line.cure for line in report(**changes) if line.severity == "warning"}

    assert not doubts(source_z=g.source_z)
    assert "never reaches" in " ".join(report(source_z=g.source_z + 100, check=False))
    assert "perhaps-helix" in doubts()
    if photons == 100:
        assert doubts(source_z=g.source_z / 10).keys() & {"wrong-feed", "no-fit"}
    else:  # the object is nearly the same upside down, and noise would hide the rest
        cure = doubts(source_z=-g.source_z)["wrong-feed"]
        np.testing.assert_allclose(cure["source_z"], g.source_z, atol=2)


@pytest.mark.parametrize("rows", [60, 61, 62])
def test_binning_keeps_the_object_in_place(rows):
    g = helix(48, rows=rows, slices=36, detector_offset=3.0)
    scan = ct.Scan(g, SOLID.project(g)).binned(3).select_views(slice(None, None, 2))
    small = scan.geometry
    assert (small.volume_shape, small.width, small.rows) == ((12, 16, 16), 48, 20)
    due = SOLID.project(small)
    heights = [np.sum(y.sum(axis=2) * small.row_positions) / y.sum() for y in (scan.sinogram, due)]
    assert heights[0] == pytest.approx(heights[1], abs=0.2)
    assert ct.relative_error(scan.sinogram, due) < 0.06


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: loaded(source_origin=None, source_detector=None), "source_origin.*one by one"),
        (lambda: loaded(COUNTS[:, 0]), "one sinogram"),
        (lambda: loaded(rows=31), "has 30 rows"),
        (lambda: loaded(source_z=[0, 1]), "2 heights for 40 views"),
        (lambda: loaded(row_pitch=0), "row_pitch must"),
        (lambda: loaded(angles_deg=[0, 90]), "does not fit the 2 angles"),
        (lambda: ct.load_scan(RawScan(COUNTS), row="every"), "number or 'all'"),
        (lambda: ct.load_scan(RawScan(COUNTS), **SCANNER), "row_pitch has no meaning for one row"),
    ],
)
def test_a_fault_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def reconstruct(file, out, flags=""):
    return main(["reconstruct", str(file), "--row=all", f"--out={out}", *flags.split()])


def stack(path):
    with tifffile.TiffFile(path) as file:
        about = file.imagej_metadata
        return file.asarray(), (1 / file.pages[0].resolution[0], about["spacing"], about["unit"])


@pytest.mark.parametrize("method", ["fbp", "fdk", "sart", "sart_tvm"])
def test_the_command_writes_a_cone_beams_volume(method, tmp_path):
    np.save(tmp_path / "a.npy", COUNTS)
    flags = f"{FLAGS} --method {method} --iterations 5"
    assert not reconstruct(tmp_path / "a.npy", tmp_path / "x.tif", flags)
    volume, voxel = stack(tmp_path / "x.tif")
    assert voxel == (1, 1, "mm")
    assert ct.relative_error(volume, SOLID.rasterize(CONE, 3)) < 0.2


def test_the_command_takes_a_helix_but_not_by_fdk(tmp_path, capsys):
    g = replace(CONE, source_z=np.linspace(-10, 10, 40))
    np.save(tmp_path / "a.npy", SOLID.project(g))
    flags = f"{FLAGS} --detector-offset 3 --source-z -10:10:40j --slices 24"
    assert reconstruct(tmp_path / "a.npy", tmp_path / "x.npz", flags)
    assert "--method sart" in capsys.readouterr().err
    assert not reconstruct(tmp_path / "a.npy", tmp_path / "x.npz", f"{flags} --method sirt")
    assert ct.load_result(tmp_path / "x.npz").geometry == g
    assert reconstruct(tmp_path / "a.npy", tmp_path / "x.png", flags)
    assert "cannot hold a volume" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["aps.h5", "by_row.h5", "scan.nxs", "v73.mat", "folder"])
def test_a_parallel_beams_slices_are_those_of_its_rows(name, tmp_path):
    test_reading.WHOLE[name](file := tmp_path / name)
    assert not reconstruct(file, tmp_path / "x.tif", "--axis 23")
    assert not reconstruct(file, tmp_path / "x.npz", "--axis 23")
    scans = [ct.load_scan(file, row=row, axis=23) for row in range(3)]
    volume, voxel = stack(tmp_path / "x.tif")
    np.testing.assert_array_equal(volume, [ct.fbp(s.geometry, s.sinogram) for s in scans])
    np.testing.assert_array_equal(volume, ct.load_result(tmp_path / "x.npz").image)
    assert voxel == (1, 1, "pixel")


def write_stack(file, counts, angles):
    """Returns the flags that the file needs."""
    if file.name == "a.nx":
        sizes = {"detector__x_pixel_size": 0.01, "detector__y_pixel_size": 0.03}
        nxtomo(file, [1e4 + 0 * counts[0], *counts], angles, **sizes)
        return ""
    if file.suffix == ".h5":
        with h5py.File(file, "w") as hdf:
            hdf.create_dataset("data", data=counts, compression=1, chunks=(7, *counts.shape[1:]))
    elif file.name == "packed.tif":
        tifffile.imwrite(file, counts, compression="zlib")
    else:
        (np.save if file.suffix == ".npy" else tifffile.imwrite)(file, counts)
    # The search's pass through the file is the same in each.
    return "--roll-deg=0 --detector-pitch 0.01 --row-pitch 0.03"


@pytest.mark.parametrize("name", ["a.nx", "a.npy", "a.tif", "packed.tif", "packed.h5"])
def test_a_parallel_beams_memory_does_not_grow_with_its_rows(name, tmp_path, monkeypatch):
    monkeypatch.setattr(_machine, "thread_count", lambda: 2)
    g, peaks = parallel(256, 30, detectors=256), []
    out = tmp_path / ("x.npz" if name.startswith("packed") else "x.tif")
    for rows in (2, 40, 104):  # the first loads what is needed
        y = BODY.project(g)[:, None] * np.linspace(0.1, 0.3, rows, dtype="f4")[:, None]
        flags = "--angles-deg 0:180:6 --size 96 --no-check --axis 127.5 --method gridding "
        flags += write_stack(file := tmp_path / name, 1e4 * np.exp(-y), g.angles_deg)
        tracemalloc.start()
        try:
            assert not reconstruct(file, out, flags + " --overwrite")
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[2] - peaks[1] < y.nbytes / 4
    volume = ct.load_result(out).image if out.suffix == ".npz" else stack(out)[0]
    pitch = 1 if name == "a.nx" else 0.01  # an NXtomo file's values stay per bin
    grid = replace(g, size=96, pixel_size=pitch * 256 / 96, detector_pitch=pitch)
    for row in (0, 17, 103):
        assert ct.relative_error(volume[row], ct.gridding(grid, y[:, row])) < 1e-4
    if out.suffix == ".tif":
        assert stack(out)[1] == (pytest.approx(0.01 * 256 / 96), 0.03, "mm")
    assert {each.name for each in tmp_path.iterdir()} == {name, out.name}


@pytest.mark.parametrize("disk", ["roomy", "small", "failing"])
def test_a_compressed_file_is_unpacked_once_if_the_disk_allows(disk, tmp_path, monkeypatch):
    g, unpackings, planes = parallel(32, 30), [], _named._Member.planes
    y = BODY.project(g)[:, None] * np.linspace(1, 2, 50, dtype="f4")[:, None]
    np.savez_compressed(file := tmp_path / "a.npz", sinogram=y, angles_deg=g.angles_deg)
    monkeypatch.setattr(_named._Member, "planes", lambda it: unpackings.append(1) or planes(it))
    if disk == "small":
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=y.nbytes))
    if disk == "failing":
        monkeypatch.setattr(tempfile, "TemporaryFile", lambda dir: file.open("rb"))
    assert not reconstruct(file, tmp_path / "x.npz", "--roll-deg 0 --size 32 --pixel-size 1")
    assert (len(unpackings) == 2) is (disk == "roomy")  # the first is for the file's shape
    saved = ct.load_result(tmp_path / "x.npz")
    assert ct.relative_error(saved.image[-1], ct.fbp(g, y[:, -1])) < 0.02
    assert (saved.method, saved.parameters) == ("fbp", {"filter": "ramp"})


@pytest.mark.parametrize(
    ("chunks", "is_copied"), [((1, 40, 8), True), ((30, 40, 8), True), ((30, 1, 8), False)]
)
@pytest.mark.parametrize("is_virtual", [False, True])
def test_only_chunks_that_span_the_rows_are_worth_a_copy(chunks, is_copied, is_virtual, tmp_path):
    values = np.random.default_rng(0).random((30, 40, 8))
    with h5py.File(tmp_path / "a.h5", "w") as file, Unpacked(tmp_path) as unpacked:
        stored = file.create_dataset("packed", data=values, chunks=chunks, compression=1)
        if is_virtual:
            layout = h5py.VirtualLayout(values.shape, values.dtype)
            layout[:] = h5py.VirtualSource(stored)
            stored = file.create_virtual_dataset("virtual", layout)
        used = unpacked.instead_of(stack := _hdf5._Dataset(stored))
        assert (used is not stack) is is_copied
        np.testing.assert_array_equal(used[:, 3:9, :], values[:, 3:9])
        for axis in (1, 2):
            unpacked.note_cost(stack, axis)
            assert unpacked.is_slow is (axis == 2)


def test_a_terminal_shows_a_bar_even_if_it_has_no_size(tmp_path, monkeypatch):
    test_reading.exchange(tmp_path / "a.h5")
    screen, terminal = pytest.importorskip("pty").openpty()
    monkeypatch.setattr(_progress, "_DELAY_SECONDS", 0)
    with os.fdopen(terminal, "w", encoding="utf-8") as stream, os.fdopen(screen, "rb", 0) as shown:
        with contextlib.redirect_stderr(stream):
            assert not reconstruct(tmp_path / "a.h5", tmp_path / "x.tif")
        print(flush=True, file=stream)
        assert b"slices:   0%" in shown.read(4096)


def test_a_fault_half_way_leaves_no_file(tmp_path, capsys):
    test_reading.exchange(tmp_path / "a.h5")
    assert reconstruct(tmp_path / "a.h5", tmp_path / "x.tif", "--method sart --set relaxation=-1")
    assert "relaxation must" in capsys.readouterr().err
    assert [file.name for file in tmp_path.iterdir()] == ["a.h5"]
