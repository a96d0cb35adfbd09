"""The operators for volumes against closed forms, their plain matrices and the fan beam."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scans import cone, fan, from_above, helix, tilted
from scipy.ndimage import map_coordinates

import ctlab as ct
from ctlab._support import _machine, _threads
from ctlab.projection.sweeps import art_sweep, sart_sweep


def random_cone(seed):
    """Any shape, angles, heights and offset; some have the source almost at a corner."""
    random = np.random.default_rng(seed)
    size, pixel, views = int(random.integers(1, 20)), random.uniform(0.3, 3), 5
    origin = size * pixel * random.choice([0.71, 1, 4])
    g = ct.ConeBeam(
        size=size,
        slices=int(random.choice([1, 2, size, 35])),
        pixel_size=pixel,
        angles_deg=[90, *random.uniform(-400, 400, views - 1)],
        source_z=pixel * size * random.uniform(-0.7, 0.7, views),
        detectors=int(random.integers(1, 30)),
        rows=int(random.integers(1, 40)),
        detector_pitch=pixel * random.uniform(0.5, 4),
        row_pitch=pixel * random.uniform(0.5, 6),
        detector_offset=pixel * random.uniform(-0.3, 0.3) * size,
        source_origin=origin,
        source_detector=origin * random.uniform(1, 3),
        row_offset=pixel * random.uniform(-1, 1) * size,
    )
    half_arc = (g.detectors * g.detector_pitch / 2 + abs(g.detector_offset)) / g.source_detector
    return replace(g, curved=bool(seed % 2 and half_arc < np.pi / 2))


def random_vectors(seed):
    """Sources on any side, some almost on the volume, and skew detectors that may cut it."""
    random = np.random.default_rng(seed)
    size, pixel = int(random.integers(1, 20)), random.uniform(0.3, 3)
    slices, (rows, bins) = int(random.choice([1, 2, size, 35])), random.integers(1, 14, 2)
    half, source = np.array([size, size, slices]) * pixel / 2, random.normal(size=(5, 3))
    source *= random.choice([1.01, 1.5, 5], (5, 1)) / np.abs(source / half).max(1, keepdims=True)
    middle, steps = -source * random.uniform(0, 2, (5, 1)), random.normal(0, 2 * pixel, (5, 6))
    return ct.VectorBeam(size, pixel, np.hstack([source, middle, steps]), rows, bins, slices)


def rays_of(g):
    """A VectorBeam's sources and unit directions, each [view, row, bin, xyz]."""
    source, middle, along, up = g.vectors.reshape(-1, 4, 1, 1, 3).swapaxes(0, 1)
    row, bin = np.indices((g.rows, g.detectors))[..., None]
    way = middle + (bin - (g.detectors - 1) / 2) * along + (row - (g.rows - 1) / 2) * up - source
    return np.broadcast_arrays(source, way / np.linalg.norm(way, axis=-1, keepdims=True))


def chords(g, centre, radius):
    """A ball's line integrals, from each ray's distance to its centre."""
    theta = np.radians(g.angles_deg)[:, None, None]
    z = (np.zeros(g.views) if g.source_z is None else g.source_z)[:, None, None]
    u, near, far = g.detector_positions, g.source_origin, g.source_detector
    v = (np.arange(g.rows)[:, None] - (g.rows - 1) / 2) * g.row_pitch + g.row_offset
    if g.curved:
        u, far = far * np.sin(u / far), far * np.cos(u / far)
    cos, sin = np.cos(theta), np.sin(theta)
    to_centre = centre[0] - near * sin, centre[1] + near * cos, centre[2] - z
    ray = u * cos - far * sin, u * sin + far * cos, v
    along = sum(a * b for a, b in zip(to_centre, ray, strict=True)) ** 2 / (u**2 + v**2 + far**2)
    return 2 * np.sqrt(np.maximum(radius**2 - sum(a**2 for a in to_centre) + along, 0))


@pytest.mark.parametrize("scan", [cone, helix])
@pytest.mark.parametrize("detector", [{}, {"curved": True, "row_offset": -17.2}])
def test_it_and_the_phantom_give_a_balls_chords(scan, detector):
    g = scan(64, 7, pixel_size=0.9, detector_offset=5.3, **detector)
    ball = ct.Phantom3D([ct.Ellipsoid(1, 0.7, 0.7, 0.7, 0.2, -0.1, 0.15)])
    due = chords(g, np.multiply([0.2, -0.1, 0.15], g.width / 2), 0.7 * g.width / 2)
    assert ct.relative_error(ball.project(g), due) < 1e-5
    assert ct.relative_error(ct.Projector(g)(ball.rasterize(g, 3)), due) < 0.02


