// Builds elements and formats values. Strings only ever become text nodes.

export const byId = (id) => document.getElementById(id);

// h makes an HTML element. Its children are elements or text; null and false are left out.
export function h(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter((child) => child !== null && child !== false));
  return element;
}

export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat());
  return element;
}

export const note = (message) => h("p", { className: "muted" }, message);

export const failure = (error) => h("pre", { className: "error", role: "alert" }, error.message);

// bar fills a share, from 0 to 1, of its track.
export function bar(share, className) {
  const fill = h("span", { className });
  fill.style.width = `${100 * share}%`;
  return h("span", { className: "track" }, fill);
}

export const toText = (value) => (typeof value === "string" ? value : JSON.stringify(value));

export const toNumber = (value) => (value === null ? NaN : Number(toText(value)));

export const shorten = (text, length) => (text.length > length ? text.slice(0, length) + "…" : text);

export function count(value, noun) {
  const n = toNumber(value);
  return `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
}

export function bytes(value) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const n = toNumber(value);
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, n)) / 10));
  return `${(n / 1024 ** power).toFixed(power ? 1 : 0)} ${units[power]}`;
}

export function duration(value) {
  const ms = toNumber(value);
  return ms < 1000 ? `${ms.toFixed(ms < 10 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(1)} s`;
}
