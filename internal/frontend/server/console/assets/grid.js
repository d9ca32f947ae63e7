// Shows rows as a table.

import { h, shorten, toText } from "./dom.js";

const MAX_CELL_LENGTH = 2000;

export const isNumeric = (type) => /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DOUBLE|FLOAT|REAL|DECIMAL\([\d, ]*\))$/.test(type);

function cell(value, className) {
  if (value === null) return h("td", { className: `${className} null` }, "NULL");
  return h("td", { className }, value instanceof Element ? value : shorten(toText(value), MAX_CELL_LENGTH));
}

// grid takes columns of {name, type, numeric}, of which only the name is needed. A value may be an element.
export function grid(columns, rows) {
  const classes = columns.map((column) => (column.numeric || isNumeric(column.type) ? "number" : ""));
  const heads = columns.map((column, i) => h("th", { className: classes[i] }, column.name, column.type ? h("small", {}, column.type) : null));
  const lines = rows.map((row) => h("tr", {}, row.map((value, i) => cell(value, classes[i]))));
  return h("div", { className: "grid", tabIndex: 0 }, h("table", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, lines)));
}
