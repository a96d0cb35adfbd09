"""Public measured data, fetched once and checked against their SHA-256 sums.

The folder that ``CTLAB_DATA`` names is searched first, and then the cache. With ``CTLAB_OFFLINE=1``
nothing is downloaded. Each scan carries its makers' ``credit``; keep it with any picture of it.
"""

import contextlib
import hashlib
import os
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._support import _checks, _findings, _stand_ins
from ._support._arrays import Image
from ._support._machine import cache_folders, switched_on
from .geometry import FanBeam, ParallelBeam
from .io import RawScan, Scan, load_image, load_scan, read_raw
from .io._files import reading
from .io._reading import request_for
from .noise import poisson_noise
from .projection import Projector

__all__ = [
    "NAMES", "Patient", "chest", "cylinder", "fetch", "htc2022", "is_present", "neutron", "patient",
    "raw", "simulated", "simulated_raw", "tooth", "walnut",
]  # fmt: skip

_HOST = "https://raw.githubusercontent.com"
_CYLINDER_AIR = 50_000  # counts; the scan has no flat field
_WATER = 0.02  # attenuation per mm
_CHEST_WIDTH, _SIMULATED_WIDTH = 512 * 0.661468, 200.0  # mm
_VERTEBRA_CREDIT = "Slice: CT_small.dcm from pydicom's test files, MIT licence."


class _Source(NamedTuple):
    file: str
    address: str
    sha256: str
    credit: str
    parts: tuple[str, ...] = ()  # if it is a folder: its files, which the sum covers end to end

    def files(self, folder: Path) -> list[Path]:
        """Parts that the host keeps in several folders lie side by side here."""
        names = [part.rpartition("/")[2] for part in self.parts]
        return [folder / self.file / name for name in names] or [folder / self.file]

    def is_in(self, folder: Path) -> bool:
        digest = hashlib.sha256()
        for file in self.files(folder):
            digest.update(file.read_bytes())
        return digest.hexdigest() == self.sha256


_SOURCES = {
    "walnut": _Source(
        "walnut_sinogram.png",
        "kbredies/gratopy/2429d104f9a729cf3d583f0a9bb4b11c37117ff6/tests/walnut_sinogram.png",
        "e97b3567bdc7d382866fb8a9c29784d45fc2a54f21d93f09916b6f3750c23435",
        "Data: Hämäläinen, Harhanen, Kallonen, Kujanpää, Niemi and Siltanen (2015), "
        "doi:10.5281/zenodo.1254206, CC BY 4.0.",
    ),
    "tooth": _Source(
        "tooth.h5",
        "tomopy/tomopy/2c94ed18a06f7908b018c6f8e43d320f8a8488f2/source/tomopy/data/tooth.h5",
        "ab1d9bd073b7fb1beae4defa991c2a2626605c5cf1f4be0d0203656bc47b6489",
        "Data: TomoPy, UChicago Argonne, BSD-style licence.",
    ),
    "neutron": _Source(
        "sinogram_360_neutron_image.tif",
        "nghia-vo/sarepy/1d3e6770ba856ac49127c1e806e34662c1ded098/data/"
        "sinogram_360_neutron_image.tif",
        "22f6b1efa88c32f7b346a76a7b8e72e96b530a9ae8a946c287d4ba08eb7b2377",
        "Data: Nghia Vo, Diamond Light Source (sarepy), Apache-2.0.",
    ),
    "htc2022": _Source(
        "htc2022_ta_sparse_example.mat",
        "TomographicImaging/CIL-HTC2022-Algo1/f651b1a03016c380f76567d4f0d166bfea9237cf/test_data/"
        "htc2022_ta_sparse_example.mat",
        "ba08ee9e9c09a89a0b95180e9816d070a157f3089a67e03ce7759854edd4a402",
        "Data: Meaney, Silva de Moura and Siltanen (2022), doi:10.5281/zenodo.6984868, CC BY 4.0.",
    ),
    "chest": _Source(
        "dicom/CT1_J2KR",
        "cornerstonejs/cornerstoneWADOImageLoader/2d947aff9d8430bd9c1a1ee4c3a1d105e65708f3/"
        "testImages/CT1_J2KR",
        "121f77705f8e26eefaacafe0d7becc8dd42c9b5553e3dcb904283d9a96c9f16a",
        "Slice: CT1_J2KR from NEMA WG04's DICOM compression samples, by way of "
        "cornerstoneWADOImageLoader (repository licence MIT).",
    ),
    "cylinder": _Source(
        "cylinder",
        "thmspllgr/CBCT-Reconstruction/530e74944a28c030ebfc10ea18983dca8609af6f/data/360",
        "a46245baa442994d686c8a52b23c4e81e6af35c16758313c656133dcaa0911ca",
        "Data: Thomas Pellegrin (2025), CBCT-Reconstruction, MIT licence.",
        tuple(f"Projection{degrees}.png" for degrees in range(0, 360, 4)),
    ),
    "helsinki": _Source(
        "helsinki",
        "EricOldgren/KEX---CT-reconstruction/cc90019a6325f1b2ec07b471e1d02ade9040a64d/data/HTC2022",
        "99a946684dace8f227a243e780c33db5a049ecf83669de674ad41625228f22e6",
        "Data: Meaney, Silva de Moura, Siltanen and colleagues, Finnish Inverse Problems Society, "
        "doi:10.5281/zenodo.6984868, CC BY 4.0.",
        (
            *(
                f"TrainingData/htc2022_t{letter}_full{ending}"
                for letter in "abcd"
                for ending in (".mat", "_recon_fbp_seg.png")
            ),
            "TrainingData/htc2022_solid_disc_full.mat",
            *(
                f"TestData/htc2022_0{level}a_{ending}"
                for level in range(1, 8)
                for ending in ("limited.mat", "recon_fbp_seg.png")
            ),
        ),
    ),
}
NAMES = tuple(_SOURCES)

