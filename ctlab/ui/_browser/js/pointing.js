// What the pointer finds: the readout's words, and the crosses, rays and sine waves.

/** @import {Tile} from './tile.js' */
/** @import {Axis, Image, Mark, Pair, Place} from './types.js' */
import { clamp, rounded } from "./dom.js";
import { colourOf } from "./marks.js";

const TRACE = "#ff5cc8";

/**
 * The pixel at a place: its indices, its value, and its centre.
 * @param {Image} image
 * @param {Place} place
 */
export function cellAt({ values, shape: [rows, columns] }, { u, v }) {
  const [row, column] = [
    clamp(Math.floor(v * rows), 0, rows - 1),
    clamp(Math.floor(u * columns), 0, columns - 1),
  ];
  const centre = { u: (column + 0.5) / columns, v: (row + 0.5) / rows };
  return { row, column, value: values[row * columns + column], centre };
}

/**
 * @param {Axis} axis
 * @param {string} name For an axis with no label.
 * @param {number} value
 */
function coordinate(axis, name, value) {
  const tick = axis.ticks.find(([at]) => Math.abs(at - value) < 1e-6);
  return `${axis.label || name} = ${tick?.[1] ?? rounded(Math.abs(value) < 1e-12 ? 0 : value, 4)}`;
}

/**
 * Mark the place in every tile that it concerns, and say what is there.
 * @param {Tile} source
 * @param {Place} place
 * @param {Tile[]} tiles
 * @returns {string[]}
 */
export function point(source, place, tiles) {
  const { image, view, mapping } = source;
  if (!image) return view.kind === "plot" ? pointAtPlot(source, place) : [];
  const { row, column, centre } = cellAt(image, place);
  const [x, y] = mapping.data(centre);
  const counted = !view.x.label && (image.indexed || view.y.limits[0] > view.y.limits[1]);
  const words = [
    counted
      ? `row ${rounded(image.indexed ? row : y, 6)}, column ${rounded(image.indexed ? column : x, 6)}`
      : `${coordinate(view.x, "x", x)}, ${coordinate(view.y, "y", y)}`,
  ];
  for (const tile of tiles) {
    if (!tile.image) continue;
    if (source.viewer.looks.compared(source.index, tile.index)) {
      const { value } = cellAt(tile.image, place);
      words.push(`${tile.name} ${rounded(value, 6)} ${tile.image.unit}`.trim());
      drawCross(tile, centre, rounded(value, 3));
    } else if (image.domain === "object" && tile.image.domain === "sinogram") {
      const [last, first] = tile.view.y.limits;
      const angles = Array.from({ length: 181 }, (_, k) => first + ((last - first) * k) / 180);
      drawTrace(
        tile,
        angles.map((angle) => [x * unit(angle)[0] + y * unit(angle)[1], angle]),
      );
    } else if (image.domain === "sinogram" && tile.image.domain === "object") {
      const [[cos, sin], far] = [unit(y), 2 * Math.max(...tile.view.x.limits.map(Math.abs))];
      drawTrace(
        tile,
        [-far, far].map((t) => [x * cos - t * sin, x * sin + t * cos]),
      );
    }
  }
  return words;
}

