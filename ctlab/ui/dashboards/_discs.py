"""What lesson 15's dashboards share: the challenge's discs, and how a run on one is shown."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np

import ctlab as ct

from ..._support import _stand_ins
from .. import Curve, Picture, Plot, controls
from ..views import BLACK, BLUE, ORANGE, View

QUICK = 128  # pixels across, where `reconstruct` has 256
REDUCED = f"Reduced to {QUICK}²."
ROUNDS = 40


@cache
def disc_scan(name: str) -> ct.Scan:
    """Offline it is a simulated disc, and its credit says so."""
    return ct.helsinki.load(name, stand_in=True)


_stand_ins.may_hold_one(disc_scan)


def disc_control(name: str) -> Any:
    return controls.choice("teaching disc", ct.helsinki.TEACHING, name)


def start_control() -> Any:
    return controls.slider("first view", range(0, 360, 15), 0, "°")


def baselines(scan: ct.Scan) -> dict[str, float]:
    """The scores that any method must beat."""
    found = {"no holes": ct.helsinki.no_holes(scan), "FBP": ct.helsinki.by_fbp(scan)}
    return {name: ct.mcc(each, np.asarray(scan.truth)) for name, each in found.items()}


def scored(scan: ct.Scan, images: Iterable[np.ndarray]) -> Iterator[dict[str, Any]]:
    """Each image of a run, with the scores so far."""
    truth, to_beat, scores = np.asarray(scan.truth), baselines(scan), []
    for image in images:
        scores.append(ct.mcc(image > 0.5, truth))
        yield {
            "image": image,
            "truth": truth,
            "scores": np.array(scores),
            "baselines": to_beat,
            "credit": scan.credit,
        }


def pictures(result: dict[str, Any]) -> list[View]:
    """Of every second pixel, which keeps the frames light. The scores count them all."""
    image, truth = (result[name][::2, ::2].astype(np.float32) for name in ("image", "truth"))
    return [
        Picture("Truth", truth, (0, 1), is_truth=True),
        Picture(f"Found: MCC {result['scores'][-1]:.2f}", image, (0, 1)),
        Picture("False air red, false plastic blue", (image > 0.5) - truth, (-1, 1), cmap="RdBu"),
    ]


def score_plot(title: str, x: Any, scores: dict[str, Any], **axis: Any) -> Plot:
    """The method's scores, and those of the `baselines`."""
    curves = [
        Curve(x, scores["method"], "method", BLUE, width=2.5),
        Curve(x, scores["no holes"], "no holes", BLACK, style="--"),
        Curve(x, scores["FBP"], "FBP", ORANGE, style=":"),
    ]
    return Plot(title, curves, ylabel="MCC", ylim=(0, 1), **axis)


def rounds_plot(result: dict[str, Any]) -> Plot:
    """A result that has no rounds is a level line."""
    scores = result["scores"]
    method = scores if len(scores) > 1 else np.repeat(scores, ROUNDS)
    level = {name: np.full(len(method), score) for name, score in result["baselines"].items()}
    rounds, scores = np.arange(1, len(method) + 1), {"method": method, **level}
    return score_plot("The score", rounds, scores, xlabel="round", xlim=(1, ROUNDS))


def in_words(result: dict[str, Any]) -> str:
    no_holes, fbp = result["baselines"].values()
    return (
        f"MCC {result['scores'][-1]:.2f}. The disc with no holes has {no_holes:.2f}, and FBP has "
        f"{fbp:.2f}. {result['credit']}"
    )
