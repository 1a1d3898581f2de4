// The question page. It holds no state of the study: every step is sent, and the question asked anew.

import { openDialog } from "./dialog.js";
import { identify } from "./identity.js";
import { mediaBox } from "./media.js";
import { isRepeat, noteCommand, noteQuestion, single, untilSeen } from "./pace.js";
import { address, call, element, find, identity, introduce, parameter, pause, recall, remember, valueList } from "./page.js";
import { Player } from "./player.js";
import { showProgress, showQuota } from "./progress.js";
import { ENLARGEABLE, enlarge, isEnlarged, zoomCommand } from "./zoom.js";

// In milliseconds
const PATIENCE = 200; // how long the last question stays, so that quick media never flash
const STRAGGLING = 4000; // how long after the others an option may arrive, before the rest can be judged
const RETRY = 2000;

const list = find("#options");
const ordinal = (place) => `${place}${["st", "nd", "rd"][place - 1] ?? "th"} place`;
let about, retry;
// {question, names, views, player, noticed, seen, order}. `seen` are the positions that may be
// judged, and `order` those that have been given a place in a gallery's ranking.
let shown = null;
let busy = false;
let tabbed = false; // whether the keyboard, and not a click, put the focus where it is

const isGallery = () => shown?.names.length > 2;
const isRanking = () => isGallery() && find("#ranking").checked;

