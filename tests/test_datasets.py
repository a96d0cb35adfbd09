"""The measured scans, and their download from a server on loopback."""

import contextlib
import hashlib
import os
import re
import socket
import threading
import time
from email.utils import formatdate
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from unittest.mock import Mock

import numpy as np
import pydicom
import pytest
from boards import a_few_steps, dashboard
from scans import needs
from scipy.ndimage import median_filter

import ctlab as ct
from ctlab import datasets, papers
from ctlab._support import _download
from ctlab.cli import _preparing, main

DATA = os.environ.get("CTLAB_DATA", "")


@pytest.fixture
def mishaps():
    """How the server answers its next requests: a status and its Retry-After, "cut", or None."""
    return []


@pytest.fixture
def served(tmp_path, monkeypatch, mishaps):
    """The file that a local server hands out in the walnut's place."""
    (file := tmp_path / "file").write_bytes(b"a walnut")

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            if not (mishap := mishaps and mishaps.pop(0)):
                return super().do_GET()
            status, retry_after = (200, None) if mishap == "cut" else mishap
            self.send_response(status)
            self.send_header("Content-Length", "9" if mishap == "cut" else "0")
            if retry_after:
                self.send_header("Retry-After", retry_after)
            self.end_headers()

    server = HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path))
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
    source = datasets._Source("c", ".", digest, "", ("other/1.png", "2.png"))
    monkeypatch.setitem(datasets._SOURCES, "cylinder", source)
    served.with_name("other").mkdir()
    (served.with_name("other") / "1.png").write_bytes(b"first")
    for second, cause in ((None, "HTTP 404"), (b"wrong", "checksum is wrong")):
        if second:
            served.with_name("2.png").write_bytes(second)
        with pytest.raises(OSError, match=cause):
            datasets.fetch("cylinder")
        assert not datasets.is_present("cylinder")
    served.with_name("2.png").write_bytes(b"second")
    assert (datasets.fetch("cylinder") / "2.png").read_bytes() == b"second"
    assert (datasets.fetch("cylinder") / "1.png").read_bytes() == b"first"


@pytest.mark.parametrize(
    ("answers", "pauses", "cause"),
    [
        ([None, (429, "7")], [7], None),
        ([(503, None), (502, "soon"), None, "cut"], [0.25, 0.5, 0.25], None),
        ([(429, "Mon, 01 Jan 2024 00:00:00 GMT")], [0], None),
        ([(429, "in half a minute")], [30], None),
        ([(429, "1")] * 5, [1] * 4, "HTTP 429 Too Many Requests"),
        ([None, (429, "3600")], [], "HTTP 429 .* a pause of 3600 s"),
        ([(429, "70"), None, (429, "70")], [70], "HTTP 429"),
        ([(403, None)], [], "HTTP 403 Forbidden"),
    ],
)
def test_a_busy_host_is_asked_again_when_it_says(
    answers, pauses, cause, served, mishaps, monkeypatch
):
    digest = hashlib.sha256(b"a walnut" * 2).hexdigest()
    source = datasets._Source("c", ".", digest, "", ("file", "twin"))
    monkeypatch.setitem(datasets._SOURCES, "cylinder", source)
    served.with_name("twin").write_bytes(b"a walnut")
    monkeypatch.setattr(_download, "time", clock := Mock())
    date = formatdate(time.time() + 30, usegmt=True)
    mishaps += [(429, date) if a == (429, "in half a minute") else a for a in answers]
    with pytest.raises(OSError, match=cause) if cause else contextlib.nullcontext():
        datasets.fetch("cylinder")
    waited = [call.args[0] for call in clock.sleep.call_args_list]
    assert waited == pytest.approx(pauses, rel=0.2)
    assert (datasets.fetch("cylinder") / "twin").read_bytes() == b"a walnut"  # nothing is lost


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("walnut", marks=needs("walnut")),
        pytest.param("preparing", marks=needs("tooth")),
        pytest.param("low_dose", marks=needs("chest")),
        pytest.param("cylinder", marks=needs("cylinder")),
    ],
)
def test_a_stand_in_lasts_only_until_the_next_panel(name, offline, monkeypatch):
    tries = Mock(wraps=datasets._downloaded)
    monkeypatch.setattr(datasets, "_downloaded", tries)
    panel = dashboard(name)
    for _ in range(2):
        assert "could not be downloaded" in a_few_steps(panel, **panel.values).note
    assert tries.call_count == 1  # a slider never waits for the network again
    monkeypatch.setenv("CTLAB_DATA", DATA)
    panel = dashboard(name)
    assert "could not be downloaded" not in a_few_steps(panel, **panel.values).note


def test_offline_a_download_fails_at_once_and_an_install_says_what_it_lacks(
    served, monkeypatch, capsys
):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(datasets, "_HOST", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setattr(_download, "time", clock := Mock())
        monkeypatch.setattr(datasets, "NAMES", ("walnut",))
        monkeypatch.setattr(_preparing, "_dashboards", list)
        monkeypatch.setattr(_preparing, "_stamp", lambda: None)
        monkeypatch.setattr(papers, "NAMES", ())
        assert main(["check", "--prepare"]) == 0
    said = capsys.readouterr().out
    assert "could not be downloaded (no connection)" in said and not clock.sleep.called
    assert re.search("WARNING +data +could not be fetched: walnut", said)


@needs("cylinder")
def test_the_cylinders_beads_are_in_place_and_a_prior_predicts_the_views_left_out():
    with pytest.warns(UserWarning, match="do not fall to air") as caught:  # its struts do not
        whole = datasets.cylinder(check=True)
    assert len(caught) == 1 and whole.roll_deg == pytest.approx(-0.8, abs=0.15)
    scan, used = whole.binned(4), np.arange(90) % 5 == 0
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
    datasets._chest_slice.cache_clear()
    assert "could not be downloaded" in datasets.patient().credit


def test_the_simulated_counts_have_their_axis_and_dead_column_found():
    scan = ct.load_scan(datasets.simulated_raw())
    assert scan.axis == pytest.approx(133.5, abs=0.25)
    assert "Repaired faulty column 90." in scan.report
