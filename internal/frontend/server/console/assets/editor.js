// The page on which statements are written and run.

import { query } from "./api.js";
import { chart } from "./chart.js";
import { byId, bytes, count, duration, failure, h, note } from "./dom.js";
import { grid } from "./grid.js";
import { History } from "./history.js";
import { isProfile, profile } from "./profile.js";
import { showTables } from "./tables.js";

const MAX_ROWS = 1000;

function summary({ columns, rows, done }) {
  const shown = done.truncated ? `The first ${count(rows.length, "row")}` : count(columns.length ? rows.length : done.rows, "row");
  const parts = [columns.length || Number(done.rows) ? shown : "Done", duration(done.elapsed_ms)];
  if (Number(done.rows_scanned)) parts.push(`${count(done.rows_scanned, "row")} scanned`, `${bytes(done.bytes_read)} read`);
  return parts.join(" · ");
}

export class Editor {
  constructor(user) {
    this.area = byId("editor");
    this.history = new History(user, (sql) => this.replace(sql));
    this.running = null; // the AbortController of a statement
    this.result = null;
    this.view = "table";
    byId("run").onclick = () => this.execute(this.statement());
    byId("analyze").onclick = () => this.execute(this.statement().replace(/^(explain\s+(analy[sz]e\s+)?)?(?=.)/is, "EXPLAIN ANALYZE "));
    byId("stop").onclick = () => this.running?.abort();
    for (const view of ["table", "chart"]) {
      byId(`as-${view}`).onclick = () => {
        this.view = view;
        this.showResult();
      };
    }
    this.area.onkeydown = (event) => {
      if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      this.execute(this.statement());
    };
    this.area.value = "";
    this.clear("");
    byId("tables").replaceChildren();
    showTables(this);
  }

  clear(status) {
    byId("views").hidden = true;
    byId("warnings").replaceChildren();
    byId("result").replaceChildren();
    byId("status").textContent = status;
  }

  statement() {
    const { value, selectionStart, selectionEnd } = this.area;
    return (value.slice(selectionStart, selectionEnd) || value).trim();
  }

  insert(text) {
    this.area.setRangeText(text, this.area.selectionStart, this.area.selectionEnd, "end");
    this.area.focus();
  }

  replace(sql) {
    this.area.value = sql;
    this.area.focus();
  }

  run(sql) {
    this.replace(sql);
    this.execute(sql);
  }

  setRunning(controller) {
    this.running = controller;
    byId("run").disabled = byId("analyze").disabled = controller !== null;
    byId("stop").hidden = controller === null;
  }

  async execute(sql) {
    if (this.running || !sql) return;
    this.setRunning(new AbortController());
    this.history.add(sql);
    this.clear("Running…");
    try {
      this.result = await query(sql, { limit: MAX_ROWS, signal: this.running.signal });
      byId("status").textContent = summary(this.result);
      byId("warnings").replaceChildren(...(this.result.done.warnings ?? []).map((text) => h("p", { className: "warning" }, text)));
      if (this.result.columns.length) this.showResult();
      else showTables(this);
    } catch (error) {
      const isStopped = this.running.signal.aborted;
      byId("status").textContent = isStopped ? "Stopped" : "Failed";
      byId("result").replaceChildren(isStopped ? note("A statement that writes may have finished before it was stopped.") : failure(error));
    }
    this.setRunning(null);
  }

  showResult() {
    const { result, view } = this;
    byId("views").hidden = isProfile(result);
    byId("as-table").ariaPressed = view === "table";
    byId("as-chart").ariaPressed = view === "chart";
    if (isProfile(result)) byId("result").replaceChildren(profile(result));
    else byId("result").replaceChildren(view === "chart" ? chart(result) : grid(result.columns, result.rows));
  }
}
