"""The folders of laboratory scanners, and DICOM series. Only the names of the keys are real."""

import numpy as np
import pydicom
import pytest
import tifffile
from scans import cone, quietly
from test_all_rows import SOLID
from test_layouts import dicom

import ctlab as ct
from ctlab.io import read_raw

# The source is level with row 7.5 of 20, and the axis is at column 13.5 of 32.
CONE = cone(24, 24, detectors=32, rows=20, detector_offset=4.0, row_offset=4.0)
LENGTHS = {name: getattr(CONE, name) for name in ("source_origin", "source_detector", "row_offset")}
LENGTHS |= {"detector_pitch": 2, "row_pitch": 2}
ANGLES = np.arange(25) * 15.0  # with the one more that scanners write
VIEWS = np.round(5e4 * np.exp(-SOLID.project(CONE) / 4)).astype("u2")[[*range(24), 0]]

NIKON = """[XTekCT]
Name=bolt 7
InputSeparator=_
SrcToObject=48.0
SrcToDetector=96.0
DetectorPixelsX=32
DetectorPixelsY=20
DetectorPixelSizeX=2.0
DetectorPixelSizeY=2.0
DetectorOffsetY=-4.0
ObjectOffsetX=-2.0
ObjectTilt=0.0
VoxelSizeX=1.0
Units=mm
Projections=24
InitialAngle=0
AngularStep=-15
WhiteLevel=50000
"""
PHOENIX = """[General]
Comment=100% µCT
[CalibValue]
NumberImages=18
[Geometry]
FDD=96.0
FOD=48.0
VoxelSizeX=1.0
CalibValue=-2.0
cx=15.5
cy=7.5
Tilt=-0.0004
[CT]
NumberImages=24
RotationSector=360.0
[Trajectory]
Active=0
[Image]
DimX=32
DimY=20
FreeRay=50000
[CalibImages]
GainImg=D:\\bolt 7_bright_90uA.tif
[Detector]
PixelsizeX=1.0
Binning=1
"""
SKYSCAN = """[System]
Camera Pixel Size (µm)=  1000.0
[Acquisition]
Filename Prefix=bolt 7
Number Of Files=   25
Number Of Rows=   20
Number Of Columns=   32
Camera binning=2x2
Optical Axis (line)=  11.5
Object to Source (mm)=48.000
Camera to Source (mm)=96.000
Image Pixel Size (um)=1000.0
Reference Intensity=50000
Rotation Step (deg)=15.000
Rotation Direction=CC
Scanning Trajectory=ROUND
[File name convention]
Filename Prefix=bolt 7_rec
"""
MAKERS = {  # the file's name and text, the views' names, and the first one's number
    "nikon": ("bolt 7.xtekct", NIKON, "bolt 7_{:04}.tif", 1),
    "phoenix": ("bolt 7.pca", PHOENIX, "bolt 7{:05}.tif", 1),
    "skyscan": ("bolt 7.log", SKYSCAN, "bolt 7{:08}.tif", 0),
}


def scanned(folder, maker, old="", new="", views=VIEWS, lost=(), encoding="latin-1"):
    """Write a scan, with one change to its parameter file, and give that file."""
    name, text, pattern, first = MAKERS[maker]
    assert old in text
    for k in {*range(len(views))} - {*lost}:
        tifffile.imwrite(folder / pattern.format(first + k), views[k])
    (folder / name).write_text(text.replace(old, new), encoding, newline="\r\n")
    return folder / name


def doubts(raw):
    return {finding.code: finding for finding in raw.report if finding.severity == "warning"}


def check(raw, angles=ANGLES, **changes):
    np.testing.assert_allclose(raw.geometry["angles_deg"], angles)
    assert {name: raw.geometry[name] for name in LENGTHS} == pytest.approx(LENGTHS | changes)


@pytest.mark.parametrize("maker", MAKERS)
def test_a_folder_needs_nothing_else_whatever_lies_in_it(maker, tmp_path):
    file = scanned(tmp_path, maker)
    (slices := tmp_path / "bolt 7_Rec").mkdir()
    (slices / "bolt 7_rec.log").write_text(SKYSCAN, "latin-1")
    for k in range(30):
        tifffile.imwrite(slices / f"bolt 7_{k:04}.tif", VIEWS[0, :9])
    (tmp_path / f"bolt 7_01{file.suffix}").write_bytes(file.read_bytes())
    (tmp_path / "copy.log").write_text("[start]\n25 files copied\n")
    stray = "bolt 7_bright_40uA.tif" if maker == "phoenix" else "bolt 7_arc.tif"
    tifffile.imwrite(tmp_path / stray, VIEWS[0, :5])
    for path in (tmp_path, file):
        check(raw := read_raw(path))
        assert (raw.flat, raw._stated_by, doubts(raw)) == (5e4, file.name, {})
        assert raw.geometry.get("detector_offset") == (None if maker == "skyscan" else 4)
        assert {"angles_deg", "row_offset"} <= set(raw._unsigned)
    with pytest.raises(ValueError, match="in other files"):
        read_raw(file, follow_links=False)