# What the files themselves do not say. Lengths are in mm.
_SCANNERS: dict[str, dict[str, Any]] = {
    "walnut": {
        "angles_deg": np.arange(0, 360, 3),
        "source_origin": 110,
        "source_detector": 300,
        "detector_pitch": 0.35,
        "detector_offset": 0.27,
    },
    "neutron": {"angles_deg": np.linspace(0, 360, 459)},
    "cylinder": {
        "angles_deg": -np.arange(0, 360, 4),
        "source_origin": 308.7,
        "source_detector": 457.7,
        "detector_pitch": 0.3703,
        "row_pitch": 0.3703,
        "detector_offset": -2 * 0.3703,
    },
}


def walnut(size: int = 256, **options: Any) -> Scan:
    """A walnut: fan beam, 120 views over a full turn. ``options`` are those of `load_scan`."""
    return _loaded(raw("walnut"), options, size=size)


def tooth(**options: Any) -> Scan:
    """A tooth at a synchrotron: parallel beam, 181 views over half a turn, with flats and darks."""
    return _loaded(raw("tooth", options.pop("row", None)), options)


def neutron(**options: Any) -> Scan:
    """A neutron scan: parallel beam, 459 views over a full turn, with two faulty columns."""
    return _loaded(raw("neutron"), options)


def htc2022(**options: Any) -> Scan:
    """An acrylic disc with holes, from the Helsinki Tomography Challenge: fan beam, only 60°."""
    return _loaded(raw("htc2022"), options)


def cylinder(**options: Any) -> Scan:
    """A cylinder with two dense beads: cone beam, 90 noisy views of 350 × 350, lengths in mm.

    It is longer than the detector is high. ``binned(4)`` makes it quick to work with.
    """
    return _loaded(raw("cylinder", "all"), options, row="all", flat=_CYLINDER_AIR)


def chest(size: int = 256, views: int = 60) -> Scan:
    """A simulated fan-beam scan of a real chest slice, which is its ``truth``."""
    scan = _scanned(load_image(fetch("chest")), size, views)
    return replace(scan, name="Simulated scan of a chest slice", credit=_SOURCES["chest"].credit)


