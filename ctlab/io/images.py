"""Any picture as an array, to serve as a phantom."""

from .._support import _checks, _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Image
from ._files import FileError, PathLike, as_file_error, as_path, format_of, reading
from ._formats import _named
from ._projections import one_row
from ._stack import Request


def load_image(path: PathLike, *, frame: int | None = None) -> Image:
    """A 2-D float32 array from DICOM, PNG, JPEG, TIFF, NPY, or an NPZ written by `save`.

    DICOM is in Hounsfield units, and is resampled if its pixels are not square. Other pictures
    give the grey that they show: colours become their luminance, and what is transparent is 0.
    ``frame`` chooses from a TIFF stack or a multi-frame DICOM file, which otherwise gives its
    middle one and a warning.
    """
    from ._formats import _pictures

    path, doubt = as_path(path), None
    format = format_of(path)
    frame = None if frame is None else _checks.count("frame", frame, least=0)
    with reading(path, format):
        if format == "DICOM":
            from ._formats._dicom import Dicom

            frames = (dicom := Dicom(path)).shape[0]
            if frame is None and frames > 1:
                doubt = _findings.warning(
                    "several-frames",
                    f"{path.name} holds {frames} frames. This is the middle one; ",
                    Argument("frame", ...),
                    " chooses.",
                    cure={"frame": ...},
                )
            with as_file_error():
                frame = frames // 2 if frame is None else _checks.index("frame", frame, frames)
            values = dicom.image(frame)
        elif format in ("PNG", "JPEG", "TIFF"):
            values = _pictures.picture(path, frame)
        elif format in ("NPY", "NPZ"):
            array = _named.npy(path) if format == "NPY" else _named.npz(path).get("image")
            if array is None or len(array.shape) != 2 or frame:
                raise FileError("holds no single 2-D image (in an NPZ it must be named 'image').")
            values = one_row(array, Request()).values
        else:
            raise FileError("is not an image in DICOM, PNG, JPEG, TIFF, NPY or NPZ format.")
    if doubt:
        _doubts.warn(doubt)
    try:
        return _checks.image(path.name, values)
    except _checks.NotFiniteError as error:  # as plain text, since a file's name is no argument
        raise _checks.NotFiniteError(str(error)) from None


def dicom_pixel_size(path: PathLike, *, frame: int = 0) -> float:
    """The side, in mm, of the pixels that `load_image` gives for a DICOM file."""
    from ._formats._dicom import Dicom

    path, frame = as_path(path), _checks.count("frame", frame, least=0)
    with reading(path, format_of(path)):
        if not (spacing := Dicom(path).spacing(frame)):
            raise FileError("does not give its pixel spacing.")
    return min(spacing)
