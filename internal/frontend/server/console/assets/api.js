// Talks to the HTTP API. The password is kept in memory alone, so a reload asks for it again.

const MAX_ANSWER_BYTES = 64 << 20;

let authorization = null;

// events has "unauthorized" when the server asks for a login.
export const events = new EventTarget();

export function setLogin(user, password) {
  const utf8 = new TextEncoder().encode(`${user}:${password}`);
  authorization = "Basic " + btoa(String.fromCharCode(...utf8));
}

export const quoteName = (name) => `"${name.replaceAll('"', '""')}"`;

// keepDigits leaves a number that JavaScript would round or respell as the server wrote it.
function keepDigits(key, value, context) {
  const isChanged = typeof value === "number" && context && String(value) !== context.source;
  return isChanged ? JSON.rawJSON(context.source) : value;
}

async function readText(response) {
  const reader = response.body.getReader();
  const pieces = [];
  for (let size = 0; size <= MAX_ANSWER_BYTES; size += pieces.at(-1).length) {
    const { done, value } = await reader.read().catch(() => {
      throw new Error("The statement failed after its first rows. system.query_log has the reason.");
    });
    if (done) return new Blob(pieces).text();
    pieces.push(value);
  }
  await reader.cancel();
  throw new Error(`The result is over ${MAX_ANSWER_BYTES >> 20} MiB, which is too much to show. Select less.`);
}

// query runs one statement, and returns {columns, rows, done}.
export async function query(sql, { parameters = [], limit, signal } = {}) {
  const search = new URLSearchParams([["format", "json"], ...parameters.map((text) => ["param", text])]);
  if (limit) search.set("limit", limit);
  // With X-Requested-With, the server does not make the browser show its own login box.
  const headers = { "X-Requested-With": "console", ...(authorization && { Authorization: authorization }) };
  const response = await fetch(`v1/query?${search}`, { method: "POST", body: sql, headers, signal }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  if (!response.headers.get("Content-Type")?.includes("json")) {
    throw new Error(`The server answered with status ${response.status}.`);
  }
  const answer = JSON.parse(await readText(response), keepDigits);
  if (response.status === 401) {
    events.dispatchEvent(new CustomEvent("unauthorized", { detail: authorization && answer.error.message }));
  }
  if (answer.error) throw Object.assign(new Error(answer.error.message), answer.error, { status: response.status });
  return { columns: answer.columns ?? [], rows: answer.rows ?? [], done: answer.done };
}

// records returns the rows of a query as objects, by the names of the columns.
export async function records(sql, ...parameters) {
  const { columns, rows } = await query(sql, { parameters });
  return rows.map((row) => Object.fromEntries(columns.map((column, i) => [column.name, row[i]])));
}
