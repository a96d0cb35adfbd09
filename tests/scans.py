"""Small scans that several test files share."""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import ctlab as ct


def parallel(size=32, views=24, **changes):
    angles = np.linspace(0, 180, views, endpoint=False)
    return ct.ParallelBeam(
        **{"size": size, "angles_deg": angles, "detectors": size * 3 // 2 + 1} | changes
    )


def fan(size=32, views=24, **changes):
    defaults = {
        "size": size,
        "angles_deg": np.linspace(0, 360, views, endpoint=False),
        "detectors": size * 8 // 5 + 1,
        "detector_pitch": 2.0,
        "source_origin": 2.0 * size,
        "source_detector": 4.0 * size,
    }
    return ct.FanBeam(**defaults | changes)


def cone(size=16, views=20, **changes):
    """A half-cone angle of 14°, and a detector that sees all of the ball within the volume."""
    rows = {"rows": size * 5 // 4 + 1, "row_pitch": 2.0}
    return ct.ConeBeam(**fan(size, views)._arguments() | rows | changes)


def helix(size=16, views=21, **changes):
    """Two turns, from below the volume to above it."""
    path = {"angles_deg": np.arange(views) * 720 / views}
    return cone(size, views, **path | {"source_z": np.linspace(-0.7, 0.7, views) * size} | changes)


def tilted(geometry, *rotation_deg):
    """A cone beam's whole scanner, turned about the volume's middle by this rotation vector."""
    beam, turn = geometry.as_vectors(), Rotation.from_rotvec(rotation_deg, degrees=True)
    return replace(beam, vectors=turn.apply(beam.vectors.reshape(-1, 3).copy()).reshape(-1, 12))


def from_above(size=16, views=9, slices=6, **changes):
    """Tomosynthesis: the source moves along x, over a detector that touches the volume."""
    vectors = [
        [x, 0, 3 * size, 0, 0, -slices / 2, 1, 0, 0, 0, -1, 0]
        for x in np.linspace(-size, size, views)
    ]
    return replace(ct.VectorBeam(size, 1, vectors, 2 * size, 2 * size, slices), **changes)


def random_scan(seed, largest=40):
    """Any size, irregular angles, an offset and non-unit pixels. Odd seeds give fan beams."""
    random = np.random.default_rng(seed)
    size, pixel = int(random.integers(1, largest)), random.uniform(0.3, 3)
    shared = {
        "size": size,
        "angles_deg": random.uniform(-360, 360, random.integers(5, 12)),
        "detectors": int(random.integers(size, 2 * size + 3)),
        "pixel_size": pixel,
        "detector_pitch": pixel * random.uniform(0.6, 1.7),
        "detector_offset": pixel * random.uniform(-0.2, 0.2) * size,
    }
    if seed % 2 == 0:
        return ct.ParallelBeam(**shared)
    origin = size * pixel * random.uniform(0.8, 4)
    return ct.FanBeam(**shared, source_origin=origin, source_detector=origin * random.uniform(2, 3))


def disc(radius=0.5, value=1.0, x=0.0, y=0.0):
    return ct.Phantom([ct.Ellipse(value, radius, radius, x, y)])


def needs(name):
    """Marks a test that reads a measured data set."""
    reason = f"the {name} data are not at hand; name their folder in CTLAB_DATA"
    return pytest.mark.skipif(not ct.datasets.is_present(name), reason=reason)


def shared_file(name):
    """A file in CTLAB_DATA that is not one of the data sets."""
    path = Path(os.environ.get("CTLAB_DATA", "."), name)
    if not path.is_file():
        pytest.skip(f"{name} is not in the folder that CTLAB_DATA names")
    return path


# In a 96² image of unit pixels, its line integrals reach about 1.2.
BODY = ct.Phantom(
    [
        ct.Ellipse(0.012, 0.8, 0.72),
        ct.Ellipse(0.015, 0.2, 0.12, 0.35, 0.2),
        ct.Ellipse(0.02, 0.1, 0.1, -0.3, -0.35),
        ct.Ellipse(-0.008, 0.12, 0.2, -0.3, 0.25),
    ]
)


def error_of(scan, image=None, truth=BODY, radius=np.inf):
    """The relative error of an image, by default FBP's, whose unit of length is a 96th of BODY."""
    g = scan.geometry
    fine = truth.rasterize(parallel(768, 1, pixel_size=1 / 8))
    steps = np.add.outer(g.pixel_positions, (np.arange(4) - 1.5) / 4 * g.pixel_size).ravel()
    index = np.clip(np.floor(8 * steps).astype(int) + 384, 0, 767)
    due = fine[np.ix_(index, index)].reshape(g.size, 4, g.size, 4).mean(axis=(1, 3))
    inside = np.hypot(g.pixel_positions, g.pixel_positions[:, None]) < min(radius, g.width / 2)
    image = ct.fbp(g, scan.sinogram) if image is None else image
    return ct.relative_error(image[inside], due[inside])


def quietly(function, *arguments, **keywords):
    """Call it, and fail if it warns."""
    with warnings.catch_warnings(action="error", category=UserWarning):
        return function(*arguments, **keywords)
