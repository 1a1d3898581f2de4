// The results page. It follows the study while it is open, and redraws only what has changed.

import { drawCharts, scaleOf } from "./charts.js";
import { mediaBox } from "./media.js";
import { call, count, element, find, introduce, keeping, percent, shape, spell, valueList } from "./page.js";
import { Player } from "./player.js";
import { campCard, raterTable } from "./raters.js";
import { leader } from "./winner.js";

const REFRESH = 5000; // milliseconds between one reply and the next request
const LOADED_AT_ONCE = 12; // thumbnails of a table; the rest are rendered as they come into view
const BEST = { title: "The best so far", remark: "Of the options that were compared.", file: "best" };
const GUESS = { title: "The best guess", remark: "Anywhere, whether compared or not.", file: "best-guess" };

const player = new Player();
const drawn = new Map();
let about, timer;
let wantsAll = false;

/** Call `draw` unless this part already shows `content`, or someone is listening to it. */
function update(part, content, draw) {
  const text = JSON.stringify(content);
  const listening = [...find(part).querySelectorAll("audio, video")].some((track) => !track.paused);
  if (drawn.get(part) === text || listening) return;
  drawn.set(part, text);
  draw();
  player.prune();
}

/** Draws options within one `part` of the page. A thumbnail whose row moves does not load again. */
function entriesIn(part) {
  const boxes = [...find(part).querySelectorAll(".media:not(:has(.failure))")];
  const spare = new Map(boxes.map((box) => [box.dataset.address, box]));
  let made = 0;
  return ({ option, media }) => {
    const lazy = ++made > LOADED_AT_ONCE;
    const box = media && (spare.get(media) ?? mediaBox(media, "This option", player, lazy).box);
    if (box) box.dataset.address = media;
    spare.delete(media);
    // Beside a rater or in a camp, an item's name is enough.
    const brief = part !== "#ranking" && about.id && about.columns.includes(about.id);
    const values = brief ? element("bdi", {}, String(option[about.id])) : valueList(option, about);
    return element("div", { class: "entry" }, box, values);
  };
}

function rankingRows(ranking) {
  const scale = scaleOf(Math.min(...ranking.map((row) => row.low)), Math.max(...ranking.map((row) => row.high)));
  const x = (utility) => `${100 * scale(utility)}%`;
  const entry = entriesIn("#ranking");
  return ranking.map(({ place, option, media, utility, low, high, best, chance }) => {
    const label = `${spell(utility)}, from ${spell(low)} to ${spell(high)}`;
    const interval = shape(
      "svg",
      { class: "interval", role: "img", "aria-label": label },
      shape("title", {}, label),
      shape("line", { class: "spread", x1: x(low), x2: x(high), y1: 8, y2: 8 }),
      shape("circle", { class: "dot", cx: x(utility), cy: 8, r: 4.5 }),
    );
    const cells = [String(place), entry({ option, media }), interval, best ? "the best" : percent(chance)];
    return element("tr", { class: best && "best" }, ...cells.map((cell) => element("td", {}, cell)));
  });
}

function ruleRow({ text, chance, wins, losses }) {
  const record = element("small", {}, `won ${wins}, lost ${losses}`);
  return element("li", {}, element("strong", {}, percent(chance)), element("span", {}, text), record);
}

function showShortening(part, shown, total, noun) {
  const text = `Showing ${shown.toLocaleString("en")} of ${count(total, noun)}. The download has all.`;
  find(`${part} .shortened`).textContent = total > shown ? text : "";
  find(`${part} .show-all`).hidden = total <= shown || wantsAll;
}

function showRanking({ ranking, ranked, disagreement, reliability }) {
  update("#ranking", ranking, () => find("#ranking tbody").replaceChildren(...rankingRows(ranking)));
  find("#disagreement").textContent = disagreement ?? "";
  find("#reliability").textContent =
    reliability === null ? "" : `The ranking's reliability is ${reliability.toFixed(2)}, where 0 is noise and 1 is certain.`;
  showShortening("#ranking", ranking.length, ranked, "option");
}

function showPanel({ raters, rater_count: total, camps }) {
  update("#raters", raters, () => find("#raters table").replaceChildren(...raterTable(raters, entriesIn("#raters"))));
  showShortening("#raters", raters.length, total, "rater");
  update("#camps", camps, () => {
    const entry = entriesIn("#camps");
    find(".camps").replaceChildren(...camps.map((camp) => campCard(camp, entry)));
  });
}

function summary({ answers, settled, needs_raters: needsRaters, rater_count: raters, handover }) {
  if (!answers) return "There are no answers yet.";
  const source = raters > 1 ? ` by ${count(raters, "rater")}, each of whom counts once` : "";
  const verdict =
    (settled && "More are unlikely to change the result.") ||
    (needsRaters && "Most are one rater's, so other raters may still change the result.") ||
    "More may still change the result.";
  return `From ${count(answers, "answer")}${source}. ${verdict} ${handover ?? ""}`;
}

/** What is said under the best option: how it stands against the setting in use, if there is one. */
function remarkOn({ beats_start: chance, best_is_start: isStart }) {
  if (isStart) return "It is the setting in use: nothing has clearly beaten it.";
  return chance === null ? BEST.remark : `The chance that it beats the setting in use is ${percent(chance)}.`;
}

function show(results) {
  const { ranking, inputs, rules, untried, camps } = results;
  const raters = results.rater_count > 1 ? results.raters : [];
  find("#summary").textContent = summary(results);
  for (const [id, rows] of Object.entries({ download: ranking, leaders: ranking, ranking, camps, raters, inputs, rules })) {
    find(`#${id}`).hidden = !rows.length;
  }
  if (!ranking.length) return;
  const best = ranking.find((row) => row.best);
  const remark = remarkOn(results);
  update("#leaders", [best.option, remark, untried], () => {
    const guess = untried ? [leader(about, untried, GUESS, player)] : [];
    find("#leaders").replaceChildren(leader(about, best, { ...BEST, remark }, player), ...guess);
  });
  showRanking(results);
  showPanel(results);
  update("#inputs", inputs, () => drawCharts(find(".charts"), inputs, best.option));
  find("#inputs p").textContent = about.items
    ? "Each dot is an item, and the large one is the best."
    : "With the other inputs held at the best option, which is the large dot.";
  update("#rules", rules, () => find("#rules ul").replaceChildren(...rules.map(ruleRow)));
}

async function refresh() {
  try {
    about ??= await introduce();
    if (!document.hidden || !drawn.size) show(await call(wantsAll ? "/api/results?all" : "/api/results"));
  } catch (error) {
    find("#summary").textContent = error.message;
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, REFRESH);
}

for (const link of document.querySelectorAll("a[href$='.csv']")) link.href = keeping(link.href, "owner");
for (const button of document.querySelectorAll(".show-all")) {
  button.onclick = () => {
    button.hidden = wantsAll = true;
    refresh();
  };
}
refresh();
