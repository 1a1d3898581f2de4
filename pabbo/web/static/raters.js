// The panel on the results page: a row for each rater, and the camps that their tastes fall into.

import { count, element, percent } from "./page.js";

const share = (value) => (value === null ? "–" : percent(value));
const leaning = (lean) => (lean ? `${percent(Math.abs(lean))} to ${lean > 0 ? "A" : "B"}` : "–");

function name({ rater, careless }) {
  const mark = careless && element("small", { class: "mark careless" }, "seems to click at random");
  return element("span", {}, element("bdi", {}, rater ?? "(no name)"), mark);
}

/** The head and the body of the table. `entry` draws an option. */
export function raterTable(raters, { quota }, entry) {
  const towardsQuota = ({ towards_quota: given }) => element("span", { class: given >= quota && "finished" }, `${given} of ${quota}`);
  const columns = {
    Rater: name,
    Answers: quota ? towardsQuota : (row) => String(row.answers),
    Consistency: (row) => share(row.consistency),
    Agreement: (row) => share(row.agreement),
    Lean: (row) => leaning(row.lean),
    ...(raters.some((row) => row.camp) && { Camp: (row) => String(row.camp ?? "–") }),
    ...(raters.some((row) => row.best) && { "Their best": (row) => (row.best ? entry(row.best) : "–") }),
  };
  const headings = Object.keys(columns).map((heading) => element("th", { scope: "col" }, heading));
  const cells = (row) => Object.values(columns).map((cell) => element("td", {}, cell(row)));
  return [
    element("thead", {}, element("tr", {}, ...headings)),
    element("tbody", {}, ...raters.map((row) => element("tr", {}, ...cells(row)))),
  ];
}

export function campCard({ camp, raters, favourites }, entry) {
  return element(
    "article",
    { class: "card" },
    element("h3", {}, `Camp ${camp}`, element("small", {}, count(raters, "rater"))),
    element("ol", {}, ...favourites.map((favourite) => element("li", {}, entry(favourite)))),
  );
}