def test_a_scanners_folder_gives_the_scan(tmp_path):
    scan = quietly(ct.load_scan, scanned(tmp_path, "phoenix").parent, row="all")
    assert (scan.axis, scan.geometry.row_offset) == pytest.approx((13.5, 4), abs=0.3)
    np.testing.assert_allclose(scan.sinogram[:24], SOLID.project(CONE) / 4, atol=1e-3)


def test_the_data_decide_a_sign_and_an_argument_overrules_the_file(tmp_path):
    file = scanned(tmp_path, "nikon", "Step=-15", "Step=15")
    g = quietly(ct.load_scan, file, row="all", roll_deg=0).geometry
    np.testing.assert_allclose(g.angles_deg, ANGLES)
    np.testing.assert_allclose(quietly(ct.load_scan, file, row=13).geometry.angles_deg, ANGLES)
    given = {"row": 8, "roll_deg": 0, "angles_deg": ANGLES, "source_origin": 48}
    quietly(ct.load_scan, file, **given)
    with pytest.warns(UserWarning, match="source_origin was used as given.*which has 48"):
        assert ct.load_scan(file, **given | {"source_origin": 50}).geometry.source_origin == 50


@pytest.mark.parametrize(
    ("maker", "old", "new", "encoding"),
    [
        ("nikon", ".0\n", ",0\n", "utf-16"),
        ("nikon", "SrcToObject=48.0", " srctoobject = 48\nSRCTOOBJECT=48.0", "utf-8-sig"),
        ("phoenix", "VoxelSizeX=1.0", "VoxelSizeX=", "utf-8"),
        ("skyscan", "Image Pixel Size (um)=1000.0\n", "", "utf-16-le"),
    ],
)
def test_other_ways_to_write_it(maker, old, new, encoding, tmp_path):
    check(read_raw(scanned(tmp_path, maker, old, new, encoding=encoding)))


def test_units_signs_and_a_horizontal_axis(tmp_path):
    raw = read_raw(scanned(tmp_path, "nikon", "Units=mm", "Units=cm"))
    check(raw, **{name: 10 * value for name, value in LENGTHS.items()})
    file = scanned(tmp_path, "nikon", "SizeY=2.0", "SizeY=3.0")
    raw = read_raw(file, rotation_axis="horizontal")
    assert (raw.geometry["detector_pitch"], raw.geometry["row_pitch"], doubts(raw)) == (3, 2, {})
    check(read_raw(scanned(tmp_path, "skyscan", "=CC", "=CW")), -ANGLES)
    with pytest.raises(ValueError, match=r"several scans.*bolt 7\.log"):
        read_raw(tmp_path)


@pytest.mark.parametrize(
    ("name", "head", "line"),
    [
        ("_ctdata.txt", "Projections\tFrames\n24\t1\nProjection\tAngle(deg)\t", "\t{}\t"),
        ("bolt 7.ang", "Proj\tAngle(deg)", ":\t{}"),
    ],
)
def test_each_view_has_the_angle_of_its_number(name, head, line, tmp_path):
    file = scanned(tmp_path, "nikon", lost=[0, 5])
    check(raw := read_raw(tmp_path), np.delete(ANGLES, [0, 5]))
    assert "numbers 1, 6." in doubts(raw)["missing-views"]
    rows = [str(k + 1) + line.format(f"{15 * k + 0.25:08.4f}") for k in range(24)]
    (tmp_path / name).write_text("\n".join([head, *rows]))
    check(read_raw(tmp_path), -np.delete(ANGLES, [0, 5]) - 0.25)
    file.write_text(NIKON.replace("SrcToObject", "Src"))
    assert "no value for SrcToObject" in doubts(read_raw(tmp_path))["faulty-file"]
    file.write_text(NIKON)
    (tmp_path / name).unlink()
    (tmp_path / "_ctdata.txt").touch()
    assert "_ctdata.txt" in doubts(read_raw(tmp_path))["faulty-file"]


@pytest.mark.parametrize(
    ("maker", "old", "new", "words"),
    [
        ("nikon", "SrcToObject=48.0\n", "", "no value for SrcToObject"),
        ("nikon", "Units=mm", "Units=yd", "Units=yd"),
        ("phoenix", "FOD=48.0", "FOD=480", "FDD=96.0, which is under FOD"),
        ("phoenix", "FOD=48.0", "FOD=48\nFOD=50", "several values for FOD"),
        ("skyscan", "=15.000", "=1S", r"Rotation Step \(deg\)=1S"),
    ],
)
def test_a_faulty_key_is_named_and_is_no_bar_to_arguments(maker, old, new, words, tmp_path):
    file = scanned(tmp_path, maker, old, new)
    with pytest.raises(ValueError, match=f"{file.name}.*{words}"):
        read_raw(tmp_path)
    scan = ct.load_scan(tmp_path, angles_deg=ANGLES, axis=13.5, check=False)
    assert isinstance(scan.geometry, ct.ParallelBeam)
    assert not doubts(scan)