def simulated(size: int = 128, views: int = 120, *, picture: ArrayLike | None = None) -> Scan:
    """As `chest`, from a slice around a vertebra that comes with pydicom: it needs no download.

    Or from your own ``picture``, such as `load_image` gives. Its range becomes air to bone.
    """
    if picture is not None:
        scan = _scanned(_framed(_checks.image("picture", picture)), size, views, "your picture")
        return replace(scan, name="Simulated scan of your picture")
    scan = _scanned(_vertebra(), size, views)
    return replace(scan, name="Simulated scan of a real CT slice", credit=_VERTEBRA_CREDIT)


class Patient(NamedTuple):
    """A real CT slice to scan: its image in HU, a pixel's width in mm, and where it is from."""

    hounsfield: Image
    pixel_size: float
    credit: str


def patient(size: int = 256) -> Patient:
    """The chest slice at its true width of 339 mm, averaged to ``size`` pixels across.

    If it cannot be had, `simulated`'s slice stands in at 200 mm, and the ``credit`` says so.
    """
    size, (hounsfield, width, credit) = _checks.count("size", size), _patient()
    resampling = "BOX" if size <= len(hounsfield) else "BILINEAR"
    return Patient(_resized(np.maximum(hounsfield, -1000), size, resampling), width / size, credit)


def simulated_raw() -> RawScan:
    """Counts from `simulated`'s slice, with uneven gains, an axis at 133.5 and column 90 dead."""
    scan, random = simulated(256, views=1), np.random.default_rng(0)
    angles, pitch = np.arange(180.0), scan.geometry.pixel_size
    lengths = {"pixel_size": pitch, "detector_pitch": pitch, "detector_offset": -6 * pitch}
    A = Projector(ParallelBeam(size=256, angles_deg=angles, detectors=256, **lengths))
    gain = 2e4 * random.normal(1, 0.03, 256) * (1 - 0.3 * np.linspace(-1, 1, 256) ** 2)
    drift = random.normal(1, 0.004, 256)  # since the flats were taken: it draws faint rings
    beam = gain * drift * np.exp(-A(np.asarray(scan.truth)))
    counts, flat, dark = (
        random.poisson(100 + mean).astype("f4")
        for mean in (beam, np.tile(gain, (10, 1)), np.zeros((10, 256)))
    )
    counts[:, 90] = 100
    about = {"name": scan.name, "credit": scan.credit, "geometry": {"angles_deg": angles}}
    return RawScan(counts, flat, dark, ordered=True, **about)  # type: ignore[arg-type]


def raw(name: str, row: int | str | None = None) -> RawScan:
    """A measured scan before any correction, for `load_scan` or your own steps."""
    single_scans = [other for other in NAMES if other not in ("chest", "helsinki")]
    path = fetch(_checks.one_of("name", name, single_scans))
    if name == "cylinder":
        from .io._formats import _pictures

        request = request_for(row, None, True, "horizontal", None)
        with reading(path, "folder"):
            scan = _pictures.read(_SOURCES[name].files(path.parent), request, stack=True)
        scan = replace(scan, kind="counts")
    else:
        scan = read_raw(path, row=row)
    geometry = {**scan.geometry, **_SCANNERS.get(name, {})}
    return replace(scan, geometry=geometry, name=name, credit=_SOURCES[name].credit)


def is_present(name: str) -> bool:
    """Whether the data set is at hand without a download."""
    return _at_hand(_SOURCES[_checks.one_of("name", name, NAMES)]) is not None


def fetch(name: str) -> Path:
    """The data set's file or folder, downloaded if need be. If that fails, an OSError says why."""
    source = _SOURCES[_checks.one_of("name", name, NAMES)]
    if path := _at_hand(source):
        return path
    try:
        return _downloaded(name, source)
    except OSError:
        _stand_ins.one_is_needed()
        raise


