// Draws a result: its first column across, and its other numeric columns up.

import { h, note, shorten, svg, toNumber, toText } from "./dom.js";
import { isNumeric } from "./grid.js";

const WIDTH = 960;
const HEIGHT = 380;
const [LEFT, RIGHT, TOP, BOTTOM] = [64, WIDTH - 16, 12, HEIGHT - 28];
const MAX_SERIES = 6;
const MAX_BARS = 100;
const MAX_LABELS = 12;
const LABEL_CHARACTERS = 110; // that fit across the chart

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 6 });

// toTime reads a date or a timestamp, in UTC unless it has an offset.
function toTime(value) {
  const [, day, time = "00:00:00", hours = "+00", minutes = ":00"] = /^(\d{4}-\d\d-\d\d)(?:[ T]([\d:.]+))?([+-]\d\d)?(:\d\d)?/.exec(value) ?? [];
  return Date.parse(`${day}T${time}${hours}${minutes}`);
}

// ticks returns round numbers that span zero and all values.
function ticks(values) {
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values);
  const rough = high / 5 - low / 5 || 1;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(1, Math.ceil(high / step) - first) + 1 }, (_, i) => (first + i) * step);
}

const scale = (low, high, from, to) => (value) => (low === high ? (from + to) / 2 : from + ((value - low) / (high - low)) * (to - from));

const tooltip = (point, series) => svg("title", {}, `${point.label}\n${series.name}: ${toText(point.row[series.index])}`);

function drawBars(points, series, y) {
  const slot = (RIGHT - LEFT) / points.length;
  const width = Math.min(64, (0.8 * slot) / series.length);
  points.forEach((point, i) => (point.x = LEFT + slot * (i + 0.5)));
  return series.flatMap((one, s) =>
    points.filter(one.has).map((point) => {
      const [top, bottom] = [y(0), y(one.value(point))].sort((a, b) => a - b);
      const x = point.x + (s - series.length / 2) * width;
      return svg("rect", { class: `series${s}`, x, y: top, width: 0.94 * width, height: bottom - top }, tooltip(point, one));
    }),
  );
}

function drawLines(points, series, y) {
  points.sort((a, b) => a.position - b.position);
  const x = scale(points[0].position, points.at(-1).position, LEFT + 8, RIGHT - 8);
  points.forEach((point) => (point.x = x(point.position)));
  const r = points.length > MAX_BARS ? 1.5 : 3;
  return series.flatMap((one, s) => {
    // A NULL leaves a gap.
    const moves = points.map((point, i) => (one.has(point) ? `${i && one.has(points[i - 1]) ? "L" : "M"}${point.x} ${y(one.value(point))}` : ""));
    const dots = points.filter(one.has).map((point) => svg("circle", { class: `series${s}`, cx: point.x, cy: y(one.value(point)), r }, tooltip(point, one)));
    return [svg("path", { class: `series${s}`, d: moves.join("") }), ...dots];
  });
}

// drawLabels names as many points as have room.
function drawLabels(points) {
  const longest = Math.max(...points.map((point) => point.label.length));
  const most = Math.max(5, Math.min(MAX_LABELS, Math.floor(LABEL_CHARACTERS / longest)));
  const labels = [];
  let free = 0;
  for (const point of points) {
    const text = shorten(point.label, Math.floor(LABEL_CHARACTERS / Math.min(most, points.length)));
    const half = 3.5 * text.length;
    const x = Math.max(half, Math.min(WIDTH - half, point.x));
    if (x - half < free) continue;
    labels.push(svg("text", { x, y: BOTTOM + 20, "text-anchor": "middle" }, text));
    free = x + half + (points.length > MAX_LABELS ? 32 : 4);
  }
  return labels;
}

export function chart({ columns, rows }) {
  const series = columns
    .map(({ name, type }, index) => {
      const value = (point) => toNumber(point.row[index]);
      return { name, type, index, value, has: (point) => Number.isFinite(value(point)) };
    })
    .filter((one) => one.index > 0 && isNumeric(one.type))
    .slice(0, MAX_SERIES);
  const positionOf = /^(DATE|TIMESTAMP)/.test(columns[0].type) ? toTime : isNumeric(columns[0].type) && toNumber;
  const all = rows.map((row) => ({ row, label: row[0] === null ? "NULL" : toText(row[0]), position: positionOf && positionOf(row[0]) }));
  const points = positionOf ? all.filter((point) => Number.isFinite(point.position)) : all.slice(0, MAX_BARS);
  if (series.length === 0 || points.length === 0) return note("A chart needs rows with a label, a time or a number first, and then numbers.");

  const levels = ticks(series.flatMap((one) => points.filter(one.has).map(one.value)));
  const y = scale(levels[0], levels.at(-1), BOTTOM, TOP);
  const axis = levels.flatMap((level) => [
    svg("line", { x1: LEFT, x2: RIGHT, y1: y(level), y2: y(level) }),
    svg("text", { x: LEFT - 8, y: y(level) + 4, "text-anchor": "end" }, compact.format(level)),
  ]);
  const marks = (positionOf ? drawLines : drawBars)(points, series, y);
  return h("figure", { className: "card" },
    h("figcaption", {}, series.map((one, s) => h("span", { className: `legend series${s}` }, one.name))),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `By ${columns[0].name}` }, axis, marks, drawLabels(points)),
    points.length < rows.length && note(`The chart has ${points.length} of the ${rows.length} rows.`),
  );
}