@pytest.mark.parametrize(
    ("maker", "old", "new", "code"),
    [
        ("nikon", "ObjectTilt=0.0", "ObjectTilt=30", "not-applied"),
        ("phoenix", "Active=0", "Active=1", "not-applied"),
        ("skyscan", "ROUND", "SPIRAL", "not-applied"),
        ("skyscan", "Size (um)=1000.0", "Size (um)=1500", "file-disagrees"),
        ("phoenix", "NumberImages=24", "NumberImages=12", "file-disagrees"),
        ("phoenix", "FreeRay=50000", "FreeRay=65000", "file-disagrees"),
        ("phoenix", "FreeRay=50000", "FreeRay=4000", None),
    ],
)
def test_what_is_not_applied_or_does_not_agree(maker, old, new, code, tmp_path):
    raw = read_raw(scanned(tmp_path, maker, old, new))
    assert list(doubts(raw)) == ([code] if code else [])
    assert (raw.flat is None) == ("FreeRay" in old)


def test_pictures_that_were_binned_cropped_or_renamed(tmp_path):
    raw = read_raw(scanned(tmp_path, "skyscan", views=VIEWS[:, 4:-4, 12:20]))
    check(raw)
    assert raw.flat == 5e4  # no air is left to tell it
    assert "cropped" in doubts(raw)["file-disagrees"]
    raw = read_raw(scanned(tmp_path, "skyscan", "=bolt 7", "=nut", views=VIEWS[:, ::2, ::2]))
    assert raw.geometry["detector_pitch"] == 4
    assert "binned by 2" in doubts(raw)["file-disagrees"]
    np.testing.assert_allclose(raw.geometry["angles_deg"], ANGLES)


C_ARM = {"SOPClassUID": pydicom.uid.XRayAngiographicImageStorage, "RescaleIntercept": 0}
C_ARM |= {"DistanceSourceToPatient": 48, "DistanceSourceToDetector": 96}


@pytest.mark.parametrize(
    ("increments", "orientation", "angles"),
    [
        ([0, 1, 3, 6, 9, 11], ["L", "F"], [10, 9, 7, 4, 1, -1]),
        ([0, 1, 2, 3, 3, 2], ["L", "F"], [10, 9, 7, 4, 1, -1]),
        ([2] * 6, ["R", "F"], [-10, -8, -6, -4, -2, 0]),
    ],
)
def test_the_angles_of_a_c_arm(increments, orientation, angles, tmp_path):
    about = {"PositionerPrimaryAngleIncrement": increments, "PatientOrientation": orientation}
    raw = read_raw(dicom(tmp_path / "a", VIEWS[:6], PositionerPrimaryAngle=-10, **C_ARM, **about))
    np.testing.assert_allclose(raw.geometry["angles_deg"], angles)
    assert raw._unsigned == ("angles_deg",)


def test_a_folder_with_a_dicom_file_for_each_view(tmp_path):
    def write(k, **changes):
        about = {"InstanceNumber": k + 1, "PositionerPrimaryAngle": 15 * k}
        dicom(tmp_path / f"{5 * k % 7}FF{k}", VIEWS[k], **C_ARM | about | changes)

    for k in (kept := [0, 1, 2, 4, 5]):
        write(k)
    dicom(tmp_path / "flat.dcm", 0 * VIEWS[0] + 50001, **C_ARM)
    raw = read_raw(tmp_path, row="all")
    np.testing.assert_array_equal(raw.values, VIEWS[kept])
    np.testing.assert_array_equal(raw.geometry["angles_deg"], ANGLES[kept])
    np.testing.assert_array_equal(raw._numbers - 1, kept)
    assert (raw.geometry["source_origin"], raw.flat.min(), doubts(raw)) == (48, 50001, {})
    write(4, DistanceSourceToPatient=60)
    assert "vary" in doubts(read_raw(tmp_path))["not-applied"]
    for changes, words in (
        ({"SeriesInstanceUID": "1.2.3"}, "2 DICOM series"),
        ({"InstanceNumber": 1}, "InstanceNumber"),
        ({"PositionerPrimaryAngle": None, "ImagePositionPatient": [0, 0, 1]}, "slices"),
    ):
        write(4, **changes)
        with pytest.raises(ValueError, match=words):
            read_raw(tmp_path)
