"""Record the README's moving picture in Chromium: ``python -m docs.record_viewer``."""

import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from playwright.sync_api import Page

from benchmarks._browser import chromium, ctlab, new_page, write_notebook
from benchmarks._hands import Hand, cell

NAMES = "painting", "first_look", "tuy"
WIDTH, HEIGHT = 1080, 450
ARROW = np.array([(0, 0), (0, 17), (4, 13), (7, 19), (10, 18), (7, 12), (12, 12)])


def shot(hand: Hand, pointer: tuple[int, int]) -> Image.Image:
    """A screenshot has no pointer, so one is drawn."""
    hand.page.wait_for_timeout(150)
    box = hand.box.bounding_box()
    image = Image.open(io.BytesIO(hand.box.screenshot())).convert("RGB")
    corners = ARROW + pointer - (box["x"], box["y"])
    ImageDraw.Draw(image).polygon(corners.ravel().tolist(), "white", "black")
    frame = Image.new("RGB", (image.width, HEIGHT), "white")
    frame.paste(image)
    return frame


def along(hand: Hand, tile: int, path: np.ndarray, down: bool = False) -> Iterator[Image.Image]:
    for number, share in enumerate(path):
        hand.page.mouse.move(*(pointer := hand.pixel(tile, share)))
        if down and not number:
            hand.page.mouse.down()
        yield shot(hand, pointer)
    if down:
        hand.page.mouse.up()


def frames(page: Page) -> Iterator[Image.Image]:
    hand, turn = Hand(page, "painting").wait(), np.linspace(0.1, 1.25 * np.pi, 18)
    yield from along(hand, 0, 0.5 + 0.3 * np.column_stack([np.cos(turn), np.sin(turn)]), down=True)
    yield from along(hand, 1, np.linspace((0.35, 0.1), (0.65, 0.9), 12))
    hand = Hand(page, "first_look").wait()
    yield from along(hand, 1, np.linspace((0.3, 0.4), (0.5, 0.82), 6))
    for _ in range(8):
        hand.wheel(1, (0.5, 0.82), -50, "Control")
        yield shot(hand, hand.pixel(1, (0.5, 0.82)))
    yield from along(hand, 1, np.linspace((0.5, 0.82), (0.5, 0.75), 5))
    hand = Hand(page, "tuy").wait()
    yield from along(hand, 0, np.linspace((0.25, 0.6), (0.7, 0.55), 12), down=True)
    yield from along(hand, 2, np.linspace((0.66, 0.22), (0.5, 0.2), 10), down=True)


def shared_palette(film: list[Image.Image]) -> Image.Image:
    """Pure greys, and the film's colours. With one palette, a frame stores only its changes."""
    pixels = np.vstack(film[::3]).reshape(-1, 3)
    coloured = Image.fromarray(pixels[None, np.ptp(pixels, axis=1) > 12])
    colours = coloured.quantize(128, Image.Quantize.FASTOCTREE).getpalette()[: 3 * 128]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.repeat([*range(0, 252, 4), 255], 3).tolist() + colours)
    return palette


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        imports = f"from ctlab.ui.dashboards import {', '.join(NAMES)}"
        cells = (cell(name, f"{name}.panel()") for name in NAMES)
        write_notebook(Path(folder) / "99_film.ipynb", imports, *cells)
        with ctlab("serve", f"--folder={folder}") as server:
            page = new_page(browser, 900, WIDTH)
            page.goto(server.lesson("99_film.ipynb"))
            film = list(frames(page))
    palette = shared_palette(film)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in film)
    target = Path(__file__).with_name("viewer.gif")
    first.save(target, save_all=True, append_images=rest, duration=140, loop=0, optimize=True)
