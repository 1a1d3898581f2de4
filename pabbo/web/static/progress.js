// How far a rater has come: through their own quota, or else with the whole study.

import { count, element, find } from "./page.js";

function fillBar(value, max) {
  Object.assign(find("#bar"), { max, value });
  find("#count").textContent = value > max ? count(value, "answer") : `${value} of ${max}`;
}

export function showQuota({ answered, quota, done }) {
  fillBar(answered, quota);
  find("#advice").replaceChildren();
  if (!done) return;
  find("#prompt").textContent = "Thank you";
  const saved = answered === 1 ? "Your answer is saved" : `Your ${count(answered, "answer")} are saved`;
  find("#closing").textContent = `That was the last question. ${saved}, and you can close this page.`;
}

export function showProgress({ answers, budget, settled, exhausted, needs_raters: needsRaters, handover }) {
  fillBar(answers, budget);
  find("#handover").textContent = handover ?? "";
  const advice =
    (settled && "The result has settled: more answers are unlikely to change it. ") ||
    (!needsRaters && exhausted && "Every pair has been asked, so further questions are repeats. ") ||
    (!needsRaters && answers >= budget && `That makes the ${count(budget, "answer")} planned. You may stop here. `);
  const results = find("#other-page");
  const link = !results.hidden && element("a", { href: results.href }, "See the results");
  if (!advice) find("#advice").replaceChildren();
  else if (!find("#advice").textContent.startsWith(advice)) {
    find("#advice").replaceChildren(element("p", { class: "note" }, advice, link));
  }
}