/** @param {number} degrees */
function unit(degrees) {
  return [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
}

/**
 * Each curve's value at the nearest sample. A drawing, which has no such curves, gives the place.
 * @param {Tile} tile
 * @param {Place} place
 */
function pointAtPlot(tile, place) {
  const { view, mapping, style } = tile;
  const [x, y] = mapping.data(place);
  const curves = view.marks.filter((mark) => !view.equal && isGraph(mark));
  const samples = curves.map((mark) => mark.x).sort((a, b) => b.length - a.length)[0];
  if (!samples?.length) {
    drawCross(tile, place, "");
    const named = !view.y.label && view.y.ticks.length; // its rows have names, and no scale
    return [coordinate(view.x, "x", x) + (named ? "" : `, ${coordinate(view.y, "y", y)}`)];
  }
  const at = samples.reduce((best, sample) =>
    Math.abs(sample - x) < Math.abs(best - x) ? sample : best,
  );
  const [words, pen] = [[coordinate(view.x, "x", at)], tile.overlay];
  Object.assign(pen, { fillStyle: style.ink, globalAlpha: 0.4 });
  pen.fillRect(mapping.screen(at, y)[0] - 0.5, 0, 1, tile.height);
  pen.globalAlpha = 1;
  for (const mark of curves) {
    const value = valueOf(mark, at);
    if (value === undefined) continue;
    const name = mark.label || `${mark.pinned ? "pinned" : ""} ${view.y.label}`;
    words.push(`${name.trim()}: ${rounded(value, 6)}`);
    pen.fillStyle = colourOf(mark, view, style);
    pen.beginPath();
    pen.arc(...mapping.screen(at, value), 0.3 * style.em, 0, 2 * Math.PI);
    pen.fill();
  }
  return words;
}

/**
 * Whether it is a curve with one y for each x, and more than a plain guide line.
 * @param {Mark} mark
 */
function isGraph({ kind, x, label }) {
  const way = Math.sign(x[x.length - 1] - x[0]);
  return (
    kind === "curve" &&
    (x.length > 2 || label !== "") &&
    x.every((each, k) => !k || (each - x[k - 1]) * way > 0)
  );
}

/**
 * @param {Mark} mark
 * @param {number} at
 */
function valueOf({ x, y }, at) {
  const exact = x.indexOf(at);
  const k = x.findIndex((each, k) => (each - at) * (x[k + 1] - at) < 0);
  if (exact >= 0 || k < 0) return y[exact];
  return y[k] + ((y[k + 1] - y[k]) * (at - x[k])) / (x[k + 1] - x[k]);
}

/**
 * In a bright line on a dark one, so that it shows on any grey.
 * @param {CanvasRenderingContext2D} pen
 * @param {Path2D} path
 * @param {number} width
 */
function outline(pen, path, width) {
  Object.assign(pen, { strokeStyle: "#000a", lineWidth: width + 2 }).stroke(path);
  Object.assign(pen, { strokeStyle: TRACE, lineWidth: width }).stroke(path);
}

/**
 * @param {Tile} tile
 * @param {Place} place
 * @param {string} tag
 */
function drawCross(tile, place, tag) {
  const [[x, y], { em, font }, pen, path] = [
    tile.mapping.pixel(place),
    tile.style,
    tile.overlay,
    new Path2D(),
  ];
  for (const [dx, dy] of [
    [1, 0],
    [-1, 0],
    [0, 1],
    [0, -1],
  ]) {
    path.moveTo(x + 0.3 * em * dx, y + 0.3 * em * dy);
    path.lineTo(x + em * dx, y + em * dy);
  }
  if (tile.painter && tile.image) {
    const radius = (tile.painter.radius * tile.width * tile.zoom.scale) / tile.image.shape[1];
    path.moveTo(x + radius, y);
    path.arc(x, y, radius, 0, 2 * Math.PI);
  }
  outline(pen, path, em / 9);
  if (!tag || tile.painter) return;
  Object.assign(pen, { font: `${em}px ${font}`, textAlign: "left", textBaseline: "top" });
  const width = pen.measureText(tag).width + 6;
  const [left, top] = [
    x + em + width < tile.width ? x + em : x - em - width,
    y > 2.4 * em ? y - 2.3 * em : y + em,
  ];
  Object.assign(pen, { fillStyle: "#000b" }).fillRect(left, top, width, em + 4);
  Object.assign(pen, { fillStyle: "#fff" }).fillText(tag, left + 3, top + 3);
}

/**
 * @param {Tile} tile
 * @param {Pair[]} points In the tile's own coordinates.
 */
function drawTrace(tile, points) {
  const [path, { mapping }] = [new Path2D(), tile];
  for (const [x, y] of points) path.lineTo(...mapping.screen(x, y));
  outline(tile.overlay, path, tile.style.em / 8);
}