@pytest.mark.parametrize(
    "g",
    [tilted(cone(64, 7, detector_offset=5.3), 50, 20, 0), from_above(64, 4, 64, pixel_size=0.9)],
    ids=["any way", "from above"],
)
def test_vectors_and_the_phantom_give_a_balls_chords(g):
    ball = ct.Phantom3D([ct.Ellipsoid(1, 0.7, 0.7, 0.7, 0.2, -0.1, 0.15)])
    source, way = rays_of(g)
    aside = np.cross(np.multiply([0.2, -0.1, 0.15], g.width / 2) - source, way)
    due = 2 * np.sqrt(np.maximum((0.7 * g.width / 2) ** 2 - np.sum(aside**2, axis=-1), 0))
    assert ct.relative_error(ball.project(g), due) < 1e-5
    assert ct.relative_error(ct.Projector(g)(ball.rasterize(g, 3)), due) < 0.02


@pytest.mark.parametrize("seed", range(12))
def test_vectors_sample_each_layer_ahead_of_the_source(seed):
    g = random_vectors(seed)
    x, (source, way) = np.random.default_rng(seed).random(g.volume_shape), rays_of(g)
    start = source[..., ::-1] * (1, -1, 1) / g.pixel_size + (np.array(x.shape) - 1) / 2
    way, due = way[..., ::-1] * (1, -1, 1), np.zeros(g.projections_shape)
    for axis, layers in enumerate(x.shape):
        for layer in range(layers):
            t = (layer - start[..., axis]) / way[..., axis]
            places = np.moveaxis(start + t[..., None] * way, -1, 0)
            values = map_coordinates(x, places, order=1, mode="grid-constant")
            counts = (np.abs(way).argmax(axis=-1) == axis) & (t > 0)
            due += counts * values * g.pixel_size / np.abs(way[..., axis])
    np.testing.assert_allclose(ct.Projector(g)(x), due, rtol=1e-4, atol=1e-4)


def test_a_phantom_behind_the_source_casts_no_shadow():
    assert not ct.Phantom3D([ct.Ellipsoid(1, 1, 1, 1, z=9)]).project(from_above()).any()


def test_a_cones_vectors_are_the_same_scan():
    g = helix(24, slices=9, detector_offset=3, row_offset=-5, row_pitch=1.5)
    beam, head = g.as_vectors(), ct.shepp_logan_3d()
    np.testing.assert_allclose(head.project(beam), head.project(g), atol=1e-3)
    np.testing.assert_array_equal(head.rasterize(beam), head.rasterize(g))


def test_a_cones_vectors_are_astras():
    astra, g = pytest.importorskip("astra"), cone(row_pitch=1.5)
    theirs = astra.create_proj_geom(
        "cone", 2, 1.5, g.rows, g.detectors, np.radians(g.angles_deg), 32, 32
    )
    np.testing.assert_allclose(
        g.as_vectors().vectors, astra.geom_2vec(theirs)["Vectors"], atol=1e-9
    )


