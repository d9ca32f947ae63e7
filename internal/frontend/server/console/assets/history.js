// Keeps each user's last statements in the browser.

import { byId, h, note, shorten } from "./dom.js";

const MAX_ENTRIES = 50;
const MAX_ENTRY_LENGTH = 20_000;

export class History {
  // pick is called with the statement that the user has chosen.
  constructor(user, pick) {
    this.key = `scand.history.${user}`;
    this.pick = pick;
    byId("clear-history").onclick = () => this.store([]);
    this.show();
  }

  // The browser may forbid storage, or have none left. There is then no history.
  read() {
    try {
      return JSON.parse(localStorage.getItem(this.key)) ?? [];
    } catch {
      return [];
    }
  }

  store(entries) {
    try {
      localStorage.setItem(this.key, JSON.stringify(entries));
    } catch {}
    this.show();
  }

  add(sql) {
    if (sql.length > MAX_ENTRY_LENGTH || /password|\b(create|alter)\s+(user|role)\b/i.test(sql)) return;
    this.store([sql, ...this.read().filter((entry) => entry !== sql)].slice(0, MAX_ENTRIES));
  }

  show() {
    const entries = this.read().map((sql) => h("button", { className: "entry", title: shorten(sql, 1000), onclick: () => this.pick(sql) }, shorten(sql, 200)));
    byId("history").replaceChildren(...(entries.length ? entries : [note("Statements that you run appear here.")]));
  }
}
