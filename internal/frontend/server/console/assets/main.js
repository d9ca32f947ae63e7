// Logs in, and switches between the pages.

import { events, query, setLogin } from "./api.js";
import { clusterPage } from "./cluster.js";
import { byId, failure } from "./dom.js";
import { Editor } from "./editor.js";
import { runningPage } from "./running.js";

const REFRESH_MS = 2000;
const LIVE_PAGES = { running: runningPage, cluster: clusterPage };

let page = null; // its name, or null while nobody is logged in
let refreshTimer;

// refresh draws a live page again and again, for as long as it is shown.
async function refresh(name) {
  const content = document.hidden ? null : await LIVE_PAGES[name]().catch((error) => [failure(error)]);
  // A button that is about to be pressed must not give way to another statement's.
  if (content && !byId(name).querySelector("button:enabled:hover")) byId(name).replaceChildren(...content);
  if (page !== name) return;
  clearTimeout(refreshTimer);
  refreshTimer = setTimeout(refresh, REFRESH_MS, name);
}

function show(name) {
  page = name;
  clearTimeout(refreshTimer);
  byId("login").hidden = name !== null;
  byId("pages").hidden = name === null;
  for (const link of byId("pages").children) {
    const isCurrent = link.hash === `#${name}`;
    link.ariaCurrent = isCurrent ? "page" : null;
    byId(`page-${link.hash.slice(1)}`).hidden = !isCurrent;
  }
  if (Object.hasOwn(LIVE_PAGES, name)) refresh(name);
}

function showChosenPage() {
  const name = location.hash.slice(1);
  show(Object.hasOwn(LIVE_PAGES, name) ? name : "query");
}

function askForLogin(problem) {
  show(null);
  byId("user").textContent = "";
  byId("log-out").hidden = true;
  byId("login-error").textContent = problem;
  byId("login-error").hidden = !problem;
}

// enter is first tried without a name, which a server that has no users lets in.
async function enter(name) {
  try {
    await query("SELECT 1");
  } catch (error) {
    if (error.status !== 401) askForLogin(error.message);
    return;
  }
  byId("user").textContent = name;
  byId("log-out").hidden = !name;
  new Editor(name);
  showChosenPage();
}

byId("login").onsubmit = (event) => {
  event.preventDefault();
  const { user, password } = event.target.elements;
  setLogin(user.value, password.value);
  password.value = "";
  enter(user.value);
};
byId("log-out").onclick = () => location.reload();
// The statement that has made the first user may have left a warning about that.
events.addEventListener("unauthorized", (event) => askForLogin(event.detail ?? byId("warnings").textContent));
addEventListener("hashchange", () => page && showChosenPage());
enter("");
