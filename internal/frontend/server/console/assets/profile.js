// Draws what EXPLAIN ANALYZE has found: the bytes that each node read against those that it sent.

import { bar, bytes, count, h, note, toNumber } from "./dom.js";
import { grid } from "./grid.js";

export const isProfile = ({ columns }) => columns.map((column) => column.name).join().startsWith("place,step,rows_in,rows_out,bytes,");

function comparison(read, sent) {
  if (sent > 0 && read >= 2 * sent) return `read ${Math.round(read / sent).toLocaleString("en")} times what it sent`;
  return `read ${bytes(read)} and sent ${bytes(sent)}`;
}

function traffic(nodes) {
  if (nodes.length === 0) return note("No node took part in this query.");
  const most = Math.max(1, ...nodes.flatMap((node) => [toNumber(node.bytes_read), toNumber(node.bytes_sent)]));
  const line = (value, className) => h("div", { className: "measure" }, bar(toNumber(value) / most, className), bytes(value));
  return nodes.map((node) =>
    h("div", { className: "traffic" },
      h("div", {}, h("b", {}, node.node), h("small", {}, `${count(node.rows_scanned, "row")} scanned`),
        h("small", {}, comparison(toNumber(node.bytes_read), toNumber(node.bytes_sent)))),
      h("div", {}, line(node.bytes_read, "series0"), line(node.bytes_sent, "series1")),
    ),
  );
}

export function profile({ columns, rows, done }) {
  return h("div", { className: "stack" },
    h("figure", { className: "card" },
      h("figcaption", {}, h("span", { className: "legend series0" }, "Read from disk"), h("span", { className: "legend series1" }, "Sent over the network")),
      traffic(done.nodes ?? []),
    ),
    grid(columns, rows),
  );
}