def test_vectors_give_the_same_bits_on_any_number_of_threads(monkeypatch):
    A = ct.Projector(tilted(cone(27, 8), 40, 0, 0))
    x, found = np.random.default_rng(0).random(A.image_shape), []
    monkeypatch.setattr(_threads, "_STEPS_PER_THREAD", 1)
    for threads, steps in ((1, 1e9), (2, 1e9), (5, 1e5)):
        monkeypatch.setattr(_machine, "thread_count", lambda threads=threads: threads)
        monkeypatch.setattr(_threads, "_STEPS_PER_CALL", steps)
        found.append(A.normal(x).tobytes())
    assert len(set(found)) == 1


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("scan", [random_cone, random_vectors])
def test_the_loops_and_the_matrix_are_one_operator(scan, seed):
    A, random = ct.Projector(scan(seed)), np.random.default_rng(seed)
    x, y, M = random.random(A.image_shape), random.random(A.sinogram_shape), A.matrix()
    close = {"rtol": 1e-4, "atol": 1e-4}
    np.testing.assert_allclose(A(x).ravel(), M @ x.ravel(), **close)
    np.testing.assert_allclose(A.T(y).ravel(), M.T @ y.ravel(), **close)
    np.testing.assert_allclose(A.row_sums.ravel(), M @ np.ones(x.size), **close)
    np.testing.assert_allclose(A.normal(x).ravel(), M.T @ (M @ x.ravel()), rtol=1e-3, atol=1e-3)
    np.testing.assert_array_equal(A.select_views([3, 1])(x), A(x)[[3, 1]])
    assert ct.dot_test(A) < 1e-5


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("scan", [random_cone, random_vectors])
def test_the_sweeps_follow_their_equations(scan, seed):
    A, random = ct.Projector(scan(seed)), np.random.default_rng(seed)
    start, pixel = random.random(A.image_shape, "f4"), A.geometry.pixel_size
    y, x, groups = A(random.random(A.image_shape)), start, [np.array([4, 0]), np.array([2])]
    for views in groups:
        S = A.select_views(views)
        ratio = (y[views] - S(x)) / np.maximum(S.row_sums, pixel / 2)
        x = np.maximum(x + 0.7 * S.T(ratio) / np.maximum(S.column_sums, 1e-4 * pixel), 0)
    np.testing.assert_allclose(sart_sweep(A, y, start, groups, 0.7), x, atol=1e-4)

    x = start.ravel().astype(float)
    for row, measured in zip(A.select_views([1]).matrix(), y[1].ravel(), strict=True):
        j, a = row.indices, row.data
        x[j] += 0.7 * a * (measured - a @ x[j]) / max(a @ a, pixel**2 / 4)
    np.testing.assert_allclose(art_sweep(A, y, start, np.array([1]), 0.7).ravel(), x, atol=1e-4)


def test_the_norm_and_the_linear_operator():
    A = ct.Projector(helix(5, 6))
    M = A.matrix().toarray()
    assert A.norm == pytest.approx(np.linalg.norm(M, 2), rel=1e-3)
    np.testing.assert_allclose(A.as_linear_operator().T @ np.ones(len(M)), M.sum(axis=0), rtol=1e-4)


def test_the_middle_row_is_a_fan_beam():
    flat = fan(48, 9, detector_offset=3.0)
    g = ct.ConeBeam(**flat._arguments(), rows=1, slices=1)
    image = ct.Phantom([ct.Ellipse(1, 0.5, 0.3, 0.3, 0.2, 20)]).rasterize(flat, 3)
    assert ct.relative_error(ct.Projector(g)(image[None])[:, 0], ct.Projector(flat)(image)) < 0.02


@pytest.mark.parametrize("turn", [None, (0, 0, 0), (90, 0, 0)])
def test_rays_along_the_grids_planes_give_half_to_each_side(turn):
    far = {"source_origin": 1e7, "source_detector": 1e7}
    g = ct.ConeBeam(size=4, angles_deg=[0, 90, 180], detectors=5, rows=5, **far)
    A = ct.Projector(tilted(g, *turn) if turn else g)
    due = np.outer([2, 4, 4, 4, 2], [2, 4, 4, 4, 2]) / 4
    np.testing.assert_allclose(A(np.full((4, 4, 4), 40000, np.uint16)), [40000 * due] * 3, 1e-5)
    np.testing.assert_allclose(A.column_sums, 3, rtol=1e-5)


def test_an_offset_moves_the_views_and_a_height_moves_the_volume():
    g, x = cone(), np.random.default_rng(0).random((16, 16, 16))
    x[:3] = 0
    y = ct.Projector(g)(x)
    moved = ct.Projector(replace(g, detector_offset=4 * g.detector_pitch))(x)
    np.testing.assert_allclose(moved[..., :-4], y[..., 4:], atol=1e-4)
    lowered = ct.Projector(replace(g, source_z=[-3] * g.views))(np.roll(x, -3, axis=0))
    np.testing.assert_allclose(lowered, y, atol=1e-4)


def test_a_helix_is_a_frozen_value():
    g = helix()
    assert eval(repr(g), vars(ct) | {"np": np}).source_z == pytest.approx(g.source_z)
    assert len({g, helix(), replace(g, source_z=-g.source_z), replace(g, source_z=None)}) == 3
    assert g.select_views(3).source_z.tolist() == [g.source_z[3]]
    assert not g.source_z.flags.writeable
    assert cone(slices=16) == cone()


