"""The measured scans, and their download from a server on loopback."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pydicom
import pytest
from scans import needs
from scipy.ndimage import median_filter

import ctlab as ct
from ctlab import datasets


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The file that a local server hands out in the walnut's place."""
    (file := tmp_path / "file").write_bytes(b"a walnut")
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    source = datasets._Source("w.png", "file", hashlib.sha256(b"a walnut").hexdigest(), "")
    monkeypatch.setitem(datasets._SOURCES, "walnut", source)
    monkeypatch.setattr(datasets, "_HOST", f"http://127.0.0.1:{server.server_port}")
    for name, value in (
        ("CTLAB_OFFLINE", "0"),
        ("CTLAB_CACHE", tmp_path / "cache"),
        ("no_proxy", "*"),
    ):
        monkeypatch.setenv(name, str(value))
    yield file
    server.shutdown()
    server.server_close()


def test_a_download_is_kept(served):
    assert not datasets.is_present("walnut")
    assert datasets.fetch("walnut").read_bytes() == b"a walnut"
    served.unlink()
    assert datasets.fetch("walnut").read_bytes() == b"a walnut"
    assert datasets.fetch("walnut").stat().st_mode & 0o044 == 0o044


def test_a_wrong_or_missing_download_is_refused_in_one_line(served):
    served.write_bytes(b"a hazelnut")
    with pytest.raises(OSError, match=r"checksum is wrong.*CTLAB_DATA"):
        datasets.walnut()
    served.unlink()
    with pytest.raises(OSError, match="could not be downloaded"):
        datasets.walnut()
    assert not datasets.is_present("walnut")


def test_a_folder_is_downloaded_and_checked_as_a_whole(served, monkeypatch):
    digest = hashlib.sha256(b"firstsecond").hexdigest()
    source = datasets._Source("c", ".", digest, "", ("1.png", "2.png"))
    monkeypatch.setitem(datasets._SOURCES, "cylinder", source)
    served.with_name("1.png").write_bytes(b"first")
    for second, cause in ((None, "HTTPError"), (b"wrong", "checksum is wrong")):
        if second:
            served.with_name("2.png").write_bytes(second)
        with pytest.raises(OSError, match=cause):
            datasets.fetch("cylinder")
        assert not datasets.is_present("cylinder")
    served.with_name("2.png").write_bytes(b"second")
    assert (datasets.fetch("cylinder") / "2.png").read_bytes() == b"second"


@needs("cylinder")
def test_the_cylinders_beads_are_in_place_and_a_prior_predicts_the_views_left_out():
    scan, used = datasets.cylinder().binned(4), np.arange(90) % 5 == 0
    few, rest, g = scan.select_views(used), scan.select_views(~used), scan.geometry
    prior = ct.solve(ct.sart_tvm(ct.Projector(few.geometry), few.sinogram), 20).image
    x, z = g.pixel_positions, g.slice_positions
    for volume in (ct.fdk(g, scan.sinogram, extend=True), prior):
        for bead in ((-6, 7, -12), (-3, -6, -26)):
            near = np.where(np.abs(z - bead[2]) < 7)[0]
            inside = volume[near] * (np.hypot(x, x[:, None]) < 20)
            k, j, i = np.nonzero(inside > inside.max() / 2)
            np.testing.assert_allclose([x[i].mean(), -x[j].mean(), z[near[k]].mean()], bead, atol=2)
    others, direct = ct.Projector(rest.geometry), ct.fdk(few.geometry, few.sinogram, extend=True)
    for rows in (slice(None), slice(21, -21)):
        errors = [
            ct.relative_error(others(v)[:, rows], rest.sinogram[:, rows]) for v in (prior, direct)
        ]
        assert errors[0] < 0.8 * errors[1]


@needs("walnut")
def test_sart_fits_the_walnut_and_its_axis_is_found():
    scan = datasets.walnut()
    steps = ct.sart(ct.Projector(scan.geometry), scan.sinogram)
    assert ct.solve(steps, 10, residual=True).history["residual"][-1] < 0.035
    assert ct.io.find_axis(scan.geometry, scan.sinogram) == pytest.approx(scan.axis, abs=0.2)


@needs("walnut")
def test_relaxed_admm_predicts_the_walnuts_other_views():
    scan, used = datasets.walnut(), np.arange(120) % 6 == 0
    A, y = ct.Projector(scan.geometry), scan.sinogram
    few, others = A.select_views(used), A.select_views(~used)

    def held_out(method, **parameters):
        image = ct.solve(method(few, y[used], **parameters), 150, progress=False).image
        return ct.relative_error(others(image), y[~used])

    assert held_out(ct.admm_lp, noise=0.02 * np.sqrt(np.mean(y**2))) < 0.045
    assert held_out(ct.admm_lp, noise="auto") < held_out(ct.sirt)


@needs("tooth")
def test_the_tooths_axis_is_found_with_no_hints():
    assert ct.load_scan(datasets.fetch("tooth")).axis == pytest.approx(295.5, abs=1)


@needs("neutron")
def test_the_neutron_scan_needs_only_its_angles_and_keeps_no_arcs():
    scan = ct.load_scan(datasets.fetch("neutron"), angles_deg=np.linspace(0, 360, 459))
    assert scan.axis == pytest.approx(245, abs=1)
    for y, arcs in ((scan.sinogram, False), (datasets.neutron(repair=False).sinogram, True)):
        restless = (y - median_filter(y, (1, 5))).std(axis=0)
        assert (restless.max() > 0.05) == arcs


@needs("htc2022")
def test_the_htc_scan_is_consistent_with_the_geometry_in_its_file():
    scan = datasets.htc2022()
    assert (scan.geometry.detector_pitch, scan.geometry.angles_deg[-1]) == (0.2, 60)
    scan = scan.binned(4)
    steps = ct.sart(ct.Projector(scan.geometry), scan.sinogram)
    assert ct.solve(steps, 10, residual=True).history["residual"][-1] < 0.02


@pytest.mark.parametrize(
    "make", [datasets.simulated, pytest.param(datasets.chest, marks=needs("chest"))]
)
def test_a_simulated_scan_says_so_and_reconstructs_to_its_truth(make):
    scan = make(96, 180)
    assert "Simulated" in scan.name
    assert scan.credit
    assert ct.relative_error(ct.fbp(scan.geometry, scan.sinogram), scan.truth) < 0.15


@needs("chest")
def test_the_patient_has_the_files_own_width_and_values_or_says_that_it_stands_in(monkeypatch):
    file, patient = pydicom.dcmread(datasets.fetch("chest")), datasets.patient(128)
    assert patient.pixel_size == pytest.approx(4 * file.PixelSpacing[0])
    whole = np.maximum(ct.load_image(datasets.fetch("chest")), -1000)
    due = whole.reshape(128, 4, 128, 4).mean(axis=(1, 3))
    np.testing.assert_allclose(patient.hounsfield, due, atol=0.01)
    monkeypatch.delenv("CTLAB_DATA")
    assert "could not be downloaded" in datasets._patient.__wrapped__()[2]


def test_the_simulated_counts_have_their_axis_and_dead_column_found():
    scan = ct.load_scan(datasets.simulated_raw())
    assert scan.axis == pytest.approx(133.5, abs=0.25)
    assert "Repaired faulty column 90." in scan.report
