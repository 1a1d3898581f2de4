// The question page. It holds no state of the study: every step is sent, and the question asked anew.

import { mediaBox } from "./media.js";
import { call, count, element, find, introduce, valueList } from "./page.js";
import { Player } from "./player.js";

const PATIENCE = 200; // milliseconds that the last question stays, so that quick media never flash
const RETRY = 2000;

const list = find("#options");
let about, rater, retry;
let shown = null; // {question, names, views, player, judgeable}
let busy = false;

/** Send one step, then show the question that follows. Meanwhile other steps are ignored. */
async function step(route, body, confirmation) {
  if (busy) return;
  busy = true;
  let failure = null;
  try {
    await call(`/api/${route}`, { rater, ...body });
    find("#saved").textContent = confirmation;
  } catch (error) {
    find("#saved").textContent = "";
    failure = error;
  }
  await refresh();
  if (failure?.status) complain(failure.message);
  else if (failure) find("#saved").textContent = "That step may not have been saved.";
}

function answer(given, confirmation) {
  const possible = given === "skip" ? shown : shown?.judgeable;
  if (possible) step("answer", { id: shown.question.id, answer: given }, confirmation);
}

function choose(position) {
  if (busy || !shown?.judgeable || !(position < shown.names.length)) return;
  list.children[position].classList.add("chosen");
  answer(about.gallery ? position : "ab"[position], `Saved: you chose ${shown.names[position]}.`);
}

const tie = () => answer("tie", "Saved: equally good.");
const skip = () => answer("skip", "Skipped.");
const undo = () => step("undo", {}, "Your last step is undone.");

async function refresh() {
  busy = true;
  clearTimeout(retry);
  try {
    about ??= await introduce();
    rater ??= find("#rater").value = about.rater ?? guestName();
    await show(await call(`/api/question?${new URLSearchParams({ rater })}`));
    find("#problem").replaceChildren();
  } catch (error) {
    complain(error.message);
    if (error.status) clear(); // the study has no question to give
    else retry = setTimeout(() => busy || refresh(), RETRY);
  }
  busy = false;
  call("/api/progress").then(showProgress, () => {});
}

function complain(message) {
  const note = element("p", { class: "note" }, message);
  if (find("#problem").textContent !== message) find("#problem").replaceChildren(note);
}

function clear() {
  shown?.player.close();
  shown?.views.forEach((view) => view.abandon());
  shown = null;
  list.replaceChildren();
  find("#transport").hidden = find("#tie").disabled = find("#skip").disabled = true;
}

async function show(question) {
  const names = question.options.map((_, n) => (about.gallery ? String(n + 1) : "AB"[n]));
  const player = new Player(showPosition);
  const views = question.media?.map((url, n) => mediaBox(url, `Option ${names[n]}`, player)) ?? [];
  const ready = Promise.all(views.map((view) => view.ready));
  await Promise.race([ready, new Promise((resolve) => setTimeout(resolve, PATIENCE))]);

  clear();
  const current = (shown = { question, names, views, player, judgeable: false });
  list.dataset.count = names.length;
  list.dataset.question = question.id;
  list.append(...names.map((_, position) => card(current, position)));
  find("#skip").disabled = false;
  find("#prompt").textContent = about.gallery ? "Which do you like best?" : "Which do you prefer?";
  // A screen reader starts again from here, and Space cannot press the last button by accident.
  if (!find("dialog[open]")) find("#prompt").focus();
  ready.then((outcomes) => shown === current && allow(outcomes.every(Boolean)));
}

/** Nobody may judge what they have not seen, but they can still skip it or drop it. */
function allow(judgeable) {
  shown.judgeable = judgeable;
  for (const button of [find("#tie"), ...list.querySelectorAll(".choose")]) button.disabled = !judgeable;
  for (const button of list.querySelectorAll(".enlarge")) {
    button.hidden = !button.closest("li").querySelector("img");
  }
  find("#transport").hidden = !list.querySelector("audio");
  if (!judgeable) find("#saved").textContent = "Skip this question, or drop what cannot be shown.";
}

