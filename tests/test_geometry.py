import dataclasses

import numpy as np
import pytest
from scans import cone, fan, parallel, random_scan

import ctlab as ct


def test_angles_that_look_like_radians_give_a_warning():
    with pytest.warns(UserWarning, match="looks like radians"):
        parallel(angles_deg=np.linspace(0, 3.12, 180))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("size", 0),
        ("size", 32.5),
        ("detectors", -1),
        ("angles_deg", []),
        ("angles_deg", [0, np.nan]),
        ("angles_deg", [[0, 1], [2, 3]]),
        ("angles_deg", "0, 90"),
        ("pixel_size", 0),
        ("detector_pitch", np.inf),
        ("detector_offset", None),
        ("source_origin", 20),
        ("source_detector", 10),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        dataclasses.replace(fan(), **{name: value})


def test_a_geometry_is_frozen_and_owns_its_angles():
    angles = np.array([0.0, 45.0])
    geometry = parallel(angles_deg=angles)
    angles[0] = 10
    assert geometry.angles_deg[0] == 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        geometry.size = 3
    with pytest.raises(ValueError, match="read-only"):
        geometry.angles_deg[0] = 1


@pytest.mark.parametrize(
    "geometry", [parallel(), fan(), fan(curved=True), random_scan(0), random_scan(1)]
)
def test_the_repr_builds_an_equal_geometry(geometry):
    again = eval(repr(geometry), vars(ct) | {"np": np})
    assert again == geometry and hash(again) == hash(geometry)
    assert again != dataclasses.replace(geometry, detectors=geometry.detectors + 1)


def test_what_is_not_in_use_is_not_printed():
    assert "curved" not in repr(cone()) and "row_offset" not in repr(cone(row_offset=0))
    assert len({cone(), cone(curved=False), cone(curved=True), cone(row_offset=1)}) == 3


def test_every_fan_ray_passes_through_the_source():
    geometry = random_scan(3)
    nx, ny, d = geometry.rays()
    theta = np.radians(geometry.angles_deg)[:, None]
    np.testing.assert_allclose(
        geometry.source_origin * (np.sin(theta) * nx - np.cos(theta) * ny), d
    )
