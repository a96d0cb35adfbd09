"""A visitor's file as a scan. It lives in a private temporary folder, and may name no other."""

import re
import tempfile
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ... import Scan, datasets, io

MOST_BYTES = 100 * 2**20


@lru_cache(1)
def uploaded_scan(
    name: str, content: bytes, kind: str, arc: float, by_column: bool, near: float, far: float
) -> Scan:
    """``arc`` and ``by_column`` describe a file without angles; ``near`` and ``far`` a fan beam."""
    if len(content) > MOST_BYTES:
        raise ValueError(f"{name} is larger than {MOST_BYTES // 2**20} MB; use ctlab reconstruct.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "upload" + "".join(re.findall(r"\.[A-Za-z0-9]{1,5}\Z", name)))
        path.write_bytes(content)
        try:
            if kind == "picture":
                return replace(_scan_of(io.load_image(path)), name=name)
            raw = replace(io.read_raw(path, follow_links=False), name=name)
        except ValueError as error:
            message = str(error).replace(str(path), path.name).replace(path.name, name)
            raise ValueError(
                message.replace("open it with load_image", "set values to 'a picture to scan'")
            ) from None

    options: dict[str, Any] = {"source_origin": near or None, "source_detector": far or None}
    if arc:
        options["transpose"] = by_column and not raw.ordered
        views = raw.values.shape[options["transpose"]]
        options["angles_deg"] = np.linspace(0, abs(arc), views, endpoint=arc < 0)
    elif "angles_deg" not in raw.geometry:
        raise ValueError(
            f"{name} does not give its angles; choose them, and how its views are laid out."
        )
    return io.load_scan(raw, kind=kind or None, **options)


def _scan_of(image: np.ndarray) -> Scan:
    """The picture's range becomes air to bone. It is framed so that every view sees all of it."""
    image = np.maximum(image, -1000) if image.min() < -1000 else image  # DICOM's padding
    hounsfield = 2000 * (image - image.min()) / (np.ptp(image) or 1) - 1000
    margins = [int(0.9 * np.hypot(*image.shape) - side + 2) // 2 for side in image.shape]
    framed = np.pad(hounsfield, [(max(m, 0),) * 2 for m in margins], constant_values=-1000)
    return datasets._scanned(framed, 256, 180)
