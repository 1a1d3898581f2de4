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

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// People add `?rater=NAME` to a link that has a `?` already.
const PARAMETERS = new URLSearchParams(location.search.slice(1).replaceAll("?", "&"));
export const parameter = (name) => PARAMETERS.get(name) || null;

/** What every request says of its sender: the owner's key, and a rater's name and key. */
export const identity = { owner: parameter("owner") };

/** `path` with these parameters, but for those that are empty. */
export function address(path, parameters) {
  const url = new URL(path, location.href);
  for (const [name, value] of Object.entries(parameters)) if (value) url.searchParams.set(name, value);
  return url.pathname + url.search;
}

/** The JSON at `path`, after posting `body` if there is one.
 *
 * An error has a `status` if it is the server's refusal. Any other is worth trying again.
 */
export async function call(path, body) {
  const headers = { "content-type": "application/json" };
  const request = body ? { method: "POST", headers, body: JSON.stringify(body) } : {};
  const reply = await fetch(address(path, identity), request).catch(() => null);
  const content = await reply?.json().catch(() => null);
  if (content?.error) throw Object.assign(new Error(content.error), { status: reply.status });
  if (content) return content;
  const cause = reply?.status === 500 ? "failed" : "cannot be reached";
  throw new Error(`The server ${cause}. Earlier answers are safe.`);
}

export const isServed = (url) => fetch(url, { method: "HEAD" }).then((reply) => reply.ok, () => false);

const PAGE_TITLE = document.title;

/** The study's title and settings, with the header filled in. */
export async function introduce() {
  const about = await call("/api/about");
  find("#title").textContent = about.title;
  document.title = `${about.title} · ${PAGE_TITLE}`;
  return about;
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

/** An option's values. What all `rivals` share is dimmed, and what only they have gets a dash. */
export function valueList(option, about, rivals = []) {
  const rows = about.columns.filter((name) => [option, ...rivals].some((each) => name in each)).map((name) => {
    const others = rivals.map((rival) => rival[name]);
    const same = others.length > 1 && others.every((other) => other === option[name]);
    // A table's numbers are the user's own, and stay as they were written.
    const text = spell(option[name] ?? null, others, about.items ? 12 : 3);
    return element("div", { class: same && "same" }, element("dt", {}, name), element("dd", {}, text));
  });
  return rows.length ? element("dl", { class: "values" }, ...rows) : null;
}
