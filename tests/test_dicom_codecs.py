"""JPEG and JPEG-LS in DICOM give the stored values or an error, and need nothing under the GPL."""

import re
import struct
import tomllib
from importlib import metadata
from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
from packaging.requirements import Requirement
from PIL import Image
from pydicom import uid
from pydicom.data import get_testdata_file
from pydicom.encaps import encapsulate
from pydicom.pixels import get_decoder

import ctlab as ct

SHAPE = (24, 40)
END = b"\xff\xd9"


def picture(bits, *colours, seed=0):
    """A ramp with noise, which reaches both ends of its range."""
    ramp = np.add.outer(np.arange(SHAPE[0]), np.arange(SHAPE[1]))
    values = (ramp.T + 9 * np.random.default_rng(seed).random((*colours, *SHAPE[::-1]))).T
    values = np.round((values - values.min()) / np.ptp(values) * (2**bits - 1))
    return values.astype("u1" if bits <= 8 else "u2", order="C")


def segment(marker, content):
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


def by_the_standard(values, bits, predictor=1, shift=0, restart=0, symbols=17):
    """Lossless JPEG as in annex H of T.81, with 5-bit codes. ``restart`` counts rows."""
    values, (rows, columns) = values.astype(int) >> shift, values.shape
    intervals = []
    for block in np.split(values, rows // (restart or rows)):
        left, above, corner = (np.roll(block, step, (0, 1)) for step in ((0, 1), (1, 0), (1, 1)))
        guess = [
            *(left, above, corner, left + above - corner),
            *(left + (above - corner) // 2, above + (left - corner) // 2, (left + above) // 2),
        ][predictor - 1].copy()
        guess[0], guess[1:, 0], guess[0, 0] = left[0], block[:-1, 0], 2 ** (bits - shift - 1)
        code = ""
        for difference in ((block - guess + 32767) % 65536 - 32767).ravel().tolist():
            size = difference.bit_length()
            code += f"{size:05b}"
            if 0 < size < 16:
                code += f"{(difference - (difference < 0)) % 2**size:0{size}b}"
        code += "1" * (-len(code) % 8)
        intervals.append(int(code, 2).to_bytes(len(code) // 8).replace(b"\xff", b"\xff\0"))
    marked = (bytes([0xFF, 0xD0 + k % 8]) + data for k, data in enumerate(intervals[1:]))
    return (
        b"\xff\xd8"
        + segment(0xC3, struct.pack(">BHH4B", bits, rows, columns, 1, 1, 0x11, 0))
        + segment(0xC4, bytes([0, 0, 0, 0, 0, symbols, *[0] * 11, *range(symbols)]))
        + segment(0xDD, struct.pack(">H", restart * columns))
        + segment(0xDA, bytes([1, 1, 0, predictor, 0, shift]))
        + b"".join([intervals[0], *marked, END])
    )


CODECS = {  # a transfer syntax, an encoder, and the largest error in 12 bits
    "lossless": (uid.JPEGLosslessSV1, by_the_standard, 0),
    "lossy": (
        uid.JPEGExtended12Bit,
        lambda values, bits: imagecodecs.jpeg8_encode(values, 100, bitspersample=bits),
        2,
    ),
    "LS": (uid.JPEGLSLossless, lambda values, _: imagecodecs.jpegls_encode(values), 0),
    "near LS": (uid.JPEGLSNearLossless, lambda values, _: imagecodecs.jpegls_encode(values, 3), 3),
}


@pytest.fixture
def dicom(tmp_path):
    def write(syntax, streams, bits, packing=None, **attributes):
        data = pydicom.Dataset()
        data.file_meta = pydicom.dataset.FileMetaDataset()
        data.file_meta.TransferSyntaxUID = syntax
        data.SOPClassUID, data.SOPInstanceUID = uid.SecondaryCaptureImageStorage, "1.2.3"
        data.NumberOfFrames, (data.Rows, data.Columns) = len(streams), SHAPE
        data.BitsAllocated, data.BitsStored = 8 if bits <= 8 else 16, bits
        data.PixelRepresentation, data.SamplesPerPixel = 0, 1
        data.PhotometricInterpretation = "MONOCHROME2"
        data.update(attributes)
        data.add_new("PixelData", "OB", encapsulate(list(map(bytes, streams)), **packing or {}))
        data.save_as(path := tmp_path / "a.dcm", enforce_file_format=True)
        return path

    return write


@pytest.mark.parametrize("predictor", range(1, 8))
@pytest.mark.parametrize(("bits", "shift", "restart"), [(8, 0, 0), (13, 2, 0), (16, 0, 2)])
def test_lossless_jpeg(predictor, bits, shift, restart, dicom):
    stream = by_the_standard(values := picture(bits), bits, predictor, shift, restart)
    image = ct.load_image(dicom(uid.JPEGLossless, [stream], bits))
    np.testing.assert_array_equal(image, values >> shift << shift)


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize(("bits", "allocated"), [(8, 8), (8, 16), (12, 16)])
def test_grey(codec, bits, allocated, dicom):
    syntax, encode, error = CODECS[codec]
    path = dicom(syntax, [encode(values := picture(bits), bits)], bits, BitsAllocated=allocated)
    np.testing.assert_allclose(ct.load_image(path), values, rtol=0, atol=error)


@pytest.mark.parametrize(
    ("codec", "bits", "coded"),
    [("lossless", *n) for n in ((7, 7), (12, 12), (12, 16), (16, 16))]
    + [("LS", *n) for n in ((8, 8), (12, 16), (16, 16))],
)
def test_signed_values(codec, bits, coded, dicom):
    syntax, encode, _ = CODECS[codec]
    values = (unsigned := picture(bits)).astype(int) - 2 ** (bits - 1)
    stream = encode((values % 2**coded).astype(unsigned.dtype), coded)
    image = ct.load_image(dicom(syntax, [stream], bits, PixelRepresentation=1))
    np.testing.assert_array_equal(image, values)


@pytest.mark.parametrize("planar", [0, 1])
@pytest.mark.parametrize("kind", ["RGB", "YBR_FULL", "YBR_FULL_422", "lossless", "LS"])
def test_colours_are_converted_once(kind, planar, dicom, tmp_path):
    colours = (picture(8, 3) * [1, 0.6, 0.2]).astype("u1")
    Image.fromarray(colours).save(tmp_path / "a.png")
    if kind == "LS":
        syntax, stream, error = uid.JPEGLSLossless, imagecodecs.jpegls_encode(colours), 0
    elif kind == "lossless":
        syntax, stream, error = uid.JPEGLossless, imagecodecs.jpeg8_encode(colours, lossless=1), 0
    else:
        options = {"keep_rgb": kind == "RGB", "subsampling": int("422" in kind), "quality": 100}
        Image.fromarray(colours).save(file := BytesIO(), "JPEG", **options)
        syntax, stream, error = uid.JPEGBaseline8Bit, file.getvalue(), 5
    about = {"SamplesPerPixel": 3, "PlanarConfiguration": planar}
    path = dicom(syntax, [stream], 8, PhotometricInterpretation=kind if error else "RGB", **about)
    np.testing.assert_allclose(ct.load_image(path), ct.load_image(tmp_path / "a.png"), atol=error)


@pytest.mark.parametrize("codec", ["lossless", "LS"])
@pytest.mark.parametrize("table", [True, False])
@pytest.mark.parametrize("fragments", [1, 3])
def test_frames(codec, table, fragments, dicom):
    syntax, encode, _ = CODECS[codec]
    frames = [picture(12, seed=seed) for seed in range(3)]
    packing = {"has_bot": table, "fragments_per_frame": fragments}
    path = dicom(syntax, [encode(frame, 12) for frame in frames], 12, packing)
    np.testing.assert_array_equal([ct.load_image(path, frame=k) for k in range(3)], frames)


def with_the_height_last(stream):
    start = re.search(rb"\xff[\xc1\xc3\xf7]\0\x0b", stream).start() + 5
    height = stream[start : start + 2]
    return stream[:start] + b"\0\0" + stream[start + 2 : -2] + segment(0xDC, height) + END


QUIRKS = {
    "no end": lambda stream: stream[:-2],
    "junk after the end": lambda stream: stream + b"\xff\xc3junk",
    "zeros before the end": lambda stream: stream[:-2] + bytes(9) + END,
    "fill bytes": lambda stream: stream[:2] + b"\xff" + stream[2:-2] + b"\xff\xff" + END,
    "markers in a comment": lambda s: s[:2] + segment(0xFE, b"\xff\xc0" + END) + s[2:],
    "height last": with_the_height_last,
}


@pytest.mark.parametrize("codec", ["lossless", "lossy", "LS"])
@pytest.mark.parametrize("quirk", QUIRKS)
def test_what_encoders_really_write(codec, quirk, dicom):
    _, encode, error = CODECS[codec]
    stream = QUIRKS[quirk](bytes(encode(values := picture(12), 12)))
    path = dicom(uid.JPEGLossless, [stream], 12)  # the wrong syntax, for two of them
    np.testing.assert_allclose(ct.load_image(path), values, rtol=0, atol=error)


def test_a_huffman_table_may_hold_symbols_that_cannot_occur(dicom):
    stream = by_the_standard(values := picture(16), 16, symbols=24)
    np.testing.assert_array_equal(ct.load_image(dicom(uid.JPEGLossless, [stream], 16)), values)


def test_one_component_may_be_called_interleaved(dicom):
    stream = bytearray(imagecodecs.jpegls_encode(values := picture(16)))
    stream[stream.index(b"\xff\xda\0\x08") + 8] = 1
    np.testing.assert_array_equal(ct.load_image(dicom(uid.JPEGLSLossless, [stream], 16)), values)


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("end", [b"", END])
def test_a_cut_frame_is_refused(codec, end, dicom):
    syntax, encode, _ = CODECS[codec]
    stream = bytes(encode(picture(12), 12))
    for length in np.linspace(10, len(stream) - 8, 12, dtype=int):
        with pytest.raises(ValueError, match="damaged or cut short"):
            ct.load_image(dicom(syntax, [stream[:length] + end], 12))


def test_a_frame_that_is_cut_at_a_restart_is_refused(dicom):
    stream = by_the_standard(picture(12), 12, restart=2)
    for found in re.finditer(rb"\xff[\xd0-\xd7]", stream):
        with pytest.raises(ValueError, match="ends before its last pixel"):
            ct.load_image(dicom(uid.JPEGLossless, [stream[: found.start()] + END], 12))


def test_a_frame_must_be_what_the_file_says(dicom):
    stream = by_the_standard(picture(12), 12)
    with pytest.raises(ValueError, match="more than 8 bits"):
        ct.load_image(dicom(uid.JPEGLossless, [stream], 8))
    huge = stream.replace(struct.pack(">HH", *SHAPE), struct.pack(">HH", 60000, 60000), 1)
    with pytest.raises(ValueError, match="wrong size, 60000 × 60000"):
        ct.load_image(dicom(uid.JPEGLossless, [huge], 12))


@pytest.mark.parametrize("wrapping", ["j2k", "jp2"])
@pytest.mark.parametrize("signed", [0, 1])
def test_jpeg_2000_that_is_labelled_as_jpeg(wrapping, signed, dicom):
    values = picture(12).astype("i2") - 2048 if signed else picture(12)
    stream = imagecodecs.jpeg2k_encode(values, codecformat=wrapping, reversible=True)
    path = dicom(uid.JPEGLosslessSV1, [stream], 16, PixelRepresentation=signed)
    np.testing.assert_array_equal(ct.load_image(path), values)
    with pytest.raises(ValueError, match="wrong size, 24 × 40 × 1"):
        ct.load_image(dicom(uid.JPEGLosslessSV1, [stream], 16, Rows=12))


def test_another_encoders_file():
    coded, plain = (
        ct.load_image(get_testdata_file(f"MR_small{name}.dcm", download=False))
        for name in ("_jpeg_ls_lossless", "")
    )
    np.testing.assert_array_equal(coded, plain)


def test_other_plug_ins_neither_decode_for_ctlab_nor_lose_their_place(dicom, monkeypatch):
    blank = {"other": lambda stream, runner: bytes(2 * runner.rows * runner.columns)}
    monkeypatch.setattr(get_decoder(uid.JPEGLossless), "_available", blank)
    path = dicom(uid.JPEGLossless, [by_the_standard(values := picture(12), 12)], 12)
    np.testing.assert_array_equal(ct.load_image(path), values)
    assert not pydicom.dcmread(path).pixel_array.any()


def test_no_requirement_declares_the_gpl():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    waiting = [(line, "") for line in project["project"]["dependencies"]]
    seen, licences = set(), {}
    while waiting:
        line, extra = entry = waiting.pop()
        wanted = Requirement(line)
        if entry in seen or (wanted.marker and not wanted.marker.evaluate({"extra": extra})):
            continue
        seen.add(entry)
        about = metadata.metadata(wanted.name)
        needs = about.get_all("Requires-Dist", [])
        waiting += [(need, extra) for need in needs for extra in ("", *wanted.extras)]
        # Beyond its first line, the free text may quote the licences of bundled libraries.
        licences[wanted.name] = [
            *(text.partition("\n")[0] for text in about.get_all("License", [])),
            *about.get_all("License-Expression", []),
            *(text for text in about.get_all("Classifier", []) if text.startswith("License")),
        ]
    assert "llvmlite" in licences  # numba's own requirement
    gpl = re.compile(r"\bA?GPL|GNU (Affero )?General Public")
    assert not {name: texts for name, texts in licences.items() if gpl.search(" ".join(texts))}
