"""Files in and out, and the steps from a detector's counts to line integrals."""

from .._support._findings import Finding
from .axis import find_axis
from .images import dicom_pixel_size, load_image
from .loading import load_scan, read_raw
from .preparation import Prepared, flat_field, minus_log, remove_stripes, repair
from .results import Saved, load_result, save
from .scan import RawScan, Scan

__all__ = [
    "Finding",
    "Prepared",
    "RawScan",
    "Saved",
    "Scan",
    "dicom_pixel_size",
    "find_axis",
    "flat_field",
    "load_image",
    "load_result",
    "load_scan",
    "minus_log",
    "read_raw",
    "remove_stripes",
    "repair",
    "save",
]
