// What the mouse, the fingers, the wheel and the keys do in a tile.

/** @import {Tile} from './tile.js' */
/** @import {Mark, Pair, Place} from './types.js' */
import { arrow, clamp, consume } from "./dom.js";
import { cellAt } from "./pointing.js";

const STILL = 3; // pixels; a press that moves less is a click
const NOTCH = 50; // pixels of a touch pad's scroll that count as a notch of a wheel
const DEGREES = 0.5; // of a scene's turn, for each pixel

// When the wheel last scrolled the page. A slice that slides under the pointer must not stop it.
let scrolled = -Infinity;
addEventListener("wheel", (event) => event.defaultPrevented || (scrolled = event.timeStamp), {
  passive: true,
});

/**
 * The short hint for a tile.
 * @param {Tile} tile
 * @param {"mouse" | "touch" | "keys"} hand
 */
function hint({ view, handles, painter }, hand) {
  const by = (/** @type {string[]} */ ...words) => words[["mouse", "touch", "keys"].indexOf(hand)];
  const names = (/** @type {Mark[]} */ marks) =>
    [...new Set(marks.map((mark) => mark.label || "the ring"))].join(" or ");
  const [dragged, clicked] = [false, true].map((is) =>
    names(handles.marks.filter((mark) => mark.anywhere === is)),
  );
  const parts = [
    dragged && by(`drag ${dragged}`, `drag ${dragged}`, ""),
    clicked &&
      by(`click or drag to move ${clicked}`, `tap to move ${clicked}`, `Enter brings ${clicked}`),
    handles.marks.length && by("", "", "Tab goes to a ring, and arrows move it"),
    painter && by("drag to paint, or drop a photo", "drag to paint", "Space paints"),
    view.image?.wheel &&
      by("the wheel goes through the slices", "", "Page Up and Down go through the slices"),
    view.turn
      ? by("drag to turn", "drag to turn", "arrows turn it")
      : by("point to read", "tap to read", "arrows point"),
    by(
      `Ctrl + wheel zooms, and then ${painter || view.turn ? "Shift + " : ""}a drag pans`,
      "pinch to zoom",
      "+ and − zoom",
    ),
    by("double-click to enlarge", "", ""),
  ];
  return parts
    .filter(Boolean)
    .join(" · ")
    .replace(/^./, (letter) => letter.toUpperCase());
}

export class Gestures {
  /** @type {Map<number, Pair>} The pointers that are down. */
  #down = new Map();
  /** @type {((to: Pair, from: Pair) => void) | undefined} What a move of the one pointer does. */
  #drag;
  /** @type {Pair} */
  #start = [0, 0];
  #moved = false;
  #wheeled = 0;
  #takeBack = () => {}; // undoes the first click of a double click
  #tile;

