// How many views stand in a row, and how large. Rows wrap before a data area gets too small.

/** @import {View} from './types.js' */
import { margins } from "./axes.js";
import { clamp } from "./dom.js";

const GAP = 8; // pixels between tiles
const LEAST = 240; // pixels along any side of a data area
const LOWEST_CHART = 6; // ems
const LEAST_GAIN = 1.03; // Present enlarges the pictures by this, even if it must then scroll
const WANTED_GAIN = 1.15; // and by up to this at the charts' cost

/**
 * @typedef {object} Room
 * @property {number} width
 * @property {number} height Of the window; if `filled`, what all rows together may take.
 * @property {boolean} filled
 * @property {number} em
 * @property {number} [before] In Present, the side that the pictures had on the page.
 */

/**
 * A data area's size, its tile's width, and the room after that.
 * @typedef {{width: number, height: number, outer: number, after: number}} Box
 */

/**
 * The best way to fill the room. Its `merit` is its pictures' size, less what must be scrolled to.
 * @param {View[]} views
 * @param {number} columns As many as the panel would like.
 * @param {Room} room
 */
export function arrange(views, columns, room) {
  const wanted = clamp(LEAST + 0.3 * (innerWidth - 1366), LEAST, 400); // a wide screen asks for more
  const plots = views.findIndex((view) => !view.image);
  const pictures = Math.min(plots < 0 ? views.length : plots, columns + 2); // those that lead
  const most =
    views.some((view) => view.beside) || pictures === columns + 1
      ? Math.max(pictures, columns + 1)
      : columns;
  const plans = [];
  for (let across = room.filled ? views.length : most; across >= 1; across--) {
    plans.push(planned(rowsOf(views, across, columns, room), room, wanted));
  }
  const largest = plans.reduce((kept, plan) => (plan.merit > kept.merit ? plan : kept));
  return (!room.filled && plans.find((plan) => plan.fits)) || largest;
}

/**
 * Deal the views into rows. Each gets its weight: its share of the row, in columns.
 * @param {View[]} views
 * @param {number} across
 * @param {number} columns
 * @param {Room} room
 */
function rowsOf(views, across, columns, { width, em }) {
  /** @type {{view: View, weight: number}[][]} */
  const rows = [];
  let free = 0;
  for (const [index, view] of views.entries()) {
    const needs = views[index + 1]?.beside && across > 1 ? 2 : 1;
    const wide = view.span >= columns && across > 2; // it was meant to have a row of its own
    const row = [...(rows.at(-1) ?? []).map((each) => each.view), view];
    const crowded = // plots wrap by themselves, and leave the pictures above them in one row
      row.every(isChart) && sum(row.map((each) => LEAST + around(each, em) + GAP)) > width + GAP;
    if (free < needs - 1e-6 || (wide && free < 2) || (crowded && row.length > 1)) {
      rows.push([]);
      free = across;
    }
    const span = clamp((view.span * across) / columns, 1, view.span > 1 ? free - needs + 1 : 1);
    rows[rows.length - 1].push({ view, weight: view.equal ? clamp(aspect(view), 1, 2) : span });
    free -= view.equal ? 1 : span;
  }
  return rows;
}

/** @param {number[]} numbers */
function sum(numbers) {
  return numbers.reduce((total, each) => total + each, 0);
}

/**
 * The width that its axes take.
 * @param {View} view
 * @param {number} em
 */
function around(view, em) {
  return margins(view, em).left + margins(view, em).right;
}

/**
 * The height that its title, axes, colour bar, legend and tools take.
 * @param {View} view
 * @param {number} em
 */
function trim(view, em) {
  const keyed = view.marks.some(({ kind, label }) => label && !["text", "handle"].includes(kind));
  const below = (view.kind === "canvas" ? 5.3 : view.image ? 1.7 : 0) + (keyed ? 1.7 : 0);
  return margins(view, em).bottom + em * (2.15 + below);
}

/** @param {View} view */
function isChart({ kind, equal }) {
  return kind === "plot" && !equal;
}

/** @param {View} view */
function aspect({ x, y }) {
  return Math.abs((x.limits[1] - x.limits[0]) / (y.limits[1] - y.limits[0]));
}

