// Looking closely. One picture fills the screen and another takes its place, which shows differences
// that side by side go unseen. Or two stand side by side at full size, and move together.

import { single } from "./pace.js";
import { element, find } from "./page.js";

const dialog = find("#zoom");
const panes = find("#zoom-panes");
let pictures = [];
let current = 0;
let full = false;
let centre = [0.5, 0.5]; // as shares of a picture's width and height, since their sizes may differ

export const isEnlarged = () => dialog.open;
const closeZoom = () => dialog.close();

/** Show `first`, one of the question's pictures. */
export function enlarge(first, fullSize = false) {
  pictures = [...document.querySelectorAll("#options img")];
  if (!pictures.length) return;
  [current, full, centre] = [Math.max(pictures.indexOf(first), 0), fullSize, [0.5, 0.5]];
  if (!dialog.open) dialog.showModal();
  draw();
}

function switchPicture(by) {
  current = (current + by + pictures.length) % pictures.length;
  draw();
}

function toggleFullSize() {
  full = !full;
  draw();
}

function draw() {
  const next = pictures[(current + 1) % pictures.length];
  const shown = [...new Set(full ? [pictures[current], next] : [pictures[current]])];
  find("#zoom-name").textContent = shown.map((picture) => picture.alt).join(" and ");
  find("#zoom-full").ariaPressed = full;
  panes.classList.toggle("full", full);
  panes.replaceChildren(...shown.map(pane));
  for (const each of panes.children) follow(each);
}

function pane({ src, alt, className, naturalWidth, naturalHeight }) {
  const size = naturalWidth ? { width: naturalWidth, height: naturalHeight } : {};
  const picture = element("img", { src, alt, class: className, draggable: "false", ...size });
  if (!full) return element("div", { class: "pane", onclick: single(() => switchPicture(1)) }, picture);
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
  for (const other of panes.children) if (other !== node) follow(other);
}

function follow(node) {
  const [x, y] = centre;
  node.scrollTo(x * node.scrollWidth - node.clientWidth / 2, y * node.scrollHeight - node.clientHeight / 2);
  node.dataset.followed = place(node);
}

/** What a key does while the pictures are enlarged. At full size the arrows move them. */
export function zoomCommand(key) {
  const pan = (x, y) => () => {
    const node = panes.firstElementChild;
    node.scrollBy((x * node.clientWidth) / 8, (y * node.clientHeight) / 8);
  };
  const arrows = full
    ? { arrowleft: pan(-1, 0), arrowright: pan(1, 0), arrowup: pan(0, -1), arrowdown: pan(0, 1) }
    : { arrowleft: () => switchPicture(-1), arrowright: () => switchPicture(1) };
  return { ...arrows, f: toggleFullSize, z: closeZoom }[key];
}

find("#zoom-next").onclick = () => switchPicture(1);
find("#zoom-full").onclick = toggleFullSize;
