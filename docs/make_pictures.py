"""Draw the picture at the top of each lesson: ``python docs/make_pictures.py``."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

import ctlab as ct
from ctlab.papers import admm_lp, grangeat, sart_tvm, sc_osem
from ctlab.ui import Picture
from ctlab.ui._export.sheet import sheet_png
from ctlab.ui.dashboards import (
    from_scratch,
    implants,
    invention,
    lesion,
    lp_ball,
    one_ray,
    star,
)

HEAD = ct.shepp_logan()


def row(images, window=(0, 0.6)):
    return [Picture(title, image, window) for title, image in images.items()]


def parallel(views):
    return ct.ParallelBeam(size=256, angles_deg=np.arange(views) * 180 / views, detectors=256)


def sagittal(volume, column):
    """The slice at one x, with y to the right and z up."""
    return volume[::-1, ::-1, column]


def start():
    few = parallel(30)
    image = ct.solve(ct.sart_tvm(ct.Projector(few), HEAD.project(few), relaxation=1), 30).image
    head, found = row({"An object": HEAD.rasterize(few, 2), "Reconstructed from 30 views": image})
    return [head, Picture("What a scanner measures", HEAD.project(parallel(256)), (0, 70)), found]


def fbp():
    plain = ct.fbp(parallel(180), HEAD.project(parallel(180)), None)
    images = {f"FBP, {n} views": ct.fbp(parallel(n), HEAD.project(parallel(n))) for n in (18, 180)}
    return [Picture("Plain back-projection", plain, (0, 150)), *row(images)]


def weights():
    return one_ray.panel().frame.views[:3]


def ray_box():
    return row(
        {f"{name} weights": sart_tvm.run(name).image for name in sart_tvm.MODELS}, (0.1, 0.4)
    )


def metal():
    return row({name: sc_osem.run(name, "metal").image for name in sc_osem.METHODS})


def balls():
    frames = {p: lp_ball.panel().set(p=p).wait() for p in (2, 1, 0.5)}
    return [replace(frame.views[0], title=f"p = {p}") for p, frame in frames.items()]


def twelve_views():
    A = ct.Projector(admm_lp.geometry(views=12))
    y = A(HEAD.rasterize(A.geometry))
    images = {f"ADMM-Lp, p = {p}": ct.solve(ct.admm_lp(A, y, p=p), 300).image for p in (1, 0.7)}
    return row({"FBP, 12 views": ct.fbp(A.geometry, y)} | images)


def shadow():
    scan, head = grangeat.geometry(256), ct.shepp_logan_3d()
    found, discs = (sagittal(ct.fdk(scan, p.project(scan)), 128) for p in (head, ct.defrise()))
    images = {"The head": sagittal(head.rasterize(scan), 128), "FDK": found}
    return [*row(images, grangeat.WINDOW), Picture("FDK on seven equal discs", discs, (0, 1.2))]


def paddings():
    scan = grangeat.geometry(256)
    g, names = ct.shepp_logan_3d().project(scan), ("zero", "angle", "distance")
    return row(
        {f"{n} padding": sagittal(ct.grangeat(scan, g, n), 128) for n in names}, grangeat.WINDOW
    )


def faults():
    raw = ct.datasets.simulated_raw()
    options = {
        "A wrong axis": {"axis": 127.5},
        "A dead column": {"repair": False, "axis": 133.5},
        "Both mended": {},
    }
    scans = {title: ct.load_scan(raw, **given) for title, given in options.items()}
    return row({t: ct.fbp(s.geometry, s.sinogram, "hann") for t, s in scans.items()}, (0, 0.03))


def filled():
    circle = grangeat.with_cone(96, 90)
    helix = replace(circle, angles_deg=2 * circle.angles_deg, source_z=np.linspace(-280, 280, 90))
    volumes = {"FDK": ct.fdk(circle, ct.defrise().project(circle))}
    for title, scan in {"With a prior": circle, "With a prior, from a helix": helix}.items():
        steps = ct.sart_tvm(ct.Projector(scan), ct.defrise().project(scan))
        volumes[title] = ct.solve(steps, 40).image
    return row({title: sagittal(volume, 48) for title, volume in volumes.items()}, (0, 1.2))


def rods():
    truth, _, water, _, normalised, _ = implants.panel().wait().views
    titles = "A slice with two iron rods", "FBP", "With normalised interpolation"
    views = zip(titles, (truth, water, normalised), strict=True)
    return [replace(view, title=title, marks=()) for title, view in views]


def lesions():
    panel = lesion.panel()
    (_, noisy, gentle, *_), (_, _, strong, *_) = (
        panel.set(beta=b).wait().views for b in (1e-4, 1e-3)
    )
    views = zip(("FBP", "A gentle prior", "A strong prior"), (noisy, gentle, strong), strict=True)
    return [replace(view, title=title) for title, view in views]


def own_walnut():
    titles = "Your FBP, from 20 views", "Your SART", "Your ADMM-Lp"
    views = zip(titles, from_scratch.panel().wait().views, strict=False)
    return [replace(view, title=title, marks=()) for title, view in views]


def stars():
    scans = {"Too few views": (75, 192), "Too few bins": (300, 48), "Enough of both": (300, 192)}
    images = {title: star.panel().set(views=v, bins=b).wait() for title, (v, b) in scans.items()}
    return [replace(frame.views[1], title=title) for title, frame in images.items()]


def discs():
    scan = ct.helsinki.load("06a")
    images = {"A plastic disc with holes": scan.truth, "FBP, from 40°": ct.helsinki.by_fbp(scan)}
    return row(images | {"With all that we know": ct.helsinki.reconstruct(scan)}, (0, 1))


def rounded_square():
    truth, found, *_ = invention.panel().set(start="head with a square").wait().views
    A = ct.learned.scanner()
    streaked = ct.fbp(A.geometry, ct.gaussian_noise(A(truth.values), ct.learned.SIGMA))
    images = {"A head with a square": truth.values, "FBP, from 24 views": streaked}
    return row(images | {"After the network": found.values})


if __name__ == "__main__":
    lessons = start, fbp, weights, ray_box, metal, balls, twelve_views, shadow, paddings, faults
    later = filled, rods, lesions, own_walnut, stars, discs, rounded_square
    for number, views in enumerate([*lessons, *later]):
        sheet = Image.open(io.BytesIO(sheet_png(views(), 3)))
        target = Path(__file__).parents[1] / "notebooks" / "pictures" / f"{number:02}.png"
        sheet.quantize(256, dither=Image.Dither.NONE).save(target, optimize=True)