/** Send one step, then show the question that follows. Meanwhile other steps are ignored. */
async function step(route, body, confirmation) {
  if (busy) return;
  busy = true;
  noteCommand(route);
  let failure = null;
  try {
    await call(`/api/${route}`, { rater: identity.rater, ...body });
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
  if (!shown?.seen.length) return;
  const unseen = [...shown.names.keys()].filter((position) => !shown.seen.includes(position));
  step("answer", { id: shown.question.id, answer: given, unseen }, confirmation);
}

function choose(position) {
  if (busy || !shown?.seen.includes(position)) return;
  if (isRanking()) return givePlace(position);
  list.children[position].classList.add("chosen");
  answer(shown.question.form === "gallery" ? position : "ab"[position], `Saved: you chose ${shown.names[position]}.`);
}

/** The option gets the next place in the ranking, or loses the one that it has. */
function givePlace(position) {
  if (isRepeat(`place ${position}`)) return;
  noteCommand(`place ${position}`);
  const { order } = shown;
  shown.order = order.includes(position) ? order.filter((each) => each !== position) : [...order, position];
  showControls();
}

function saveOrder() {
  const names = shown.order.map((position) => shown.names[position]);
  if (names.length) answer(shown.order, `Saved: you ranked ${names.join(", then ")}.`);
}

/** Skipping and dropping need no media, but they do need a question that the rater has seen. */
function dismiss(route, body, confirmation) {
  if (shown?.noticed) step(route, { id: shown.question.id, ...body }, confirmation);
}

const tie = () => answer("tie", "Saved: equally good.");
const skip = () => dismiss("answer", { answer: "skip" }, "Skipped.");
const undo = () => isRepeat("undo") || step("undo", {}, "Your last step is undone.");

async function refresh() {
  busy = true;
  clearTimeout(retry);
  let question = null;
  try {
    about ??= await begin();
    question = await call("/api/question");
    await show(question);
    find("#problem").replaceChildren();
  } catch (error) {
    complain(error.message);
    if (error.status) clear(); // the study has no question to give
    else {
      about = null; // the server may come back with other settings
      retry = setTimeout(() => busy || refresh(), RETRY);
    }
  }
  busy = false;
  // Results would sway a rater who has a quota still to fill.
  if (about) find("#other-page").hidden = !about.owner && (about.blind || question?.done === false);
  if (question?.quota) showQuota(question);
  else if (question) followProgress().catch(() => {});
}

async function begin() {
  const about = await introduce();
  const name = identify(about);
  find("#rater").value = identity.rater;
  find("#who bdi").textContent = name;
  find("#who").hidden = !name;
  find("#other-page").href = address("/results", { owner: identity.owner, rater: parameter("rater") });
  return about;
}

async function followProgress() {
  const progress = await call("/api/progress");
  showProgress(progress);
  showDropping(progress);
}

/** A study becomes a panel when a second rater answers, and then only its owner may drop an option. */
function showDropping({ may_drop: mayDrop }) {
  if (about) about.may_drop = mayDrop;
  for (const node of document.querySelectorAll(".drop")) node.hidden = !mayDrop;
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
  find("#missing").textContent = "";
  find("#transport").hidden = find("#ranking-choice").hidden = find("#save-order").hidden = true;
  find("#tie").disabled = find("#skip").disabled = true;
}

async function show(question) {
  const options = question.options ?? [];
  const names = options.map((_, n) => (options.length > 2 ? String(n + 1) : "AB"[n]));
  const player = new Player(showPosition);
  const views = question.media?.map((url, n) => mediaBox(url, `Option ${names[n]}`, player)) ?? [];
  await Promise.race([Promise.all(views.map((view) => view.ready)), pause(PATIENCE)]);

  clear();
  find("#closing").hidden = !question.done;
  find("#tie").hidden = find("#skip").hidden = Boolean(question.done);
  // A screen reader starts again from here, and Space cannot press the last button by accident.
  if (!find("dialog[open]")) find("#prompt").focus();
  if (question.done) return;
  const current = (shown = { question, names, views, player, noticed: false, seen: [], order: [] });
  Object.assign(list.dataset, { count: names.length, question: question.id });
  list.append(...names.map((_, position) => card(current, position)));
  showDropping(about);
  find("#skip").disabled = false;
  showControls();

  noteQuestion();
  pause(untilSeen()).then(() => (current.noticed = true));
  followMedia(current);
}

/** Let the options be judged once all have arrived, or the rest once one is long overdue. */
function followMedia(current) {
  const { names, views } = current;
  const arrived = views.length ? [] : [...names.keys()];
  let [awaited, overdue] = [views.length];
  const admit = async () => {
    if (shown !== current) return;
    const seen = [...arrived];
    showMissing(seen.length, awaited);
    await pause(untilSeen());
    current.seen = seen.length < 2 ? [] : seen; // nobody may judge what they have not seen
    if (shown === current) showControls();
  };
  list.classList.toggle("arriving", !awaited);
  if (!awaited) admit();
  views.forEach(async ({ box, ready }, position) => {
    if (await ready) arrived.push(position);
    if (shown !== current) return;
    box.parentElement.querySelector(".enlarge").hidden = !box.querySelector(ENLARGEABLE);
    find("#transport").hidden = !list.querySelector("audio");
    list.classList.toggle("arriving", arrived.length === names.length);
    clearTimeout(overdue);
    if (current.seen.length) noteQuestion(); // a late one has to be seen too
    if (--awaited && !current.seen.length) overdue = setTimeout(admit, STRAGGLING);
    else admit();
  });
}

/** What to do about options that are still being made, or that cannot be shown. */
function showMissing(seen, awaited) {
  const remedy = seen < 2 ? "skip this question" : "choose among the rest, which leaves out the others";
  const cause = awaited ? "Not all are ready yet. Wait, or" : "Not all can be shown, so";
  find("#missing").textContent = seen < shown.names.length ? `${cause} ${remedy}.` : "";
}

/** The prompt and the buttons, for the question as it stands. */
function showControls() {
  const { names, seen, order } = shown;
  const ranking = isRanking();
  const prompt = ranking ? "Pick them in order, the best first" : "Which do you like best?";
  find("#prompt").textContent = isGallery() ? prompt : "Which do you prefer?";
  list.querySelectorAll(".choose").forEach((button, position) => {
    const place = order.indexOf(position) + 1;
    button.disabled = !seen.includes(position);
    button.firstChild.data = place ? ordinal(place) : `${ranking ? "Pick" : "Choose"} ${names[position]}`;
    list.children[position].classList.toggle("chosen", place > 0);
  });
  find("#tie").disabled = !seen.length;
  find("#tie").hidden = order.length > 0;
  find("#save-order").hidden = !order.length;
  find("#ranking-choice").hidden = !isGallery();
}

function card({ question, names, views }, position) {
  const name = names[position];
  const key = names.length > 2 ? "" : "←→"[position];
  const box = views[position]?.box;
  const drop = () => dismiss("drop", { position }, `Dropped ${name}. Undo brings it back.`);
  const minor = (word, act, attributes) =>
    element("button", { class: "quiet", "aria-label": `${word} ${name}`, onclick: single(act), ...attributes }, word);
  const look = () => enlarge(box.querySelector(ENLARGEABLE));
  box?.addEventListener("click", (event) => event.target.matches("img") && look());
  return element(
    "li",
    { class: "option card" },
    element("h2", { class: "unseen" }, `Option ${name}`),
    box,
    !about.blind && valueList(question.options[position], about, question.options),
    element(
      "div",
      { class: "choices" },
      element("button", { class: "choose", onclick: single(() => choose(position)) }, name, key && element("kbd", { "aria-hidden": true }, key)),
      minor("Enlarge", look, { class: "quiet enlarge", hidden: "" }),
      minor("Drop", drop, { class: "quiet drop", title: "Never show this option again" }),
    ),
  );
}

function showPosition(position, duration) {
  const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, 0)}`;
  Object.assign(find("#position"), { max: duration, step: duration / 100, value: position });
  find("#time").textContent = find("#position").ariaValueText = `${clock(position)} / ${clock(duration)}`;
}

function commandOf(key, target) {
  if (isEnlarged()) return zoomCommand(key);
  const sides = isGallery() ? {} : { a: 0, arrowleft: 0, b: 1, arrowright: 1 };
  const position = /^[1-9]$/.test(key) ? key - 1 : sides[key];
  if (position !== undefined) return () => choose(position);
  return {
    t: tie,
    s: skip,
    u: undo,
    z: () => enlarge(),
    f: () => enlarge(null, true),
    l: () => shown?.player.next(),
    p: () => shown?.player.toggle(),
    r: isGallery() ? () => find("#ranking").click() : undefined,
    enter: isRanking() && shown.order.length && !(tabbed && target.matches("a, button")) ? saveOrder : undefined,
  }[key];
}

addEventListener("keydown", (event) => {
  const { key, target } = event;
  const modified = event.ctrlKey || event.metaKey || event.altKey || (event.repeat && !isEnlarged());
  const moving = key.startsWith("Arrow") && (event.shiftKey || target.matches("#position, video"));
  tabbed ||= key === "Tab";
  if (modified || moving || find("#help").open || !find("#shortcuts").checked) return;
  const command = commandOf(key.toLowerCase(), target);
  if (command) event.preventDefault();
  command?.();
});

addEventListener("pointerdown", () => (tabbed = false));

for (const [id, act] of Object.entries({ tie, skip, undo, "save-order": saveOrder })) {
  find(`#${id}`).onclick = single(act);
}
// The second half of a double click on Close would land on the link that lies beneath it.
find("#other-page").onclick = (event) => event.detail < 2;
find("#switch").onclick = () => shown.player.next();
find("#position").oninput = (event) => shown.player.seek(event.target.valueAsNumber);
find("#open-help").onclick = find("#who button").onclick = () => openDialog(find("#help"));
find("#shortcuts").checked = recall("shortcuts") !== "false";
find("#shortcuts").onchange = (event) => remember("shortcuts", event.target.checked);
find("#ranking").checked = recall("ranking") === "true";
find("#ranking").onchange = (event) => {
  remember("ranking", event.target.checked);
  shown.order = [];
  showControls();
};
refresh();
