// The results page. It follows the study while it is open, and redraws only what has changed.

import { drawCharts, scaleOf } from "./charts.js";
import { mediaBox } from "./media.js";
import { call, count, element, find, introduce, keeping, percent, shape, spell, valueList } from "./page.js";
import { Player } from "./player.js";
import { leader } from "./winner.js";

const REFRESH = 5000; // milliseconds between one reply and the next request
const BEST = { title: "The best so far", remark: "Of the options that were compared.", file: "best" };
const GUESS = { title: "The best guess", remark: "Anywhere, whether compared or not.", file: "best-guess" };

const player = new Player();
const drawn = new Map();
const thumbnails = new Map(); // by address, so that a row which moves does not load again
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

function thumbnail(address) {
  const kept = thumbnails.get(address);
  if (kept?.isConnected && !kept.querySelector(".failure")) return kept;
  thumbnails.set(address, mediaBox(address, "This option", player, true).box);
  return thumbnails.get(address);
}

function rankingRows(ranking) {
  const scale = scaleOf(Math.min(...ranking.map((row) => row.low)), Math.max(...ranking.map((row) => row.high)));
  const x = (utility) => `${100 * scale(utility)}%`;
  return ranking.map(({ place, option, media, utility, low, high, best, chance }) => {
    const label = `${spell(utility)}, from ${spell(low)} to ${spell(high)}`;
    const interval = shape(
      "svg",
      { class: "interval", role: "img", "aria-label": label },
      shape("title", {}, label),
      shape("line", { class: "spread", x1: x(low), x2: x(high), y1: 8, y2: 8 }),
      shape("circle", { class: "dot", cx: x(utility), cy: 8, r: 4.5 }),
    );
    const entry = element("div", { class: "entry" }, media && thumbnail(media), valueList(option, about));
    const cells = [String(place), entry, interval, best ? "the best" : percent(chance)];
    return element("tr", { class: best && "best" }, ...cells.map((cell) => element("td", {}, cell)));
  });
}

function ruleRow({ text, chance, wins, losses }) {
  const record = element("small", {}, `won ${wins}, lost ${losses}`);
  return element("li", {}, element("strong", {}, percent(chance)), element("span", {}, text), record);
}

function showRanking({ ranking, ranked, disagreement }) {
  update("#ranking", ranking, () => find("#ranking tbody").replaceChildren(...rankingRows(ranking)));
  find("#disagreement").textContent = disagreement ?? "";
  const shortened = ranked > ranking.length;
  find("#shortened").textContent = shortened ? `Showing ${ranking.length} of ${count(ranked, "option")}. The download has all.` : "";
  find("#show-all").hidden = !shortened || wantsAll;
}

function summary({ answers, settled, needs_raters: needsRaters }) {
  if (!answers) return "There are no answers yet.";
  const verdict =
    (settled && "More are unlikely to change the result.") ||
    (needsRaters && "Most are one rater's, so other raters may still change the result.") ||
    "More may still change the result.";
  return `From ${count(answers, "answer")}. ${verdict}`;
}

function show(results) {
  const { ranking, inputs, rules, untried } = results;
  find("#summary").textContent = summary(results);
  for (const [id, rows] of Object.entries({ download: ranking, leaders: ranking, ranking, inputs, rules })) {
    find(`#${id}`).hidden = !rows.length;
  }
  if (!ranking.length) return;
  const best = ranking.find((row) => row.best);
  update("#leaders", [best.option, untried], () => {
    const guess = untried ? [leader(about, untried, GUESS, player)] : [];
    find("#leaders").replaceChildren(leader(about, best, BEST, player), ...guess);
  });
  showRanking(results);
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
find("#show-all").onclick = () => {
  find("#show-all").hidden = wantsAll = true;
  refresh();
};
refresh();
