"""A pydicom plug-in that decodes JPEG and JPEG-LS with imagecodecs' libjpeg-turbo and CharLS.

It gives the samples as they are stored. Their signs and colours are left to pydicom.
"""

import contextlib
import re
import struct
from collections.abc import Iterator

import imagecodecs
import numpy as np
from pydicom import uid
from pydicom.pixels import get_decoder
from pydicom.pixels.decoders.base import DecodeRunner

from ..._support._arrays import Array

_NAME = "ctlab"
_SYNTAXES = (
    uid.JPEGBaseline8Bit,
    uid.JPEGExtended12Bit,
    uid.JPEGLossless,
    uid.JPEGLosslessSV1,
    uid.JPEGLSLossless,
    uid.JPEGLSNearLossless,
)
DECODER_DEPENDENCIES = dict.fromkeys(_SYNTAXES, ("imagecodecs",))

# Within coded data, 0xFF is followed by less than 0xC0, or by a restart marker (0xD0 to 0xD7).
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")
_START, _END = b"\xff\xd8", b"\xff\xd9"
_2000 = b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  "  # how JPEG 2000 starts: bare, and in a JP2 box
_TABLES, _SCAN, _LINES, _HIERARCHY = 0xC4, 0xDA, 0xDC, 0xDE  # the markers DHT, SOS, DNL and DHP
_LOSSLESS, _JPEG_LS = 0xC3, 0xF7  # these, and the next, are the markers of a frame's header
_HUFFMAN, _ARITHMETIC = (0xC0, 0xC1, 0xC2, _LOSSLESS), (0xC9, 0xCA)
_MORE_DATA = b"".join(b"\xa5" * 32 + bytes([0xFF, 0xD0 + k % 8]) for k in range(9))


def plugin_for(syntax: str) -> str:
    """The ``decoding_plugin`` to ask pydicom for; "" leaves the choice to it.

    The plug-in goes last on pydicom's list, so other code meets it only where all others fail.
    """
    if not is_available(syntax):
        return ""
    if _NAME not in (decoder := get_decoder(syntax)).available_plugins:
        decoder.add_plugin(_NAME, (__name__, decode.__name__))
    return _NAME


def is_available(syntax: str) -> bool:
    return syntax in _SYNTAXES


def decode(stream: bytes, runner: DecodeRunner) -> bytes:
    """One frame. The stream says how it is coded, since a transfer syntax may be wrong."""
    size = runner.rows * runner.columns, runner.samples_per_pixel
    values = (_jpeg_2000 if stream.startswith(_2000) else _decoded)(stream, *size)
    stored = np.dtype(f"<u{runner.pixel_dtype.itemsize}")
    if values.max() > np.iinfo(stored).max:
        raise ValueError(f"a frame has more than {runner.bits_allocated} bits")
    runner.set_option("planar_configuration", 0)
    return values.astype(stored, copy=False).tobytes()


def _jpeg_2000(stream: bytes, *size: int) -> Array:
    """Its header has the width and the height, and later the number of components."""
    start = stream.index(_2000[0])
    columns, rows, left, top, samples = struct.unpack_from(">4I16xH", stream, start + 8)
    _check_size(rows - top, columns - left, samples, size)
    return imagecodecs.jpeg2k_decode(stream)


def _check_size(rows: int, columns: int, samples: int, due: tuple[int, ...]) -> None:
    if (rows * columns, samples) != due:
        raise ValueError(f"a frame has the wrong size, {rows} × {columns} × {samples}")


def _decoded(stream: bytes, *size: int) -> Array:
    segments = list(_segments(stream))
    frames = [part for part in segments if part[1] in (*_HUFFMAN, *_ARITHMETIC, _JPEG_LS)]
    if len(frames) != 1 or any(part[1] == _HIERARCHY for part in segments):
        raise ValueError("no JPEG frame of a kind that DICOM allows")
    header = frames[0]
    stream = _START + b"".join(_conformed(segments, header))
    rows, columns, samples = struct.unpack_from(">HHB", header, 5)
    _check_size(rows, columns, samples, size)
    values = _jpeg_ls(stream) if header[1] == _JPEG_LS else _jpeg(stream, samples)
    # libjpeg-turbo fills in what a cut stream lacks. Only then can further data change the image.
    if header[1] in _HUFFMAN and not np.array_equal(values, _jpeg(stream + _MORE_DATA, samples)):
        raise ValueError("a frame ends before its last pixel")
    return values


def _jpeg(stream: bytes, samples: int) -> Array:
    colours = "RGB" if samples == 3 else None  # the same in and out, so that none is converted
    return imagecodecs.jpeg8_decode(stream + _END, colorspace=colours, outcolorspace=colours)


def _jpeg_ls(stream: bytes) -> Array:
    """CharLS refuses zeros that pad the data, but the data's own last three bytes may be zeros."""
    bare = len(stream.rstrip(b"\0"))
    for end in range(min(bare + 3, len(stream)), bare, -1):
        with contextlib.suppress(imagecodecs.JpeglsError):
            return imagecodecs.jpegls_decode(stream[:end] + _END)
    return imagecodecs.jpegls_decode(stream[:bare] + _END)


def _segments(stream: bytes) -> Iterator[bytearray]:
    """Each marker between the start and the end, with its parameters and a scan's coded data."""
    found = _MARKER.search(stream, stream.find(_START) + 2)
    while found and found[0] != _END:
        start, end = found.span()
        end += int.from_bytes(stream[end : end + 2])
        found = _MARKER.search(stream, end)
        if stream[start + 1] == _SCAN:
            yield bytearray(stream[start : found.start() if found else None].rstrip(b"\xff"))
        else:
            yield bytearray(stream[start:end])


def _conformed(segments: list[bytearray], header: bytearray) -> list[bytearray]:
    """Mend, in place, what some encoders write and these decoders refuse. No value changes."""
    for part in segments:
        if part[1] == _LINES:  # the height comes after the data
            header[5:7] = part[-2:]
        elif part[1] == _SCAN and header[1] == _JPEG_LS and part[4] == part[8] == 1:
            part[8] = 0  # one component, interleaved by lines, is one that is not interleaved
        elif part[1] == _TABLES and header[1] == _LOSSLESS:
            start = 4
            while start < len(part):  # a table: its name, 16 counts, and that many symbols
                symbols = slice(start + 17, start + 17 + sum(part[start + 1 : start + 17]))
                part[symbols] = bytes(min(n, 16) for n in part[symbols])  # no more can be in use
                start = symbols.stop
    return [part for part in segments if part[1] != _LINES]