/**
 * All pictures get one side, and what has no fixed shape stretches into the rest of its row.
 * @param {{view: View, weight: number}[][]} rows
 * @param {Room} room
 * @param {number} wanted The side that a picture should have at least.
 */
function planned(rows, room, wanted) {
  const { em, filled } = room;
  const free = rows.map(
    (row) => room.width + GAP - sum(row.map(({ view }) => around(view, em) + GAP)),
  );
  const units = rows.map((row, k) => free[k] / sum(row.map(({ weight }) => weight)));
  const low = rows.map((row) => rows.length > 1 && row.every(({ view }) => isChart(view)));
  const squares = units.filter((_, k) => !low[k]);
  const charts = rows.length - squares.length;

  const stacked = squares.length > 1 && rows[0].length > 1; // two such rows should be seen together
  let tallest = Math.max(wanted, room.height * (stacked ? 0.33 : rows.length > 1 ? 0.43 : 0.6));
  // A row of charts should be seen too, with the buttons and the note.
  if (low.includes(true)) tallest = clamp(room.height - LEAST - 20 * em, wanted, tallest);
  const height =
    room.height - sum(rows.map((row) => Math.max(...row.map(({ view }) => trim(view, em)))));
  if (filled) {
    const overLowCharts = (height - charts * LOWEST_CHART * em) / (squares.length || 1);
    const [least, most] = [LEAST_GAIN, WANTED_GAIN].map((gain) =>
      Math.max(gain * (room.before ?? 0), LEAST),
    );
    tallest = Math.max(height / (squares.length + charts / 2), clamp(overLowCharts, least, most));
  }
  const side = Math.min(tallest, ...squares, ...(filled ? units.map((unit) => 2 * unit) : []));
  const rest = height - side * squares.length;
  const chart = filled
    ? Math.max(Math.min(rest / (charts || 1), side), LOWEST_CHART * em)
    : Math.max(side / 2, LEAST);
  const hidden = filled ? Math.max(charts * chart - rest, 0) : 0;

  const boxes = rows.flatMap((row, k) => {
    const loose = sum(row.map(({ view, weight }) => (view.equal ? 0 : weight)));
    const spare = free[k] - side * sum(row.map(({ view, weight }) => (view.equal ? weight : 0)));
    const sized = row.map(({ view, weight }) => {
      let width = view.equal ? side * weight : (spare * weight) / loose;
      let height = low[k] ? chart : side;
      if (view.equal)
        [width, height] = [
          Math.min(width, 2 * side * aspect(view)),
          Math.min(width / aspect(view), 2 * side),
        ];
      if (view.equal && filled && height > side) [width, height] = [(width * side) / height, side];
      if (!view.equal && view.image) width = Math.min(width, 1.5 * side * weight);
      if (!view.equal && !low[k] && view.span > 1 && rows.length === 1 && !filled)
        height = Math.min(side, 1.4 * wanted);
      [width, height] = [width, height].map((length) => Math.max(Math.floor(length), 8));
      return {
        width,
        height,
        outer: Math.max(width + around(view, em), Math.floor(Math.min(side, LEAST))),
        after: GAP,
      };
    });
    sized[sized.length - 1].after = Math.max(
      Math.floor(room.width + GAP - sum(sized.map(({ outer }) => outer + GAP))),
      0,
    );
    return sized;
  });
  const views = rows.flat().map(({ view }) => view);
  const pictured = views.some((view) => view.kind !== "plot");
  const narrowest = Math.min(
    ...rows.flatMap((row, k) => row.map(({ weight }) => weight * units[k])),
  );
  const fits = side >= (pictured ? wanted : LEAST) && narrowest >= LEAST;
  const judged = boxes.filter((_, k) => !pictured || !isChart(views[k]));
  const logs = judged.flatMap((box) => [box.width, box.height].map(Math.log));
  const size = Math.exp(sum(logs) / logs.length); // unlike the plain mean, it favours equal ones
  const shrunk = pictured && side < (room.before ?? 0);
  return {
    boxes,
    side,
    fits,
    merit: filled ? size - hidden / 3 - (shrunk ? room.width : 0) : side,
  };
}
