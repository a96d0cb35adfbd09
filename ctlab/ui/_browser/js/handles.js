// The knobs of a tile's handles. A knob follows the hand at once; its line follows with the frame.

/** @import {Tile} from './tile.js' */
/** @import {Mark, Pair} from './types.js' */
import { arrow, clamp, consume, make } from "./dom.js";

const NEAR = 9; // pixels

export class Handles {
  /** @type {HTMLElement[]} */
  #knobs = [];
  /** @type {{index: number, at: Pair} | undefined} Where a drag, or the keys, have taken one. */
  #held;
  #tile;

  /** @param {Tile} tile */
  constructor(tile) {
    this.#tile = tile;
  }

  get marks() {
    return this.#tile.view.marks.filter((mark) => mark.kind === "handle");
  }

  /** The one that a click anywhere brings, or −1. */
  get anywhere() {
    return this.marks.findIndex((mark) => mark.anywhere);
  }

  draw() {
    const { marks } = this;
    const { width, height } = this.#tile;
    for (const spare of this.#knobs.splice(marks.length)) spare.remove();
    for (const [index, mark] of marks.entries()) {
      const knob = (this.#knobs[index] ??= this.#newKnob(index));
      const held = this.#held?.index === index && this.#held.at;
      const [left, top] = held ? this.#tile.mapping.screen(...held) : this.#rest(mark);
      knob.title = knob.ariaLabel = `Move ${mark.label || "this"}`;
      knob.hidden = !held && !(left >= 0 && left <= width && top >= 0 && top <= height);
      Object.assign(knob.style, {
        left: `${clamp(left, 0, width)}px`,
        top: `${clamp(top, 0, height)}px`,
        color: mark.colour,
      });
    }
  }

  /**
   * The handle under the pointer, or −1. In a zoomed view only knobs count, and the rest pans.
   * @param {EventTarget | null} target
   * @param {Pair} pixel
   */
  under(target, pixel) {
    const knob = this.#knobs.indexOf(/** @type {HTMLElement} */ (target));
    if (knob >= 0 || this.#tile.zoom.scale > 1) return knob;
    return this.marks.findIndex((mark) => {
      const [[x0, y0], [x1, y1]] = this.#ends(mark);
      const [x, y, dx, dy] = [pixel[0] - x0, pixel[1] - y0, x1 - x0, y1 - y0];
      const along = clamp((x * dx + y * dy) / (dx * dx + dy * dy || 1), 0, 1);
      return Math.hypot(x - along * dx, y - along * dy) < NEAR;
    });
  }

  /**
   * @param {number} index
   * @returns {Pair} In the view's own coordinates.
   */
  position(index) {
    const { mapping } = this.#tile;
    return mapping.data(mapping.place(this.#rest(this.marks[index])));
  }

  /**
   * @param {number} index
   * @param {Pair} at
   */
  move(index, at) {
    this.#held = { index, at };
    this.#tile.tell({ handle: index, x: at[0], y: at[1] });
    this.draw();
  }

  release() {
    this.#held = undefined;
    this.draw();
  }

  /** @param {Mark} mark */
  #ends({ x, y }) {
    return [0, x.length - 1].map((k) => this.#tile.mapping.screen(x[k], y[k]));
  }

  /**
   * A line's knob sits near the start of the part that is seen, out of the picture's way.
   * @param {Mark} mark
   * @returns {Pair}
   */
  #rest(mark) {
    const [first, last] = this.#ends(mark);
    let [enters, leaves] = [0, 1];
    for (const [axis, size] of [this.#tile.width, this.#tile.height].entries()) {
      const length = last[axis] - first[axis];
      if (Math.abs(length) < 1e-6) continue;
      const crossings = [-first[axis] / length, (size - first[axis]) / length];
      [enters, leaves] = [
        Math.max(enters, Math.min(...crossings)),
        Math.min(leaves, Math.max(...crossings)),
      ];
    }
    const along = enters + 0.06 * (leaves - enters);
    return [first[0] + along * (last[0] - first[0]), first[1] + along * (last[1] - first[1])];
  }

  /** @param {number} index */
  #newKnob(index) {
    const knob = Object.assign(make("div", "ctlab-handle"), { tabIndex: 0, role: "button" });
    knob.onblur = () => this.release();
    knob.onkeydown = (event) => {
      const keys = arrow(event);
      if (!keys) return;
      consume(event);
      const { view } = this.#tile;
      const { step } = this.marks[index];
      const from = this.#held?.index === index ? this.#held.at : this.position(index);
      const [x, y] = [view.x, view.y].map(({ limits: [first, last] }, axis) => {
        const length = (typeof step === "number" ? step : step[axis]) * Math.sign(last - first);
        const to = from[axis] + (axis ? -1 : 1) * keys[axis] * length;
        return clamp(to, Math.min(first, last), Math.max(first, last));
      });
      this.move(index, [x, y]);
    };
    this.#tile.area.append(knob);
    return knob;
  }
}
