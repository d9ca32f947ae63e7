// The page of the statements that run now, on all frontends.

import { query, records } from "./api.js";
import { duration, h, note } from "./dom.js";
import { grid } from "./grid.js";

const LIST = 'SELECT id, "user", query, protocol, frontend, state, elapsed_ms FROM system.queries ORDER BY started';

const COLUMNS = [{ name: "" }, { name: "Time", numeric: true }, ...["State", "User", "Protocol", "Frontend", "Statement"].map((name) => ({ name }))];

function stopButton(id) {
  const button = h("button", { className: "danger", title: `Ends the statement ${id}` }, "Stop");
  button.onclick = async () => {
    button.disabled = true;
    await query("KILL QUERY $1", { parameters: [id] }).catch((error) => button.replaceWith(error.message));
  };
  return button;
}

export async function runningPage() {
  const statements = (await records(LIST)).filter((one) => one.query !== LIST);
  const rows = statements.map((one) => [stopButton(one.id), duration(one.elapsed_ms), one.state, one.user, one.protocol, one.frontend, one.query]);
  return [h("h2", {}, "Running statements"), rows.length ? grid(COLUMNS, rows) : note("No statement is running.")];
}
