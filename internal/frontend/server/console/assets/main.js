// Logs in, and switches between the pages.

import { events, records, setLogin } from "./api.js";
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
  if (!document.hidden) byId(name).replaceChildren(...(await LIVE_PAGES[name]().catch((error) => [failure(error)])));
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

// enter returns whether the server has let the console in.
async function enter() {
  try {
    const [{ name }] = await records("SELECT current_user AS name");
    byId("user").textContent = name;
    new Editor(name);
    showChosenPage();
    return true;
  } catch (error) {
    if (error.status !== 401) askForLogin(error.message);
    return false;
  }
}

byId("login").onsubmit = async (event) => {
  event.preventDefault();
  const { user, password } = event.target.elements;
  setLogin(user.value, password.value);
  password.value = "";
  byId("result").replaceChildren();
  byId("log-out").hidden = !(await enter());
};
byId("log-out").onclick = () => location.reload();
events.addEventListener("unauthorized", (event) => askForLogin(event.detail));
addEventListener("hashchange", () => page && showChosenPage());
enter();
