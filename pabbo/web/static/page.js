// What both pages share. Text only ever enters the page as text nodes, never as markup.

export const find = (selector) => document.querySelector(selector);

/** `element("p", {class: "note"}, "text", child)`. An attribute named `on...` is a listener. */
export const element = (tag, ...rest) => fill(document.createElement(tag), ...rest);
export const shape = (tag, ...rest) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);

function fill(node, attributes = {}, ...children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false) node.setAttribute(name, value);
  }
  node.append(...children.filter(Boolean));
  return node;
}

const PARAMETERS = new URLSearchParams(location.search);

/** `path` with those of this page's own parameters that are named. */
export function keeping(path, ...names) {
  const url = new URL(path, location.href);
  for (const name of names) if (PARAMETERS.get(name)) url.searchParams.set(name, PARAMETERS.get(name));
  return url.pathname + url.search;
}

/** The JSON at `path`, after posting `body` if there is one. An error's `status` is the reply's. */
export async function call(path, body) {
  const headers = { "content-type": "application/json" };
  const request = body ? { method: "POST", headers, body: JSON.stringify(body) } : {};
  const reply = await fetch(keeping(path, "owner"), request).catch(() => {
    throw new Error("The server cannot be reached. Earlier answers are safe.");
  });
  const content = await reply.json().catch(() => ({ error: `The server failed (${reply.status}).` }));
  if (content.error) throw Object.assign(new Error(content.error), { status: reply.status });
  return content;
}

const PAGE_TITLE = document.title;

/** The study's title and settings, with the header filled in. */
export async function introduce() {
  const about = await call("/api/about");
  find("#title").textContent = about.title;
  document.title = `${about.title} · ${PAGE_TITLE}`;
  find("#other-page").href = keeping(find("#other-page").href, "rater", "owner");
  return { ...about, rater: PARAMETERS.get("rater") || about.rater };
}

// A browser may forbid storage. The page then works as before, but forgets on a reload.
export function recall(name) {
  try { return localStorage.getItem(`pabbo-${name}`); } catch { return null; }
}
export function remember(name, value) {
  try { localStorage.setItem(`pabbo-${name}`, value); } catch {}
}

export const percent = (share) => `${Math.round(100 * share)}%`;
export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** A value with three digits, or with as many more as tell it from `others`. */
export function spell(value, others = [], digits = 3) {
  if (value === null) return "–";
  if (typeof value !== "number" || Number.isInteger(value)) return String(value);
  const round = (x) => (Math.abs(x) >= 10 ** digits ? Math.round(x) : Number(x.toPrecision(digits)));
  const alike = (other) => typeof other === "number" && other !== value && round(other) === round(value);
  return digits < 17 && others.some(alike) ? spell(value, others, digits + 1) : String(round(value));
}

/** An option's values. What all `rivals` share is dimmed. */
export function valueList(option, about, rivals = []) {
  const rows = about.columns.map((name) => {
    const others = rivals.map((rival) => rival[name]);
    const same = others.length > 1 && others.every((other) => other === option[name]);
    // A table's numbers are the user's own, and stay as they were written.
    const text = spell(option[name], others, about.items ? 12 : 3);
    return element("div", { class: same && "same" }, element("dt", {}, name), element("dd", {}, text));
  });
  return rows.length ? element("dl", { class: "values" }, ...rows) : null;
}
