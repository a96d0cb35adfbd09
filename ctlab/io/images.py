"""Any picture as an array, to serve as a phantom."""

from pathlib import Path

from .. import _checks
from .._arrays import Image
from . import _named
from ._files import FileError, PathLike, as_path, check_size, format_of, numbers, reading


def load_image(path: PathLike) -> Image:
    """A 2-D float32 array from DICOM, PNG, JPEG, TIFF, NPY, or an NPZ written by `save`.

    DICOM is in Hounsfield units. Other values are as stored, and colours become their luminance.
    """
    from . import _pictures

    path = as_path(path)
    format = format_of(path)
    with reading(path, format):
        if format == "DICOM":
            values = _dicom(path)
        elif format in ("PNG", "JPEG"):
            values = _pictures.picture(path)
        elif format == "TIFF":
            values = _pictures.tiff_picture(path)
        elif format in ("NPY", "NPZ"):
            array = _named.npy(path) if format == "NPY" else _named.npz(path).get("image")
            if array is None or len(array.shape) != 2:
                raise FileError("holds no 2-D image (in an NPZ it must be named 'image').")
            values = _named.one_row(array, None)[0]
        else:
            raise FileError("is not an image in DICOM, PNG, JPEG, TIFF, NPY or NPZ format.")
    return _checks.image(path.name, values)


def _dicom(path: Path) -> Image:
    import pydicom
    from pydicom.pixels import apply_modality_lut

    from ._pictures import _grey

    data = pydicom.dcmread(path, defer_size=1024, force=True)
    if "Rows" not in data or not any("PixelData" in name for name in data.dir()):
        raise FileError("holds no DICOM image; it may be cut short, or another kind of file.")
    if (frames := int(data.get("NumberOfFrames") or 1)) > 1:
        raise FileError(f"holds {frames} frames, where one slice is due.")
    check_size((data.Rows, data.Columns))
    if "TransferSyntaxUID" not in data.file_meta:
        data.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
    rescaling = data
    for group in ("SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence"):
        if data.get(group) and "PixelValueTransformationSequence" in data[group][0]:
            rescaling = data[group][0].PixelValueTransformationSequence[0]  # enhanced CT
    return _grey(numbers(apply_modality_lut(data.pixel_array, rescaling)))
