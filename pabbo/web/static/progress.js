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

/** What is said once there is a reason to stop, or once the planned answers are in. */
function adviceOn({ answers, budget, settled, exhausted, unseen, needs_raters: needsRaters }) {
  const planned = `That makes the ${count(budget, "answer")} planned`;
  if (settled) return "The result has settled: more answers are unlikely to change it. ";
  if (needsRaters) return "";
  if (exhausted) return "Every pair has been asked, so further questions are repeats. ";
  if (answers < budget) return "";
  if (unseen) return `${planned}, but ${count(unseen, "option")} ${unseen > 1 ? "have" : "has"} not been shown yet. `;
  return `${planned}. You may stop here. `;
}

export function showProgress(progress) {
  fillBar(progress.answers, progress.budget);
  find("#handover").textContent = progress.handover ?? "";
  const advice = adviceOn(progress);
  const results = find("#other-page");
  const link = !results.hidden && element("a", { href: results.href }, "See the results");
  if (!advice) find("#advice").replaceChildren();
  else if (!find("#advice").textContent.startsWith(advice)) {
    find("#advice").replaceChildren(element("p", { class: "note" }, advice, link));
  }
}