def _downloaded(name: str, source: _Source) -> Path:
    advice = f"put {source.file} in a folder and name that folder in CTLAB_DATA"
    if switched_on("CTLAB_OFFLINE"):
        raise OSError(f"The {name} data are not at hand and CTLAB_OFFLINE is set; {advice}.")
    from ._support._download import download

    folder = cache_folders()[-1] / "data"
    files, known = source.files(folder), None if source.parts else source.sha256
    addresses = [f"{source.address}/{part}" for part in source.parts] or [source.address]
    try:
        download({f"{_HOST}/{a}": f for a, f in zip(addresses, files, strict=True)}, known, name)
        if not source.is_in(folder):
            for file in files:
                file.unlink()
            raise OSError("its checksum is wrong")
    except OSError as cause:
        raise OSError(f"The {name} data could not be downloaded ({cause}); {advice}.") from cause
    return folder / source.file


def _loaded(scan: RawScan, options: dict[str, Any], **grid: Any) -> Scan:
    """These scans fit their own geometries, so only a caller's changes need the check."""
    return load_scan(scan, **{**grid, "check": bool(options), **options})


def _at_hand(source: _Source) -> Path | None:
    folders = [Path(folder) for folder in [os.environ.get("CTLAB_DATA")] if folder]
    for folder in [*folders, *(folder / "data" for folder in cache_folders())]:
        with contextlib.suppress(OSError):  # it is absent, or another account's
            if source.is_in(folder):
                return folder / source.file
    return None


def _patient() -> tuple[Image, float, str]:
    try:
        return _chest_slice(), _CHEST_WIDTH, _SOURCES["chest"].credit
    except OSError:
        instead = "The chest could not be downloaded, so an enlarged vertebra stands in."
        return _vertebra(), _SIMULATED_WIDTH, f"{instead} {_VERTEBRA_CREDIT}"


@cache
def _chest_slice() -> Image:
    return load_image(fetch("chest"))


@cache
def _vertebra() -> Image:
    from pydicom.data import get_testdata_file

    hounsfield = load_image(str(get_testdata_file("CT_small.dcm", download=False)))
    place = np.linspace(-1, 1, len(hounsfield))
    return np.where(np.hypot(place, place[:, None]) < 0.85, hounsfield, -1000)


def _framed(image: Image) -> Image:
    """In HU, in a square of air that is large enough for every view to see all of it."""
    if image.min() < -1000 < image.max():  # DICOM's padding
        image = np.maximum(image, -1000)
    hounsfield = 2000 * (image - image.min()) / (np.ptp(image) or 1) - 1000
    side = max(int(0.9 * np.hypot(*image.shape)) + 2, *image.shape)
    margins = [((side - n) // 2, (side - n + 1) // 2) for n in image.shape]
    return np.pad(hounsfield, margins, constant_values=-1000)


def _resized(image: Image, size: int, resampling: str = "BILINEAR") -> Image:
    from PIL import Image

    picture = Image.fromarray(image.astype("f4"))
    return np.array(picture.resize((size, size), Image.Resampling[resampling]))


def _scanned(hounsfield: Image, size: int, views: int, what: str = "a real CT slice") -> Scan:
    """The data come from a grid twice as fine as the truth, so they are no inverse crime."""
    size, width = _checks.count("size", size), _SIMULATED_WIDTH
    attenuation = np.float32(_WATER / 1000) * np.maximum(hounsfield + 1000, 0).astype("f4")
    fine = _resized(attenuation, 2 * size)
    geometry = FanBeam(
        size=size,
        pixel_size=width / size,
        angles_deg=np.linspace(0, 360, _checks.count("views", views), endpoint=False),
        detectors=round(1.2 * size),
        detector_pitch=2 * width / size,
        source_origin=2 * width,
        source_detector=4 * width,
    )
    clean = Projector(replace(geometry, size=2 * size, pixel_size=width / size / 2))(fine)
    origin = f"Simulated, not measured: projected from {what}, with 100,000 photons a ray."
    report = (_findings.note("simulated", origin),)
    truth = fine.reshape(size, 2, size, 2).mean(axis=(1, 3))
    return Scan(geometry, poisson_noise(clean, 1e5), report, truth=truth)