function card({ question, names, views }, position) {
  const name = names[position];
  const key = about.gallery ? "" : "←→"[position];
  const drop = () => step("drop", { id: question.id, position }, `Dropped ${name}. Undo brings it back.`);
  const minor = (word, attributes) =>
    element("button", { class: "quiet", "aria-label": `${word} ${name}`, ...attributes }, word);
  views[position]?.box.addEventListener("click", (event) => {
    if (event.target.matches("img") && event.detail < 2) choose(position);
  });
  return element(
    "li",
    { class: "option card" },
    element("h2", { class: "unseen" }, `Option ${name}`),
    views[position]?.box,
    valueList(question.options[position], about, question.options),
    element(
      "div",
      { class: "choices" },
      element(
        "button",
        // The second click of a double click would land on the next question.
        { class: "choose", disabled: "", onclick: (event) => event.detail < 2 && choose(position) },
        `Choose ${name}`,
        key && element("kbd", { "aria-hidden": true }, key),
      ),
      minor("Enlarge", { class: "quiet enlarge", hidden: "", onclick: () => enlarge(position) }),
      minor("Drop", { title: "Never show this option again", onclick: drop }),
    ),
  );
}

function showProgress({ answers, budget, settled, exhausted }) {
  Object.assign(find("#bar"), { max: budget, value: answers });
  find("#count").textContent = answers > budget ? count(answers, "answer") : `${answers} of ${budget}`;
  const advice =
    (settled && "The result has settled: more answers are unlikely to change it. ") ||
    (exhausted && "Every pair has been asked, so further questions are repeats. ") ||
    (answers >= budget && `That makes the ${count(budget, "answer")} planned. You may stop here. `);
  const link = element("a", { href: find("[data-keeps-rater]").href }, "See the results");
  if (!advice) find("#advice").replaceChildren();
  else if (!find("#advice").textContent.startsWith(advice)) {
    find("#advice").replaceChildren(element("p", { class: "note" }, advice, link));
  }
}

function showPosition(position, duration) {
  const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, 0)}`;
  Object.assign(find("#position"), { max: duration, step: duration / 100, value: position });
  find("#time").textContent = find("#position").ariaValueText = `${clock(position)} / ${clock(duration)}`;
}

/** One picture in the place of another shows differences that side by side go unseen. */
let enlarged = 0;
function enlarge(position) {
  const pictures = [...list.children].map((each) => each.querySelector("img"));
  if (!pictures.some(Boolean)) return;
  const direction = position < enlarged ? -1 : 1;
  enlarged = (position + pictures.length) % pictures.length;
  while (!pictures[enlarged]) enlarged = (enlarged + direction + pictures.length) % pictures.length;
  const { src, alt } = pictures[enlarged];
  Object.assign(find("#zoom-picture"), { src, alt });
  find("#zoom-name").textContent = alt;
  if (!find("#zoom").open) find("#zoom").showModal();
}

/** Each browser is a rater of its own, unless the link names one. */
function guestName() {
  const name = recall("rater") ?? `guest-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;
  remember("rater", name);
  return name;
}

// A browser may forbid storage. The page then works as before, but forgets on a reload.
function recall(name) {
  try { return localStorage.getItem(`pabbo-${name}`); } catch { return null; }
}
function remember(name, value) {
  try { localStorage.setItem(`pabbo-${name}`, value); } catch {}
}

function commandOf(key) {
  if (find("#zoom").open) {
    const move = (by) => () => enlarge(enlarged + by);
    return { arrowleft: move(-1), arrowright: move(1), z: () => find("#zoom").close() }[key];
  }
  const sides = about?.gallery ? {} : { a: 0, arrowleft: 0, b: 1, arrowright: 1 };
  const position = /^[1-9]$/.test(key) ? key - 1 : sides[key];
  if (position !== undefined) return () => choose(position);
  const [l, p] = [() => shown?.player.next(), () => shown?.player.toggle()];
  return { t: tie, s: skip, u: undo, z: () => enlarge(0), l, p }[key];
}

addEventListener("keydown", (event) => {
  const modified = event.ctrlKey || event.metaKey || event.altKey || event.repeat;
  const seeking = event.key.startsWith("Arrow") && event.target.matches("input, video");
  if (modified || seeking || find("#help").open || !find("#shortcuts").checked) return;
  const command = commandOf(event.key.toLowerCase());
  if (command) event.preventDefault();
  command?.();
});

find("#tie").onclick = (event) => event.detail < 2 && tie();
find("#skip").onclick = skip;
find("#undo").onclick = undo;
find("#switch").onclick = () => shown.player.next();
find("#position").oninput = (event) => shown.player.seek(event.target.valueAsNumber);
find("#zoom-next").onclick = find("#zoom-picture").onclick = () => enlarge(enlarged + 1);
find("#open-help").onclick = () => find("#help").showModal();
find("#shortcuts").checked = recall("shortcuts") !== "false";
find("#shortcuts").onchange = (event) => remember("shortcuts", event.target.checked);
refresh();
