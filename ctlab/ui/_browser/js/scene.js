// Marks in space, drawn from the back to the front.

/** @import {Mapping} from './axes.js' */
/** @import {Style} from './tile.js' */
/** @import {Mark, Turn} from './types.js' */
import { colourOf, drawMark, stretches } from "./marks.js";

const PIECE = 6; // a curve is sorted by depth in pieces of so many steps

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Mapping} mapping
 * @param {Turn} turn
 * @param {Style} style
 */
export function drawScene(pen, mapping, { azimuth, elevation }, style) {
  const { view } = mapping;
  const [cos, sin, level, tilt] = [azimuth, elevation].flatMap((degrees) => {
    return [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  });
  /** @type {{mark: Mark, points: number[][], nearness: number}[]} */
  const pieces = [];
  for (const mark of view.marks) {
    const seen = Array.from(mark.x, (x, k) => {
      const [away, z] = [mark.y[k] * cos - x * sin, mark.z[k]];
      const pixel = mapping.screen(x * cos + mark.y[k] * sin, away * tilt + z * level);
      return [...pixel, (z * tilt - away * level) / view.x.limits[1]];
    });
    for (const points of stretches(seen).flatMap((stretch) => cut(mark, stretch))) {
      const nearness = points.reduce((sum, point) => sum + point[2], 0) / points.length;
      pieces.push({ mark, points, nearness });
    }
  }
  const order = (/** @type {typeof pieces[0]} */ { mark, nearness }) =>
    nearness + (["text", "points"].includes(mark.kind) ? 100 : 0);
  for (const { mark, points, nearness } of pieces.sort((a, b) => order(a) - order(b))) {
    const fade = mark.kind === "curve" ? Math.max(0.8 + 0.5 * nearness, 0.3) : 1;
    drawMark(pen, mark, points, colourOf(mark, view, style), style, fade);
  }
}

/**
 * @param {Mark} mark
 * @param {number[][]} points
 */
function cut(mark, points) {
  if (mark.kind !== "curve" || mark.style !== "-") return [points];
  const count = Math.max(Math.ceil((points.length - 1) / PIECE), 1);
  return Array.from({ length: count }, (_, k) => points.slice(k * PIECE, (k + 1) * PIECE + 1));
}