  /** @param {Tile} tile */
  constructor(tile) {
    this.#tile = tile;
    const { area, element, viewer } = tile;
    area.onpointerdown = (event) => this.#press(event);
    area.onpointermove = (event) => this.#move(event);
    area.onpointerup = area.onpointercancel = (event) => this.#lift(event);
    area.onpointerenter = (event) =>
      viewer.say(hint(tile, event.pointerType === "touch" ? "touch" : "mouse"));
    area.onpointerleave = (event) => event.pointerType !== "touch" && viewer.point();
    area.onfocus = () => area.matches(":focus-visible") && viewer.say(hint(tile, "keys"));
    area.onblur = () => viewer.pointer?.tile === tile && !area.matches(":hover") && viewer.point();
    area.onclick = (event) => this.#click(event);
    area.addEventListener("keydown", (event) => this.#key(event) && consume(event));
    area.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    const keepFromPage = (/** @type {TouchEvent} */ event) =>
      (this.#drag || event.touches.length > 1) && event.cancelable && event.preventDefault();
    area.addEventListener("touchmove", keepFromPage, { passive: false });
    element.ondblclick = (event) => {
      if (/** @type {Element} */ (event.target).closest("button, .ctlab-colourbar, .ctlab-tools"))
        return;
      if (area.contains(/** @type {Node} */ (event.target))) this.#takeBack();
      consume(event);
      viewer.enlarge(tile);
    };
  }

  /**
   * @param {MouseEvent} event
   * @returns {Pair}
   */
  #pixel({ clientX, clientY }) {
    const { left, top } = this.#tile.area.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  /**
   * In the view's own coordinates, and within what is seen.
   * @param {Pair} pixel
   */
  #data([left, top]) {
    const { mapping, width, height } = this.#tile;
    return mapping.data(mapping.place([clamp(left, 0, width), clamp(top, 0, height)]));
  }

  /** @param {PointerEvent} event */
  #press(event) {
    if (event.button > 0) return;
    const [tile, pixel] = [this.#tile, this.#pixel(event)];
    tile.area.setPointerCapture(event.pointerId);
    this.#down.set(event.pointerId, pixel);
    if (this.#down.size > 1) {
      if (tile.painter && this.#drag) tile.painter.undo(); // the first finger of a pinch
      [this.#drag, this.#moved] = [undefined, true];
      return;
    }
    [this.#start, this.#moved, this.#drag] = [pixel, false, this.#dragFrom(event, pixel)];
    if (tile.painter && !event.shiftKey) this.#drag?.(pixel, pixel);
    tile.viewer.point(tile, pixel);
  }

  /**
   * @param {PointerEvent} event
   * @param {Pair} pixel
   * @returns {((to: Pair, from: Pair) => void) | undefined} Nothing, if the page may have the drag.
   */
  #dragFrom({ target, shiftKey, pointerType }, pixel) {
    const tile = this.#tile;
    const { handles, painter } = tile;
    let handle = handles.under(target, pixel);
    if (handle < 0 && tile.zoom.scale === 1 && pointerType !== "touch") handle = handles.anywhere;
    if (!shiftKey) {
      if (tile.view.turn)
        return (to, from) => this.#turn((to[0] - from[0]) * DEGREES, (to[1] - from[1]) * DEGREES);
      if (handle >= 0) return (to) => handles.move(handle, this.#data(to));
      if (painter) return (to) => painter.paint(tile.mapping.place(to));
    }
    return tile.zoom.scale > 1 ? (to, from) => this.#zoom(1, from, to) : undefined;
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const [tile, to, from] = [this.#tile, this.#pixel(event), this.#down.get(event.pointerId)];
    const other = [...this.#down].find(([id]) => id !== event.pointerId)?.[1];
    if (from && other) {
      const apart = (/** @type {Pair} */ [x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
      const middle = (/** @type {Pair} */ [x, y]) =>
        /** @type {Pair} */ ([(x + other[0]) / 2, (y + other[1]) / 2]);
      this.#zoom(apart(to) / apart(from), middle(from), middle(to));
    } else if (from) {
      this.#moved ||= Math.hypot(to[0] - this.#start[0], to[1] - this.#start[1]) > STILL;
      if (!this.#moved) return;
      this.#drag?.(to, from);
    } else {
      const grabs = tile.view.turn || tile.handles.under(event.target, to) >= 0;
      tile.area.style.cursor = grabs ? "grab" : "";
    }
    if (from) this.#down.set(event.pointerId, to);
    tile.viewer.point(tile, to);
  }

  /** @param {PointerEvent} event */
  #lift(event) {
    this.#down.delete(event.pointerId);
    this.#drag = undefined;
    this.#tile.painter?.lift();
    this.#tile.handles.release();
  }

  /** @param {MouseEvent} event */
  #click(event) {
    const { handles, painter } = this.#tile;
    if (this.#moved || event.detail > 1) return;
    const index = handles.anywhere;
    this.#takeBack = () => [1, 2].forEach(() => painter?.undo());
    if (index < 0 || painter) return;
    const before = handles.position(index);
    const put = (/** @type {Pair} */ at) => {
      handles.move(index, at);
      handles.release();
    };
    put(this.#data(this.#start));
    this.#takeBack = () => put(before);
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    const tile = this.#tile;
    const pixels = event.deltaY * (event.deltaMode ? 33 : 1);
    if (event.ctrlKey || event.metaKey) {
      consume(event);
      const pixel = this.#pixel(event);
      // A touch pad's pinch comes as many small turns of the wheel.
      this.#zoom(Math.exp(-pixels * (Math.abs(pixels) < 30 ? 0.01 : 0.0035)), pixel, pixel);
    } else if (tile.view.image?.wheel && event.timeStamp - scrolled > 400) {
      consume(event);
      this.#wheeled +=
        Math.abs(pixels) < NOTCH ? pixels / NOTCH : Math.round(pixels / 100) || Math.sign(pixels);
      const notches = Math.trunc(this.#wheeled);
      this.#wheeled -= notches;
      if (notches) tile.tell({ notches });
    }
  }

  /**
   * @param {KeyboardEvent} event
   * @returns {boolean} Whether the key is one of ours.
   */
  #key(event) {
    const [tile, step] = [this.#tile, arrow(event)];
    const { viewer, painter, handles, mapping } = tile;
    if (event.ctrlKey || event.metaKey || event.altKey) return false;
    /** @type {Pair} */
    const pixel =
      viewer.pointer?.tile === tile ? viewer.pointer.pixel : [tile.width / 2, tile.height / 2];
    const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5, 0: 1e-9 }[event.key];
    const notches = { PageUp: -1, PageDown: 1 }[event.key];
    if (factor) this.#zoom(factor, pixel, pixel);
    else if (step && tile.view.turn) this.#turn(5 * step[0], 5 * step[1]);
    else if (step) this.#walk(mapping.place(pixel), step);
    else if (notches && tile.view.image?.wheel) tile.tell({ notches });
    else if (![" ", "Enter"].includes(event.key) || event.shiftKey) return false;
    else if (painter) painter.paint(mapping.place(pixel));
    else if (handles.anywhere >= 0) handles.move(handles.anywhere, this.#data(pixel));
    painter?.lift();
    handles.release();
    return true;
  }

  /**
   * Move the pointer by so many pixels of the picture. At the edge of a zoomed view, that pans.
   * @param {Place} place
   * @param {Pair} step
   */
  #walk(place, [right, down]) {
    const tile = this.#tile;
    const { image, width, height } = tile;
    const [rows, columns] = image?.shape ?? [100, 100];
    const next = {
      u: clamp(place.u + right / columns, 0, 1),
      v: clamp(place.v + down / rows, 0, 1),
    };
    const goal = image ? cellAt(image, next).centre : next;
    const [x, y] = tile.mapping.pixel(goal);
    this.#zoom(1, [x, y], [clamp(x, 4, width - 4), clamp(y, 4, height - 4)]);
    tile.viewer.point(tile, tile.mapping.pixel(goal));
  }

  /**
   * Enlarge by a factor, so that what was at one pixel comes to another.
   * @param {number} factor
   * @param {Pair} from
   * @param {Pair} to
   */
  #zoom(factor, from, to) {
    const { viewer, mapping, zoom, width, height, image, index } = this.#tile;
    const most = image ? Math.max(Math.max(...image.shape) / 4, 4) : 50;
    const [place, scale] = [mapping.place(from), clamp(zoom.scale * factor, 1, most)];
    const [u, v] = [place.u - to[0] / width / scale, place.v - to[1] / height / scale].map(
      (corner) => clamp(corner, 0, 1 - 1 / scale),
    );
    viewer.looks.setZoom(index, { scale, u, v });
    viewer.redraw();
  }

  /**
   * @param {number} right In degrees.
   * @param {number} down
   */
  #turn(right, down) {
    const { viewer, view } = this.#tile;
    const [{ azimuth, elevation }, own] = [viewer.looks.turn, view.turn?.elevation ?? 0];
    viewer.looks.turn = {
      azimuth: azimuth - right,
      elevation: clamp(elevation + down, -90 - own, 90 - own),
    };
    viewer.redraw();
  }
}