def test_vectors_are_a_frozen_value():
    g = random_vectors(0)
    A = pickle.loads(pickle.dumps(ct.Projector(g)))
    copies = {g, eval(repr(g), vars(ct)), A.geometry, replace(g), g.select_views(slice(None))}
    assert len(copies) == 1 and replace(g, vectors=g.vectors[::-1]) not in copies
    assert not g.vectors.flags.writeable and not g.select_views(2).vectors.flags.writeable
    assert from_above(slices=16).slices is None


def with_view(*vectors):
    return from_above(vectors=[from_above().vectors[0], np.ravel(vectors)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cone(source_z=[0, 1]), "source_z has 2 heights for 20 views"),
        (lambda: cone(source_z=3), "source_z must be a flat list"),
        (lambda: cone(source_z=[np.nan] * 20), "source_z has 20 NaN"),
        (lambda: cone(slices=0), "slices must"),
        (lambda: cone(row_offset=None), "row_offset must be a finite number"),
        (lambda: cone(curved=0), "curved must be True or False"),
        (lambda: fan(curved=True, detector_pitch=50), "curved=True .* within 90°"),
        (lambda: cone(curved=True, detector_offset=500), "curved=True .* within 90°"),
        (lambda: ct.grangeat(cone(curved=True), np.ones(cone().projections_shape)), "flat.*fdk"),
        (lambda: cone(curved=True).as_vectors(), "detector is flat"),
        (lambda: from_above(vectors=np.ones((12, 5))), r"vectors .* 12 numbers .* \(12, 5\)"),
        (lambda: from_above(vectors=np.full((5, 12), np.nan)), "vectors has 60 NaN"),
        (lambda: from_above(rows=0), "rows must"),
        (lambda: with_view([0, 0, 9], [0, 0, 0], [0, 0, 0], [0, 1, 0]), "view 1 .* next bin"),
        (lambda: with_view([0, 0, 9], [0, 0, 0], [1, 0, 0], [0, 0, 0]), "view 1 .* next row"),
        (lambda: with_view([0, 0, 9], [0, 0, 0], [1, 0, 0], [-2, 0, 0]), "along one line"),
        (lambda: with_view([0, 0, 9], [0, 0, 0], [1, 0, 0], [0, 0, 1]), "detector's plane"),
        (lambda: with_view([7, 0, 2], [0, 0, -9], [1, 0, 0], [0, 1, 0]), "source inside"),
        (lambda: with_view([0, 0, 9], [0, 0, 20], [1, 0, 0], [0, 1, 0]), "on the other"),
        (lambda: ct.fbp(from_above(), 0), "got VectorBeam.*solvers"),
        (lambda: ct.fdk(from_above(), 0), "got VectorBeam.*solvers"),
        (lambda: ct.grangeat(from_above(), 0), "got VectorBeam.*solvers"),
        (lambda: ct.io.find_axis(from_above(), 0), "got VectorBeam.*solvers"),
        (lambda: ct.sart(from_above(), 0), r"Pass Projector\(geometry\)"),
        (lambda: ct.Projector(cone(), "exact"), "weights must be one of 'separable'"),
        (lambda: ct.Projector(fan(), "separable"), "weights must be one of 'exact'"),
        (lambda: ct.Projector(cone())(np.ones((16, 16))), r"\(16, 16\), but \(16, 16, 16\)"),
        (lambda: ct.Projector(cone(20000)), r"size=20000.* needs about [\d,.]+ GB"),
        (lambda: ct.fdk(helix(), np.ones(helix().projections_shape)), "circle.*sart"),
        (lambda: ct.grangeat(helix(), np.ones(helix().projections_shape)), "circle.*sart"),
    ],
)
def test_a_fault_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("method", [ct.fdk, ct.grangeat])
def test_the_direct_methods_take_any_slices_and_a_circle_at_any_height(method):
    g = cone(24, 40, rows=41)
    y = ct.Phantom3D([ct.Ellipsoid(1, 0.5, 0.4, 0.5, z=0.2)]).project(g)
    part = method(replace(g, slices=6, source_z=[-4] * 40), y)
    np.testing.assert_allclose(part, method(g, y)[13:19], atol=1e-4)
    upper_rows = replace(g, rows=35, row_offset=3 * g.row_pitch)
    np.testing.assert_allclose(method(upper_rows, y[:, 6:]), method(g, y), atol=1e-4)
