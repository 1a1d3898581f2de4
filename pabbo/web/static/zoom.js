// Looking closely. One option fills the screen and another takes its place, which shows differences
// that side by side go unseen. Or two stand side by side, pictures at full size, and move together.

import { openDialog } from "./dialog.js";
import { isRepeat, noteCommand, single } from "./pace.js";
import { element, find } from "./page.js";

export const ENLARGEABLE = ".media > :is(img, iframe, .prose)";

const dialog = find("#zoom");
const panes = find("#zoom-panes");
let options = [];
let current = 0;
let full = false;
let centre; // as shares of a picture's width and height, since their sizes may differ

export const isEnlarged = () => dialog.open;
const closeZoom = () => dialog.close();
const isPicture = (node) => node.matches("img");
const nameOf = (node) => node.closest(".option").querySelector("h2").textContent;

/** Show `first`, one of the question's pictures, pages or texts. */
export function enlarge(first, fullSize = false) {
  options = [...find("#options").querySelectorAll(ENLARGEABLE)];
  if (!options.length) return;
  [current, full, centre] = [Math.max(options.indexOf(first), 0), fullSize, [0.5, 0.5]];
  find("#zoom-full").firstChild.data = options.some(isPicture) ? "Full size " : "Side by side ";
  noteCommand("enlarge");
  openDialog(dialog);
  draw();
}

function switchOption(by) {
  current = (current + by + options.length) % options.length;
  draw();
}

function toggleFullSize() {
  full = !full;
  draw();
}

function draw() {
  const next = options[(current + 1) % options.length];
  const shown = [...new Set(full ? [options[current], next] : [options[current]])];
  find("#zoom-name").textContent = shown.map(nameOf).join(" and ");
  find("#zoom-full").ariaPressed = full;
  panes.classList.toggle("full", full);
  panes.replaceChildren(...shown.map((node) => (isPicture(node) ? picturePane(node) : readingPane(node))));
  for (const each of panes.querySelectorAll(".pane")) follow(each);
  panes.querySelector(".prose")?.focus(); // so that the keys scroll it
}

const readingPane = (node) => element("div", { class: "reading" }, node.cloneNode(true));

function picturePane({ src, alt, className, naturalWidth, naturalHeight }) {
  const size = naturalWidth ? { width: naturalWidth, height: naturalHeight } : {};
  const picture = element("img", { src, alt, class: className, draggable: "false", ...size });
  // The second half of the double tap that opened the picture lands here.
  if (!full) return element("div", { class: "pane", onclick: single(() => isRepeat("enlarge") || switchOption(1)) }, picture);
  const attributes = { class: "pane", tabindex: 0, role: "group", "aria-label": `${alt} at full size` };
  const node = element("div", { ...attributes, onscroll: () => lead(node) }, picture);
  picture.onload = () => follow(node);
  picture.onpointerdown = (event) => event.pointerType === "mouse" && drag(node, picture, event);
  return node;
}

function drag(node, picture, start) {
  const [left, top] = [node.scrollLeft + start.clientX, node.scrollTop + start.clientY];
  picture.setPointerCapture(start.pointerId);
  picture.onpointermove = (event) => node.scrollTo(left - event.clientX, top - event.clientY);
  picture.onlostpointercapture = () => (picture.onpointermove = null);
}

const place = (node) => `${node.scrollLeft} ${node.scrollTop}`;

function lead(node) {
  if (node.dataset.followed === place(node)) return; // it only moved because another did
  delete node.dataset.followed;
  const { scrollLeft, scrollTop, clientWidth, clientHeight, scrollWidth, scrollHeight } = node;
  centre = [(scrollLeft + clientWidth / 2) / scrollWidth, (scrollTop + clientHeight / 2) / scrollHeight];
  for (const other of panes.querySelectorAll(".pane")) if (other !== node) follow(other);
}

function follow(node) {
  const [x, y] = centre;
  node.scrollTo(x * node.scrollWidth - node.clientWidth / 2, y * node.scrollHeight - node.clientHeight / 2);
  node.dataset.followed = place(node);
}

/** What a key does while options are enlarged. At full size the arrows move the pictures. */
export function zoomCommand(key) {
  const pan = (x, y) => () => {
    const node = panes.querySelector(".pane");
    node.scrollBy((x * node.clientWidth) / 8, (y * node.clientHeight) / 8);
  };
  const arrows = full && panes.querySelector(".pane")
    ? { arrowleft: pan(-1, 0), arrowright: pan(1, 0), arrowup: pan(0, -1), arrowdown: pan(0, 1) }
    : { arrowleft: () => switchOption(-1), arrowright: () => switchOption(1) };
  return { ...arrows, f: toggleFullSize, z: closeZoom }[key];
}

find("#zoom-next").onclick = () => switchOption(1);
find("#zoom-full").onclick = toggleFullSize;
