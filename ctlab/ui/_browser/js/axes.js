// A view's coordinates on the screen, and its ticks and labels.

/** @import {Axis, Pair, Place, View, Zoom} from './types.js' */
import { rounded } from "./dom.js";

/**
 * How far along the axis a value lies, from 0 to 1.
 * @param {Axis} axis
 * @param {number} value
 */
function shareOf({ limits: [first, last], log }, value) {
  return log ? Math.log(value / first) / Math.log(last / first) : (value - first) / (last - first);
}

/**
 * @param {Axis} axis
 * @param {number} share
 */
function valueAt({ limits: [first, last], log }, share) {
  return log ? first * (last / first) ** share : first + share * (last - first);
}

/** Goes between three things: the view's own x and y, a Place, and pixels of the data area. */
export class Mapping {
  /**
   * @param {View} view
   * @param {Zoom} zoom
   * @param {number} width
   * @param {number} height
   */
  constructor(view, zoom, width, height) {
    this.view = view;
    this.zoom = zoom;
    this.width = width;
    this.height = height;
  }

  /**
   * @param {Place} place
   * @returns {Pair}
   */
  pixel({ u, v }) {
    const { zoom, width, height } = this;
    return [(u - zoom.u) * zoom.scale * width, (v - zoom.v) * zoom.scale * height];
  }

  /**
   * @param {Pair} pixel
   * @returns {Place}
   */
  place([left, top]) {
    const { zoom, width, height } = this;
    return { u: zoom.u + left / width / zoom.scale, v: zoom.v + top / height / zoom.scale };
  }

  /**
   * @param {Place} place
   * @returns {Pair}
   */
  data({ u, v }) {
    return [valueAt(this.view.x, u), valueAt(this.view.y, 1 - v)];
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  screen(x, y) {
    return this.pixel({ u: shareOf(this.view.x, x), v: 1 - shareOf(this.view.y, y) });
  }
}

/**
 * The room that ticks and labels take around the data area.
 * @param {View} view
 * @param {number} em The size of the type.
 */
export function margins({ x, y }, em) {
  if (!x.label && !y.label) return { left: 0, right: 0, bottom: 0 };
  const letters = y.ticks.length ? Math.max(...y.ticks.map(([, label]) => label.length)) : 5;
  const [left, right, bottom] = [1.7 + 0.52 * letters, 0.8, 2.7].map((ems) => Math.round(ems * em));
  return { left, right, bottom };
}

/**
 * Round values between two ends, about `most` of them.
 * @param {Axis} axis
 * @param {number[]} ends
 * @param {number} most
 * @returns {[number, string][]}
 */
function ticks(axis, ends, most) {
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const slack = 1e-9 * (axis.log ? low : high - low);
  const inside = (/** @type {number} */ value) =>
    low - slack <= value && value <= high * (axis.log ? 1 + 1e-9 : 1) + slack;
  if (axis.ticks.length) return axis.ticks.filter(([value]) => inside(value));
  const values = [];
  if (axis.log && high / low > 5) {
    const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
    for (let power = first; power <= last; power += Math.ceil((last - first) / most)) {
      values.push(...(high / low < 101 ? [1, 2, 5] : [1]).map((times) => times * 10 ** power));
    }
  } else {
    const decade = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = decade * ([1, 2, 5].find((times) => times * decade >= (high - low) / most) ?? 10);
    for (let k = 0; k <= most + 1; k++) values.push((Math.floor(low / step) + k) * step);
  }
  const label = (/** @type {number} */ value) =>
    axis.log && (value < 1e-3 || value > 9999)
      ? Number(value.toPrecision(6)).toExponential()
      : rounded(value, 8);
  return values.filter(inside).map((value) => [value, label(value)]);
}

/**
 * Draw the ticks and labels around the data area, and for a plot the grid under it.
 * @param {CanvasRenderingContext2D} pen With its origin at the data area's top left corner.
 * @param {Mapping} mapping
 * @param {{em: number, ink: string, font: string}} style
 */
export function drawAxes(pen, mapping, { em, ink, font }) {
  const { view, width, height } = mapping;
  const [[left, top], [right, bottom]] = [
    mapping.data(mapping.place([0, 0])),
    mapping.data(mapping.place([width, height])),
  ];
  const across = ticks(view.x, [left, right], Math.max(5, Math.floor(width / em / 4.5)));
  const up = ticks(view.y, [bottom, top], Math.max(4, Math.floor(height / em / 3)));
  const lines = new Path2D();
  const grid = new Path2D();
  lines.rect(-0.5, -0.5, width + 1, height + 1);
  Object.assign(pen, { fillStyle: ink, strokeStyle: ink, font: `${0.88 * em}px ${font}` });

  Object.assign(pen, { textAlign: "center", textBaseline: "top" });
  for (const [value, label] of across) {
    const at = mapping.screen(value, top)[0];
    lines.rect(at, height, 0, 4);
    grid.rect(at, 0, 0, height);
    pen.fillText(
      label,
      Math.min(at, width + 0.8 * em - pen.measureText(label).width / 2),
      height + 5,
    );
  }
  Object.assign(pen, { textAlign: "right", textBaseline: "middle" });
  let written = Infinity; // the height of the last label; in a low chart not all have room
  for (const [value, label] of up) {
    const at = mapping.screen(left, value)[1];
    lines.rect(-4, at, 4, 0);
    grid.rect(0, at, width, 0);
    const level = Math.max(at, 0.45 * em);
    if (Math.abs(level - written) < 0.85 * em) continue;
    pen.fillText(label, -6, level);
    written = level;
  }

  Object.assign(pen, { textAlign: "center", textBaseline: "top", font: `${0.95 * em}px ${font}` });
  pen.fillText(view.x.label, width / 2, height + 1.55 * em);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(view.y.label, -height / 2, 1 - margins(view, em).left);
  pen.restore();
  pen.globalAlpha = 0.6;
  pen.stroke(lines);
  pen.globalAlpha = 0.12;
  if (!view.image) pen.stroke(grid);
  pen.globalAlpha = 1;
}
