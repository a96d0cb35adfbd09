// An array's values as colours. Only what is seen is coloured, at about the screen's own
// resolution, so a large array costs no more than a small one.

/** @import {Mapping} from './axes.js' */
/** @import {Image, Pair} from './types.js' */
import { make } from "./dom.js";

/** @typedef {{values: Float32Array, rows: number, columns: number}} Level */

/** @type {WeakMap<Float32Array, Map<string, Level>>} */
const averages = new WeakMap();
const scratch = make("canvas");

/**
 * The image, halved `across` times in width and `down` times in height by averaging.
 * @param {Image} image
 * @param {number} across
 * @param {number} down
 * @returns {Level}
 */
function level(image, across, down) {
  if (!across && !down)
    return { values: image.values, rows: image.shape[0], columns: image.shape[1] };
  const known = averages.get(image.values) ?? new Map();
  const key = `${image.shape} ${across} ${down}`;
  averages.set(image.values, known);
  if (!known.has(key)) {
    const finer = level(image, Math.max(across - 1, 0), Math.max(down - 1, 0));
    known.set(key, halved(finer, across ? 2 : 1, down ? 2 : 1));
  }
  return known.get(key);
}

/**
 * @param {Level} fine
 * @param {number} wide 2 to halve the width, or else 1.
 * @param {number} high
 * @returns {Level}
 */
function halved(fine, wide, high) {
  const [rows, columns] = [Math.ceil(fine.rows / high), Math.ceil(fine.columns / wide)];
  const [from, values] = [fine.values, new Float32Array(rows * columns)];
  for (let row = 0; row < rows; row++) {
    const upper = row * high * fine.columns;
    const lower = Math.min(row * high + high - 1, fine.rows - 1) * fine.columns;
    for (let column = 0; column < columns; column++) {
      const left = column * wide;
      const right = Math.min(left + wide - 1, fine.columns - 1);
      values[row * columns + column] =
        (from[upper + left] + from[upper + right] + from[lower + left] + from[lower + right]) / 4;
    }
  }
  return { values, rows, columns };
}

/**
 * NaN stays transparent. In a window with no width, its one value is the middle colour.
 * @param {Level} source
 * @param {number[]} box Left, top, width and height, in the source's pixels.
 * @param {Image} image
 * @param {Pair} window
 */
function coloured(source, [left, top, width, height], { palette, log }, window) {
  const { columns } = source;
  const values = log ? source.values.map((value) => Math.log(Math.max(value, 0))) : source.values;
  const [low, high] = log ? window.map(Math.log) : window;
  const last = palette.length / 3 - 1;
  const bytes = Uint8Array.from({ length: 4 * last + 4 }, (_, k) =>
    k % 4 === 3 ? 255 : palette[k - (k >> 2)],
  );
  const [colours, pixels] = [new Uint32Array(bytes.buffer), new ImageData(width, height)];
  const out = new Uint32Array(pixels.data.buffer);
  const [centre, gain] =
    low === high ? [Math.fround(low), 1e30] : [(low + high) / 2, last / (high - low)];
  for (let row = 0, to = 0; row < height; row++) {
    for (let from = (top + row) * columns + left, end = from + width; from < end; from++, to++) {
      const shade = (values[from] - centre) * gain + last / 2 + 0.5;
      if (shade >= 0) out[to] = colours[shade < last ? shade | 0 : last];
      else if (shade < 0) out[to] = colours[0];
    }
  }
  return pixels;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Image} image
 * @param {Pair} window
 * @param {Mapping} mapping
 */
export function drawImage(pen, image, window, mapping) {
  const { zoom, width, height } = mapping;
  const [rows, columns] = image.shape;
  const density = [columns / width, rows / height].map(
    (each) => each / zoom.scale / devicePixelRatio,
  );
  const [across, down] = density.map((each) => Math.max(0, Math.floor(Math.log2(each) + 0.3)));
  const source = level(image, across, down);
  const [du, dv] = [2 ** across / columns, 2 ** down / rows]; // the size of its pixels
  const [left, top] = [Math.floor(zoom.u / du), Math.floor(zoom.v / dv)];
  const wide = Math.min(Math.ceil((zoom.u + 1 / zoom.scale) / du), source.columns) - left;
  const high = Math.min(Math.ceil((zoom.v + 1 / zoom.scale) / dv), source.rows) - top;
  [scratch.width, scratch.height] = [wide, high];
  scratch
    .getContext("2d")
    ?.putImageData(coloured(source, [left, top, wide, high], image, window), 0, 0);
  const [x0, y0] = mapping.pixel({ u: left * du, v: top * dv });
  const [x1, y1] = mapping.pixel({ u: (left + wide) * du, v: (top + high) * dv });
  pen.imageSmoothingEnabled = Math.min(...density) > 1; // what is enlarged stays sharp
  pen.drawImage(scratch, x0, y0, x1 - x0, y1 - y0);
}
