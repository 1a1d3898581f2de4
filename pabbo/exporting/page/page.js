// The plainest page around a study. Change `show` to play, draw or print an option in your own way.

import { Study } from "./pabbo.js";

const element = (id) => document.getElementById(id);
let study;
let busy = false;

function show(list, option) {
  const text = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  const short = (x) => (typeof x === "number" && x % 1 ? Number(x.toPrecision(4)) : x);
  const entries = Object.entries(option);
  list.replaceChildren(...entries.flatMap(([n, x]) => [text("dt", n), text("dd", short(x))]));
}

/** A click that comes before the next duel is on the screen was not meant for that duel. */
async function act(work) {
  if (busy) return;
  busy = true;
  try {
    await work();
    for (const [id, option] of Object.entries({ ...study.ask(), best: study.best() })) {
      show(element(id), option);
    }
    element("status").textContent = `${study.answers} of about ${study.duels} answered.`;
    element("controls").disabled = false;
  } catch (error) {
    element("status").textContent = error.message;
  }
  busy = false;
}

function download() {
  const href = URL.createObjectURL(new Blob([study.csv()], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "answers.csv" }).click();
}

for (const button of document.querySelectorAll("[data-answer]")) {
  button.addEventListener("click", () => act(() => study.tell(button.dataset.answer)));
}
element("undo").addEventListener("click", () => act(() => study.undo()));
element("download").addEventListener("click", download);
act(async () => (study = await Study.open()));
