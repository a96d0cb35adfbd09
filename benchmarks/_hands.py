"""A reader's hand on one panel, by real mouse and key events. The browser tests use this too."""

import base64
import io
import re
from typing import Any

import numpy as np
from PIL import Image
from playwright.sync_api import Locator, Page

from ._browser import PICTURE

Share = tuple[float, float]  # a place in a data area, from (0, 0) at its top left to (1, 1)


def cell(name: str, panel: str) -> str:
    """A notebook cell that shows a panel, under a name that `Hand` finds it by."""
    return f"{name} = {panel}\n{name}.widget.add_class('named-{name}')\n{name}"


class Hand:
    """It starts by scrolling to the panel. Tiles are counted from 0."""

    def __init__(self, page: Page, name: str) -> None:
        self.page, self.box = page, page.locator(f".named-{name}")
        self.box.evaluate("box => box.scrollIntoView({block: 'start'})")
        self.area(0).wait_for()
        self._pointed: tuple[int, int] | None = None

    def tile(self, tile: int) -> Locator:
        return self.box.locator(".ctlab-tile").nth(tile)

    def area(self, tile: int) -> Locator:
        return self.tile(tile).locator(PICTURE)

    def wait(self, state: str = "done") -> "Hand":
        self.box.locator(f'[data-state="{state}"]').wait_for(state="attached")
        return self

    def press(self, button: str) -> None:
        self.box.get_by_role("button", name=button, exact=True).click()

    def pixel(self, tile: int, share: Share) -> tuple[int, int]:
        """Where that place is in the window, once the whole data area is in view."""
        left, top, width, height = self.area(tile).evaluate("""area => {
            const {top, bottom} = area.getBoundingClientRect();
            if (top < 70 || bottom > innerHeight - 70) area.scrollIntoView({block: "center"});
            const {x, y, width, height} = area.getBoundingClientRect();
            return [x, y, width, height];
        }""")
        return round(left + share[0] * width), round(top + share[1] * height)

    def point(self, tile: int, share: Share) -> str:
        """Move there, and give the readout."""
        x, y = self.pixel(tile, share)
        if self._pointed == (x, y):  # Firefox sends no event for a move to where the mouse is
            self.page.mouse.move(x + 1, y)
        self.page.mouse.move(x, y)
        self._pointed = x, y
        self.settle()
        return self.text(".ctlab-readout")

    def click(self, tile: int, share: Share) -> None:
        self.page.mouse.click(*self.pixel(tile, share))

    def drag(self, tile: int, start: Share | str, end: Share) -> None:
        """From a place, or from the ring of the handle with that label."""
        goal = self.pixel(tile, end)
        if isinstance(start, str):
            self.pull(self.centre(self.ring(tile, start)), goal)
        else:
            self.pull(self.pixel(tile, start), goal)

    def pull(self, start: tuple[int, int], end: tuple[int, int]) -> None:
        """A drag between two pixels of the window."""
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()
        self.settle()

    def wheel(self, tile: int, share: Share, pixels: int, key: str = "") -> None:
        self.point(tile, share)
        if key:
            self.page.keyboard.down(key)
        self.page.mouse.wheel(0, pixels)
        self.settle()
        if key:
            self.page.keyboard.up(key)

    def keys(self, target: Locator, *keys: str) -> None:
        target.focus()
        for key in keys:
            self.page.keyboard.press(key)

    def ring(self, tile: int, label: str) -> Locator:
        return self.tile(tile).get_by_label(f"Move {label}", exact=True).first

    def centre(self, element: Locator) -> tuple[int, int]:
        box: Any = element.bounding_box()
        return round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2)

    def settle(self) -> None:
        """Let the browser hand on the events that it has, and draw."""
        script = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        self.page.evaluate(script)

    def text(self, selector: str = ".ctlab-status") -> str:
        return re.sub(" +", " ", " | ".join(self.box.locator(selector).all_text_contents()))

    def colours(self, tile: int, layer: str = "data") -> np.ndarray:
        """``[row, column, RGBA]`` of the axes, the data, or the overlay with its crosses."""
        canvas = self.tile(tile).locator("canvas").nth(["axes", "data", "overlay"].index(layer))
        png = base64.b64decode(canvas.evaluate("canvas => canvas.toDataURL()").partition(",")[2])
        return np.asarray(Image.open(io.BytesIO(png)).convert("RGBA"), int)
