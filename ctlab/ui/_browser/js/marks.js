// Curves, points, areas and text, on a view and in its legend.

/** @import {Mark, Pair, View} from './types.js' */
/** @import {Style} from './tile.js' */
import { blank, make } from "./dom.js";

const BLACK = "#222222";
const USUAL_EM = 12.5;

/** @type {Record<string, number[]>} */
const DASHES = { "--": [4, 2.5], ":": [1.2, 2.2] };

/** @type {Record<string, [number, number, number]>} Corners, the first one's angle, and how far in every second lies. */
const MARKERS = {
  s: [4, 45, 1],
  D: [4, 0, 1],
  "^": [3, 0, 1],
  v: [3, 180, 1],
  "*": [10, 0, 0.45],
  x: [8, 45, 0.25],
  "+": [8, 0, 0.25],
};

/**
 * Black is the page's ink, and so is light in a dark theme. On a picture it stays black.
 * @param {Mark} mark
 * @param {View} view
 * @param {Style} style
 */
export function colourOf(mark, view, style) {
  return mark.colour === BLACK && !view.image ? style.ink : mark.colour;
}

/**
 * The stretches between the points that are not finite.
 * @template {number[]} Point
 * @param {Point[]} points
 */
export function stretches(points) {
  /** @type {Point[][]} */
  const found = [[]];
  for (const point of points) {
    if (Number.isFinite(point[0] + point[1])) found[found.length - 1].push(point);
    else found.push([]);
  }
  return found.filter((stretch) => stretch.length);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number[][]} points
 */
function trace(pen, points) {
  for (const [index, [x, y]] of points.entries()) pen[index ? "lineTo" : "moveTo"](x, y);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number[]} centre
 * @param {string} marker
 * @param {number} radius
 */
function traceMarker(pen, [x, y], marker, radius) {
  const [corners, first, inner] = MARKERS[marker] ?? [16, 0, 1];
  const corner = (/** @type {number} */ k) => {
    const angle = (Math.PI * first) / 180 + (2 * Math.PI * k) / corners;
    const reach =
      radius * (marker in MARKERS ? 1.25 : marker === "." ? 0.5 : 1) * (k % 2 ? inner : 1);
    return [x + reach * Math.sin(angle), y - reach * Math.cos(angle)];
  };
  trace(
    pen,
    Array.from({ length: corners }, (_, k) => corner(k)),
  );
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Mark} mark
 * @param {number[][]} points In pixels.
 * @param {string} colour
 * @param {Style} style
 * @param {number} [fade]
 */
export function drawMark(pen, mark, points, colour, { em, font }, fade = 1) {
  const scale = em / USUAL_EM;
  const width = (mark.width ?? 1.5) * scale;
  pen.fillStyle = pen.strokeStyle = colour;
  pen.globalAlpha = Math.min((mark.opacity ?? 1) * fade, 1);
  pen.beginPath();
  const parts = stretches(points);
  if (mark.kind === "text" && parts.length) {
    Object.assign(pen, {
      font: `${mark.size * 1.1 * scale}px ${font}`,
      textAlign: mark.align,
      textBaseline: "middle",
    });
    pen.fillText(mark.label, points[0][0], points[0][1]);
  } else if (mark.kind === "points" || (mark.kind === "curve" && points.length === 1)) {
    for (const point of parts.flat())
      traceMarker(pen, point, mark.marker ?? "o", ((mark.size ?? 3) * scale) / 1.8);
    pen.fill();
  } else if (mark.kind === "area") {
    for (const part of parts) trace(pen, part);
    pen.fill();
  } else {
    for (const part of parts) trace(pen, part);
    Object.assign(pen, { lineWidth: width, lineJoin: "round" });
    pen.setLineDash((DASHES[mark.style] ?? []).map((length) => length * Math.max(width, 1.3)));
    pen.stroke();
    pen.setLineDash([]);
  }
  pen.globalAlpha = 1;
}

/**
 * A sample and the label of each mark that has one.
 * @param {View} view
 * @param {Style} style
 */
export function legend(view, style) {
  const listed = view.marks.filter((mark) => mark.label && !["text", "handle"].includes(mark.kind));
  return listed.map((mark) => {
    const [sample, width, height] = [make("canvas"), 1.8 * style.em, 0.9 * style.em];
    /** @type {Record<string, Pair[]>} */
    const shapes = {
      curve: [
        [0, height / 2],
        [width, height / 2],
      ],
      points: [[width / 2, height / 2]],
      area: [
        [0, 0],
        [width, 0],
        [width, height],
        [0, height],
      ],
    };
    const colour = mark.colour === BLACK ? style.ink : mark.colour;
    const plain = { ...mark, width: Math.max(mark.width, 1.5), size: Math.min(mark.size, 8) };
    drawMark(blank(sample, width, height), plain, shapes[mark.kind], colour, style, 1.5);
    return make("span", "", sample, mark.label);
  });
}
