"""Draw the diagrams within the lessons: ``python docs/make_diagrams.py``."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Arc, Circle, Polygon, Rectangle
from PIL import Image

from ctlab import reference
from ctlab.ui.views import BLACK, BLUE, GREEN, GREY, ORANGE, RED, SKY

plt.rcParams |= {"font.size": 11, "mathtext.fontset": "dejavusans", "axes.titlesize": 11}


def sheet(titles, x, y, height=3.4):
    """Blank drawings side by side, each with these limits."""
    _, axes = plt.subplots(1, len(titles), figsize=(7.8, height), layout="constrained")
    for ax, title in zip(np.atleast_1d(axes), titles, strict=True):
        ax.set(xlim=x, ylim=y, aspect="equal", title=title)
        ax.axis("off")
    return axes


def unit(degrees):
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def line(ax, *points, colour=BLACK, width=1.2, style="-"):
    ax.plot(*np.transpose(points), color=colour, lw=width, ls=style)


def arrow(ax, start, end, colour=BLACK, heads="->"):
    look = {"arrowstyle": heads, "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 1.2}
    ax.annotate("", end, start, arrowprops=look)


def word(ax, at, text, colour=BLACK, **look):
    ax.text(*at, text, color=colour, **{"ha": "center", "va": "center"} | look)


def dot(ax, at, colour=BLACK, marker="o", size=5):
    ax.plot(*at, marker, color=colour, ms=size, zorder=5)


def angle(ax, at, radius, first, last, text, colour=BLACK, beyond=0.17):
    ax.add_patch(Arc(at, 2 * radius, 2 * radius, theta1=first, theta2=last, color=colour))
    word(ax, at + (radius + beyond) * unit((first + last) / 2), text, colour)


def body(ax, radius=1.0, at=(0, 0)):
    ax.add_patch(Circle(at, radius, color=SKY, alpha=0.2, lw=0))
    dot(ax, at, marker="+", size=8)


def view():
    ax, across, along = sheet([""], (-3.2, 3.2), (-1.6, 2.1), 3.0), unit(30), unit(120)
    body(ax)
    for s in np.linspace(-0.9, 0.9, 7):
        arrow(ax, s * across - 1.3 * along, s * across + 1.45 * along, RED if s > 0.8 else GREY)
    line(ax, 1.5 * along - 1.2 * across, 1.5 * along + 1.2 * across, width=4)
    line(ax, (0, 0), (1.9, 0), style=":")
    arrow(ax, (0, 0), 0.9 * across, BLUE)
    angle(ax, (0, 0), 0.45, 0, 30, r"$\theta$", beyond=0.25)
    word(ax, 0.45 * across + 0.15 * along, "$s$", BLUE)
    word(ax, (2.0, 0), "$x$")
    word(ax, (1.5, -0.75), r"the ray that measures $y(\theta, s)$", RED, ha="left")
    word(ax, (-1.7, 1.45), "detector")
    word(ax, (-1.5, -0.7), "object $f$", BLUE)


def fan():
    titles = "Each ray: weigh it by w cos γ", "Each pixel: weigh it by (R / L)²"
    first, second = sheet(titles, (-2.1, 2.1), (-2.8, 1.5), 3.7)
    source, pixel = np.array([0, -2.5]), np.array([0.45, -0.7])
    for ax in (first, second):
        body(ax)
        for s in np.linspace(-1.5, 1.5, 9):
            line(ax, source, (s, 1.2), colour=GREY, width=0.5)
        line(ax, (-1.6, 1.2), (1.6, 1.2), width=4)
        line(ax, (-1.3, 0), (1.3, 0), style=":")
        dot(ax, source, ORANGE, "*", 14)
        word(ax, (0.55, -2.6), "source")
        arrow(ax, (-1.5, -2.5), (-1.5, 0), heads="<->")
        word(ax, (-1.7, -1.25), "$R$")
    line(first, source, (0, 1.2))
    line(first, source, (1.125, 1.2), colour=RED, width=2)
    angle(first, source, 1.2, 73, 90, r"$\gamma$", RED)
    arrow(first, (0, 0), (0.76, 0), BLUE)
    word(first, (0.38, 0.17), "$s$", BLUE)
    word(first, (0, 1.38), "detector", size=9)
    line(second, source, (0.925, 1.2), colour=RED, width=2)
    dot(second, pixel, GREEN, "s", 9)
    line(second, pixel, (1.5, -0.7), colour=GREEN, style=":")
    arrow(second, (1.5, -2.5), (1.5, -0.7), GREEN, "<->")
    word(second, (1.7, -1.6), "$L$", GREEN)


def twins():
    titles = "One line, measured from both ends", "Parker's weights w, for a fan angle of 40°"
    circle, shares = sheet(titles, (-1.5, 1.5), (-1.3, 1.25), 3.2)
    circle.add_patch(Circle((0, 0), 1, fill=False, color=GREY, ls=":"))
    body(circle, 0.55)
    first, second = unit(-90), unit(-90 + 180 - 2 * 20)
    line(circle, first, second, colour=RED, width=2)
    for source in (first, second):
        line(circle, source, (0, 0))
        dot(circle, source, ORANGE, "*", 14)
    angle(circle, first, 0.5, 70, 90, r"$\gamma$", RED, beyond=0.12)
    angle(circle, second, 0.5, 230, 250, "", RED)
    word(circle, (0.68, 0.22), r"$-\gamma$", RED)
    word(circle, (0, -1.2), r"the source at $\theta$")
    word(circle, (0.85, 1.08), r"at $\theta + 180° - 2\gamma$")

    theta, gamma = np.meshgrid(np.arange(0.25, 220, 0.5), np.arange(-19.9, 20, 0.2))
    fading = np.minimum(theta / (20 + gamma), (220 - theta) / (20 - gamma))
    w = np.sin(np.pi / 4 * np.minimum(fading, 2)) ** 2
    shares.imshow(w, "Blues", extent=(0, 220, -20, 20), origin="lower", aspect="auto", vmax=1.6)
    shares.axis("on")
    shares.set(xlim=(0, 220), ylim=(-20, 20), xlabel="θ (°)", ylabel="γ (°)")
    shares.set(xticks=(0, 90, 180, 220), yticks=(-20, 0, 20))
    line(shares, (0, -20), (80, 20), style=":")
    line(shares, (140, -20), (220, 20), style=":")
    word(shares, (110, 0), "no twin:\nw = 1")
    for at in ((20, 10), (180, -10)):
        dot(shares, at, RED)
    word(shares, (3, 18), "w = 0", ha="left", size=9)
    word(shares, (24, 13), "a ray")
    word(shares, (190, -14), "its twin")


def slabs():
    titles = "Inside both slabs at once: a hit", "Out of one before it is in the other: a miss"
    axes = sheet(titles, (-1.3, 2.8), (-1.8, 2.1), 3.2)
    for ax, low, slope in zip(axes, (-0.3, -1.25), (0.8, 1), strict=True):
        ax.add_patch(Rectangle((0, -1.8), 1, 3.9, color=BLUE, alpha=0.15, lw=0))
        ax.add_patch(Rectangle((-1.3, 0), 4.1, 1, color=ORANGE, alpha=0.2, lw=0))
        ax.add_patch(Rectangle((0, 0), 1, 1, fill=False, lw=1.5))
        word(ax, (0.5, 1.85), "x slab", BLUE)
        word(ax, (-0.85, 0.5), "y slab", RED)
        arrow(ax, (-0.45, low - 0.45 * slope), (2.6, low + 2.6 * slope))
        crossings = {"x1": 0, "x2": 1, "y1": -low / slope, "y2": (1 - low) / slope}
        for name, x in crossings.items():
            colour = BLUE if name[0] == "x" else RED
            dot(ax, (x, low + slope * x), colour)
            word(ax, (x + 0.28, low + slope * x - 0.17), f"$T_{{{name}}}$", colour)
        if crossings["y1"] < 1:
            line(ax, (crossings["y1"], 0), (1, low + slope), colour=GREEN, width=4)


def variation():
    profiles = {
        "A sharp edge": [0, 0, 0, 0, 1, 1, 1, 1],
        "A soft edge": [0, 0, 0.2, 0.4, 0.6, 0.8, 1, 1],
        "An edge with ripples": [0, 0.25, 0, 0, 1, 0.75, 1, 1],
    }
    titles = [f"{name}: TV = {np.abs(np.diff(u)).sum():g}" for name, u in profiles.items()]
    for ax, u in zip(sheet(titles, (0, 8), (-0.3, 4.3), 1.8), profiles.values(), strict=True):
        u = 4 * np.array(u)
        ax.stairs(u, np.arange(9), baseline=None, color=GREY, lw=1.5)
        ax.vlines(np.arange(1, 8), u[:-1], u[1:], color=RED, lw=3)


def subsets():
    titles = "MLEM's one step", *(f"OSEM's step {k}" for k in (1, 2, 3))
    for k, ax in enumerate(sheet(titles, (-1.3, 1.3), (-1.1, 1.1), 1.9)):
        for view in range(12):
            used, colour = not k or view % 3 == k - 1, (BLUE, ORANGE, GREEN)[view % 3]
            ends = -unit(15 * view), unit(15 * view)
            line(ax, *ends, colour=colour if used else "#dddddd", width=2 if used else 0.7)


def threshold():
    titles = "|q| < τ: the dip at 0 wins", "|q| = τ: a tie", "|q| > τ: the other dip wins"
    z = np.linspace(0, 2.3, 400)
    for ax, q in zip(sheet(titles, (-0.2, 2.4), (0.55, 2.3), 2.1), (1.3, 1.5, 1.8), strict=True):
        cost = z**0.5 + (z - q) ** 2 / 2
        ax.plot(z, cost, color=BLUE)
        dip = np.flatnonzero(z > 0.5)[cost[z > 0.5].argmin()]
        line(ax, (0, cost[0]), (2.3, cost[0]), colour=GREY, style=":")
        for at, name in ((0, "$z = 0$"), (dip, "$z = s$")):
            dot(ax, (z[at], cost[at]), RED)
            word(ax, (z[at] + 0.1, cost[at] + (0.2 if at else -0.2)), name)


def splitting():
    ax = sheet([""], (0, 12), (0, 2.9), 1.9)
    steps = (
        ("1. The image $x$", "fit the data, and\nkeep $Dx$ near $z$", BLUE),
        ("2. The gradient $z$", "make it sparse,\npixel by pixel", GREEN),
        (r"3. The multipliers $\lambda$, $v$", "add up what\nis still broken", RED),
    )
    for k, (name, job, colour) in enumerate(steps):
        ax.add_patch(Rectangle((0.2 + 4.1 * k, 1), 3.4, 1.8, color=colour, alpha=0.12))
        word(ax, (1.9 + 4.1 * k, 2.4), name, colour)
        word(ax, (1.9 + 4.1 * k, 1.6), job)
    for left in (3.6, 7.7):
        arrow(ax, (left, 1.9), (left + 0.7, 1.9))
    line(ax, (10.1, 1), (10.1, 0.5), (1.9, 0.5))
    arrow(ax, (1.9, 0.5), (1.9, 1))
    word(ax, (6, 0.2), "one iteration")


def kaczmarz():
    titles = "ART: to each ray's line in turn", "One ray, with the weights (1, 0.5)"
    zigzag, step = sheet(titles, (-0.4, 2.9), (-0.35, 2.3), 3.1)
    rays = (np.array([1, 0.5]), 1.5), (np.array([0.5, 1]), 1.8)
    for ax, shown in ((zigzag, rays), (step, rays[:1])):
        for end, name in (((2.6, 0), "$x_1$"), ((0, 2.1), "$x_2$")):
            arrow(ax, (0, 0), end, GREY)
            word(ax, np.add(end, (0.14, 0.06)), name)
        for (a, y), colour in zip(shown, (BLUE, GREEN), strict=False):
            line(ax, (y / a[0], 0), (0, y / a[1]), colour=colour)
        word(ax, (1.6, 0.17), "fits ray 1", BLUE, ha="left")
    word(zigzag, (2.35, 0.95), "fits ray 2", GREEN)
    x = np.zeros(2)
    for a, y in 5 * rays:
        before, x = x, x + (y - a @ x) / (a @ a) * a
        line(zigzag, before, x, colour=RED)
    dot(zigzag, (0.8, 1.4))
    word(zigzag, (0.9, 1.6), "fits both", ha="left")
    for end, name, colour in (((1.2, 0.6), "ART", RED), ((1, 1), "SART", BLACK)):
        arrow(step, (0, 0), end, colour)
        word(step, np.add(end, (0.12, 0.05)), f"{name}: {end}", colour, ha="left")


def grangeat():
    titles = "A line on the detector", "The plane, edge on", "Tilting it about the source"
    front, side, tilt = sheet(titles, (-1.6, 1.6), (-1.3, 1.6), 2.75)
    front.add_patch(Rectangle((-1.4, -1.1), 2.8, 2.4, fill=False, color=GREY))
    foot = 0.8 * unit(55)
    for end, name in (((1.2, 0), "$u$"), ((0, 1.15), "$v$")):
        arrow(front, (0, 0), end, GREY)
        word(front, np.add(end, (0.14, 0.02) if end[1] else (-0.14, -0.14)), name)
    line(front, foot - 1.05 * unit(145), foot + 1.1 * unit(145), colour=GREEN, width=2.5)
    arrow(front, (0, 0), foot, BLUE)
    angle(front, (0, 0), 0.35, 0, 55, r"$\alpha$")
    word(front, (0.13, 0.45), "$s$", BLUE)
    arrow(front, foot + 0.13 * unit(55), foot + 0.13 * unit(55) - 0.55 * unit(145), GREEN)
    word(front, (0.92, 0.77), "$t$", GREEN)

    source, centre = np.array([-1.4, -0.6]), np.array([0.8, -0.6])
    for ax in (side, tilt):
        body(ax, 1.25, centre)
        dot(ax, source, ORANGE, "*", 14)
        word(ax, (-1.2, -0.9), "source")
        line(ax, source, source + 3.3 * unit(28), colour=GREEN, width=2.5)
        ax.set(xlim=(-1.7, 2.1), ylim=(-1.9, 1.55))
    top = centre + np.array([0, 2.2 * np.tan(np.radians(28))])
    line(side, source, centre, style=":")
    line(side, (0.8, -1.7), (0.8, 1.3), colour=GREY)
    arrow(side, centre, top, BLUE)
    arrow(side, centre, centre + 2.2 * np.sin(np.radians(28)) * unit(118), RED)
    for at, text, colour in (
        *(((-0.6, -0.8), "$D$", BLACK), ((0.97, 0), "$s$", BLUE)),
        *(((0.37, -0.2), r"$\rho$", RED), ((0.8, 1.42), "detector", GREY)),
    ):
        word(side, at, text, colour)
    line(tilt, source, source + 3.3 * unit(38), colour=GREEN, style="--")
    for r in (1.3, 2.0, 2.7):
        at = source + r * unit(28)
        dot(tilt, at, RED, size=4)
        arrow(tilt, at, at + r * np.tan(np.radians(10)) * unit(118), RED)
    angle(tilt, source, 0.9, 28, 38, "")
    word(tilt, (-1.0, 0.1), r"$\delta$")
    word(tilt, (1.0, -0.15), "at the distance $r$:\ncounts as $1/r$", size=10)
    word(tilt, (0.1, 1.15), r"moves by $r\,\delta$", RED, ha="right", size=10)


def back_projections():
    titles = "1. In each meridian plane, over θ: M(r, z)", "2. In each level slice, over φ: f(x, y)"
    axes = sheet(titles, (-1.7, 1.9), (-1.9, 1.7), 3.5)
    point = np.array([0.55, 0.35])
    for ax, names, normal in zip(axes, ("rz", "xy"), (55, 60), strict=True):
        body(ax, 1.25)
        for end, name in zip(((1.5, 0), (0, 1.4)), names, strict=True):
            arrow(ax, (0, 0), end, GREY)
            word(ax, 1.08 * np.array(end), f"${name}$")
        for turn in range(0, 180, 30):
            ends = (point + k * unit(normal + 90 + turn) for k in (-0.9, 0.9))
            line(ax, *ends, colour=GREY if turn else GREEN, width=0.6 if turn else 2.5)
        arrow(ax, (0, 0), point @ unit(normal) * unit(normal), BLUE)
        dot(ax, point, RED, size=7)
    angle(axes[0], (0, 0), 0.33, 55, 90, r"$\theta$", beyond=0.12)
    word(axes[0], (0.29, 0.2), r"$\rho$", BLUE)
    word(
        axes[0],
        (0, -1.6),
        "a plane, edge on, carries its $R''$ at\n" r"$\rho = r\,\sin\theta + z\,\cos\theta$",
        GREEN,
    )
    angle(axes[1], (0, 0), 0.2, 0, 60, r"$\varphi$", beyond=0.12)
    word(axes[1], (0.1, 0.37), "$r$", BLUE)
    word(
        axes[1],
        (0, -1.6),
        "a line carries one meridian's $M$ at\n" r"$r = x\,\cos\varphi + y\,\sin\varphi$",
        GREEN,
    )


def neighbours():
    ax = sheet([""], (-4.2, 4.2), (-0.35, 2.6), 2.6)
    ax.add_patch(Polygon([(0, 0), (-2, 2.4), (2, 2.4)], color=GREY, alpha=0.3, lw=0))
    for end, name in (((2.9, 0), r"$\theta$"), ((0, 2.55), r"$\rho$")):
        arrow(ax, (-end[0], 0), end, GREY)
        word(ax, np.add(end, (0.2, 0)), name)
    point = np.array([0.6, 1.9])
    for k, at, beside in ((1, (1.58, 1.9), 0.35), (2, (-1.58, 1.9), -0.35), (3, (0.6, 0.72), 0.35)):
        line(ax, point, at, colour=BLUE, style=":")
        dot(ax, at, BLUE, size=7)
        word(ax, np.add(at, (beside, -0.05)), f"P{k}", BLUE)
        word(ax, (point + at) / 2 + (0.2 if k == 3 else 0, 0.17), f"$d_{k}$", BLUE)
    dot(ax, point, RED, size=7)
    word(ax, (-0.48, 1.35), "shadow")
    word(ax, (-2, 0.8), "measured")


def axis():
    titles = "The view at 0°", "The view at 180°"
    for ax, side in zip(sheet(titles, (-2.2, 1.6), (-1.2, 2.2), 2.7), (1, -1), strict=True):
        body(ax)
        s = np.linspace(-2, 1.4, 200)
        ax.add_patch(Circle((0.55 * side, -0.2 * side), 0.2, color=ORANGE))
        shadow = 0.35 * np.sqrt(np.maximum(1 - s**2, 0))
        shadow += 2 * np.sqrt(np.maximum(0.04 - (s - 0.55 * side) ** 2, 0))
        ax.add_patch(Polygon(np.column_stack([s, 1.3 + shadow]), color=BLUE, alpha=0.5))
        line(ax, (-2, 1.3), (1.4, 1.3), width=3)
        line(ax, (0, -1.1), (0, 2.1), colour=RED, style="--")
        line(ax, (-0.3, 1.15), (-0.3, 1.3))
        word(ax, (-0.35, 1.05), "detector's middle", ha="right", size=9)
        word(ax, (0.08, -1.1), "axis", RED, ha="left")


def one_ray():
    ax, normal, d = sheet([""], (-5, 5), (-2.5, 2.5), 3.3), unit(62), 0.68
    for at in range(-2, 3):
        line(ax, (at, -2), (at, 2), colour=GREY, width=0.6)
        line(ax, (-2, at), (2, at), colour=GREY, width=0.6)
    for pixel in range(16):
        word(ax, (pixel % 4 - 1.2, 1.15 - pixel // 4), str(pixel), GREY, size=8)
    for pixel in reference.ray_weights(*normal, d, 4)[0]:
        ax.add_patch(Rectangle((pixel % 4 - 2, 1 - pixel // 4), 1, 1, color=SKY, alpha=0.25, lw=0))
    foot, step = d * normal, unit(152)
    arrow(ax, foot - 2.7 * step, foot + 3.4 * step, RED)
    for k, colour in ((0, BLUE), (1, ORANGE)):
        for t in (np.arange(-2, 3) - foot[k]) / step[k]:
            if -2.7 < t < 3.4:
                dot(ax, foot + t * step, colour)
    arrow(ax, (0, 0), foot)
    word(ax, (0, -0.27), r"$d\,(n_x, n_y)$")
    for end, name in (((-3, -2), "$x$"), ((-3.8, -1.2), "$y$")):
        arrow(ax, (-3.8, -2), end, GREY)
        word(ax, np.add(end, (0.2, 0)), name)
    word(ax, (2.3, 1.4), "● crosses an upright line", BLUE, ha="left")
    word(ax, (2.3, 1.0), "● crosses a level line", ORANGE, ha="left")
    word(ax, (-2.4, 1.6), "$x\\,n_x + y\\,n_y = d$", RED, ha="right")


def aliasing():
    ax, s = sheet([""], (-0.6, 12.4), (-1.9, 1.7), 2.2), np.linspace(0, 8, 400)
    for frequency, colour, height in ((0.75, BLUE, 0.5), (0.25, ORANGE, -0.3)):
        ax.plot(s, np.cos(2 * np.pi * frequency * s), color=colour)
        word(ax, (8.5, height), f"{frequency} cycles a bin", colour, ha="left")
    for k in range(9):
        dot(ax, (k, np.cos(np.pi * k / 2)), size=7)
        word(ax, (k, 1.4), f"$s = {k}$" if k == 0 else str(k), GREY)
    arrow(ax, (2, -1.3), (3, -1.3), heads="<->")
    word(ax, (2.5, -1.65), "$w$")


def ways():
    titles = "Nearest neighbour", "Linear interpolation", "Gridding"
    nearest, linear, gridded = axes = sheet(titles, (-0.4, 5.4), (-1.2, 4.4), 2.8)
    for ax in axes:
        ax.plot(*np.mgrid[:6, :5].reshape(2, -1), "s", color=GREY, ms=4)
        for degrees in (0, 22, 44, 66):
            samples = np.outer(np.arange(0, 7, 1.3), unit(degrees))
            ax.plot(*samples.T, "o-", color=BLUE, lw=0.7, ms=4)
    for ax, text, colour in ((nearest, "■ cells of the grid", GREY), (linear, "● samples", BLUE)):
        word(ax, (2.5, -0.8), text, colour)
    word(gridded, (2.5, -0.8), "the bump", ORANGE)
    around = [radius * unit(degrees) for radius in (2.6, 3.9) for degrees in (22, 44)]
    for ax, samples in ((nearest, around[3:]), (linear, around)):
        dot(ax, (3, 2), RED, "s", 7)
        for sample in samples:
            arrow(ax, sample, (3, 2), RED)
    gridded.add_patch(Circle(sample := around[3], 1.5, color=ORANGE, alpha=0.25, lw=0))
    dot(gridded, sample, RED, size=7)
    for cell in np.mgrid[:6, :5].reshape(2, -1).T:
        if 0.5 < np.linalg.norm(cell - sample) < 1.5:
            arrow(gridded, sample, cell, RED)


def spot():
    ax = sheet([""], (-1.6, 11.6), (-1.7, 1.7), 2.2)
    body(ax, 1.2, (5.5, 0))
    ax.add_patch(Polygon([(0, -0.9), (0, 0.9), (10, 0)], color=ORANGE, alpha=0.3, lw=0))
    line(ax, (0, -0.9), (0, 0.9), colour=RED, width=4)
    word(ax, (0, 1.3), "focal spot", RED)
    arrow(ax, (5.5, -0.42), (5.5, 0.42), heads="<->")
    word(ax, (5.8, 0.7), "$b$")
    word(ax, (5.5, -1.5), "object", BLUE)
    for k in range(3):
        ax.add_patch(Rectangle((10, 0.7 * k - 1.05), 0.3, 0.7, fill=False, color=BLACK))
    arrow(ax, (10.55, -0.35), (10.55, 0.35), heads="<->")
    word(ax, (10.9, 0), "bin", ha="left")
    word(ax, (10.15, 1.4), "detector")


def tangents():
    titles = "A hole", "The same hole, moved along the rays"
    for ax, height in zip(sheet(titles, (-3.8, 4.0), (-2.3, 3.5)), (0.45, -1.05), strict=True):
        ax.add_patch(Rectangle((-2, -1.5), 4, 3, color=SKY, alpha=0.35, lw=0))
        ax.add_patch(Rectangle((-0.8, height), 1.6, 0.7, fc="white", ec=GREY, lw=1.5))
        for x in np.linspace(-1.6, 1.6, 5):
            arrow(ax, (x, -2.1), (x, 1.9), GREY)
        for x in (-0.8, 0.8):
            line(ax, (x, height), (x, height + 0.7), colour=ORANGE, width=4)
        word(ax, (2.2, height + 0.35), "seen\nedges", ORANGE, ha="left")
        view = [(-1.9, 3.1), (-0.8, 3.1), (-0.8, 2.4), (0.8, 2.4), (0.8, 3.1), (1.9, 3.1)]
        line(ax, *view, colour=BLUE, width=2)
        word(ax, (2.2, 3.1), "the view", BLUE, ha="left")
        word(ax, (-2.2, -1.9), "rays", GREY)


def outline():
    centre, radius = np.array([0.7, 0.3]), 1.3
    axes = sheet([r"$\theta = 0°$", r"$\theta = 35°$"], (-4.0, 4.0), (-1.9, 3.9))
    for ax, theta in zip(axes, (0, 35), strict=True):
        across, along = unit(theta), unit(theta + 90)
        middle, detector = centre @ across, 2.6 * along
        ax.add_patch(Circle(centre, radius, color=SKY, alpha=0.2, lw=0))
        dot(ax, (0, 0), marker="+", size=9)
        line(ax, (0, 0), detector, colour=GREY, width=0.8)
        word(ax, detector - 0.25 * along - 0.15 * across, "0", GREY)
        dot(ax, centre, RED)
        word(ax, centre + 0.45 * unit(-50), "$(x_0, y_0)$", RED)
        arrow(ax, detector - 1.6 * across, detector + 2.6 * across)
        word(ax, detector + 2.85 * across, "$s$")
        ends = [detector + (middle + side) * across for side in (-radius, radius)]
        line(ax, *ends, colour=BLUE, width=4)
        for side, text in ((-radius, "$s_0 - R$"), (0, "$s_0$"), (radius, "$s_0 + R$")):
            at, colour = detector + (middle + side) * across, ORANGE if side else RED
            start = centre + side * across - (1.6 if side else 0) * along
            line(ax, start, at, colour=colour, style="-" if side else ":")
            word(ax, at + 0.4 * along, text, colour, rotation=theta)


def u_net():
    ax = sheet([""], (-0.9, 12.9), (-0.5, 5.3), 3.1)
    for level, channels in enumerate((16, 24, 32, 32)):
        y, left, right = 3.6 - 1.2 * level, 2.2 + 0.85 * level, 9.8 - 0.85 * level
        for x in (left, right):
            ax.add_patch(Rectangle((x - 0.75, y - 0.3), 1.5, 0.6, color=SKY, alpha=0.35, lw=0))
            word(ax, (x, y), "2 layers")
        arrow(ax, (left + 0.75, y), (right - 0.75, y), GREY)
        word(ax, (6, y + (0.25 if level < 3 else -0.55)), f"{channels} × {128 >> level}²", BLUE)
        if level < 3:
            arrow(ax, (left + 0.3, y - 0.3), (left + 0.55, y - 0.9))
            arrow(ax, (right - 0.55, y - 0.9), (right - 0.3, y - 0.3))
    word(ax, (2.3, 1.2), "halve: the mean\nof 2 × 2 pixels", ha="right")
    word(ax, (9.7, 1.2), "double, and add\nto the finer level", ha="left")
    word(ax, (-0.4, 3.6), "$x$")
    arrow(ax, (-0.1, 3.6), (1.45, 3.6))
    line(ax, (0.5, 3.6), (0.5, 4.7), (11.3, 4.7), colour=ORANGE)
    arrow(ax, (11.3, 4.7), (11.3, 3.85), ORANGE)
    word(ax, (6, 4.95), "the image itself", ORANGE)
    arrow(ax, (10.55, 3.6), (11.05, 3.6))
    ax.add_patch(Circle((11.3, 3.6), 0.25, fill=False, color=BLACK))
    word(ax, (11.3, 3.6), "+")
    arrow(ax, (11.3, 3.35), (11.3, 2.8))
    word(ax, (11.3, 2.55), "$x + U(x)$")


def two_parts():
    ax = sheet([""], (-4.6, 7.6), (-1.5, 3.3), 3.0)
    ax.add_patch(Rectangle((-4.2, -0.7), 9, 1.4, color=SKY, alpha=0.25, lw=0))
    line(ax, (-4.2, 0), (4.8, 0), colour=GREY)
    word(ax, (5, 0), "images with the\nsame scan as\nthe truth", GREY, ha="left")
    word(ax, (0.3, -1.05), "noise hides the difference between the images in this band", BLUE)
    truth, image = np.array([-2.6, 0]), np.array([1.8, 2.6])
    arrow(ax, truth, image, RED)
    arrow(ax, truth, (image[0], 0))
    arrow(ax, (image[0], 0), image, GREEN)
    dot(ax, truth)
    dot(ax, image, RED)
    word(ax, (-3.1, 0.3), "truth")
    word(ax, (1.8, 2.95), "the network's image", RED)
    word(ax, (-0.9, 1.6), "error $e$", RED)
    word(ax, (0.2, 0.3), "null part")
    word(ax, (2, 1.6), "the part that the scan sees", GREEN, ha="left")


DIAGRAMS = {
    1: (view, fan, twins),
    2: (slabs,),
    3: (variation,),
    4: (subsets,),
    5: (threshold,),
    6: (splitting, kaczmarz),
    7: (grangeat,),
    8: (back_projections, neighbours),
    9: (axis,),
    13: (one_ray,),
    14: (aliasing, ways, spot),
    15: (tangents, outline),
    16: (u_net, two_parts),
}

if __name__ == "__main__":
    for lesson, drawings in DIAGRAMS.items():
        for draw in drawings:
            draw()
            target = (
                Path(__file__).parents[1] / f"notebooks/pictures/{lesson:02}_{draw.__name__}.png"
            )
            plt.savefig(target, dpi=150)
            plt.close()
            Image.open(target).convert("RGB").quantize(128).save(target, optimize=True)
