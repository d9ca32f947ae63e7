// Lists the tables that the user may see, each with its columns.

import { quoteName, records } from "./api.js";
import { byId, bytes, count, failure, h, note } from "./dom.js";

async function columnsOf(table, editor) {
  const columns = await records("SELECT name, type FROM system.columns WHERE table_name = $1 ORDER BY position", table.name);
  const preview = () => editor.run(`SELECT * FROM ${quoteName(table.name)} LIMIT 100`);
  return [
    h("p", { className: "muted" },
      table.kind === "table" ? `${count(table.rows, "row")}, ${bytes(table.bytes)}` : table.kind,
      h("button", { className: "quiet", onclick: preview }, "Show rows"),
    ),
    ...columns.map(({ name, type }) =>
      h("button", { className: "column", title: `${name} ${type}`, onclick: () => editor.insert(quoteName(name)) }, h("span", {}, name), h("small", {}, type)),
    ),
  ];
}

function entry(table, editor, open) {
  const body = h("div");
  const details = h("details", { open }, h("summary", { title: table.name }, table.name), body);
  details.dataset.name = table.name;
  details.ontoggle = async () => {
    if (details.open) body.replaceChildren(...(await columnsOf(table, editor).catch((error) => [failure(error)])));
  };
  return details;
}

function applyFilter() {
  const wanted = byId("table-filter").value.toLowerCase();
  for (const details of byId("tables").querySelectorAll("details")) details.hidden = !details.dataset.name.toLowerCase().includes(wanted);
}

// showTables leaves open the tables that were. The editor has run(sql) and insert(text).
export async function showTables(editor) {
  const list = byId("tables");
  byId("reload-tables").onclick = () => showTables(editor);
  byId("table-filter").oninput = applyFilter;
  try {
    const tables = await records("SELECT name, kind, rows, bytes FROM system.tables ORDER BY lower(name)");
    const open = new Set([...list.querySelectorAll("details[open]")].map((details) => details.dataset.name));
    list.replaceChildren(...(tables.length ? tables.map((table) => entry(table, editor, open.has(table.name))) : [note("There are no tables to show.")]));
    applyFilter();
  } catch (error) {
    list.replaceChildren(failure(error));
  }
}
