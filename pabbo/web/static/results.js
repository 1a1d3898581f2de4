// The results page. It follows the study while it is open, and redraws only what has changed.

import { axisBar, inputCharts, intervalBar, scaleOf } from "./charts.js";
import { identify } from "./identity.js";
import { offerLinks } from "./invitations.js";
import { mediaBox } from "./media.js";
import { single } from "./pace.js";
import { address, call, count, element, find, identity, introduce, parameter, percent, valueList } from "./page.js";
import { Player } from "./player.js";
import { campCard, raterTable } from "./raters.js";
import { leader } from "./winner.js";

const REFRESH = 5000; // milliseconds between one reply and the next request
const MOST_MORE = 2;
const LOADED_AT_ONCE = 12; // thumbnails of a table; the rest are rendered as they come into view
const BEST = { title: "The best so far", remark: "Of the options that were compared.", file: "best" };
const COMPROMISE = { title: "The best compromise", remark: "The best on average, which no camp may like best.", file: "best" };
const OWN = { title: "Your best", remark: "By your own answers.", file: "your-best" };
const GUESS = { title: "The best guess", remark: "Anywhere, whether compared or not.", file: "best-guess" };
const REASONS = { dropped: "dropped", failed: "could not be shown" };

const player = new Player();
const drawn = new Map();
let about, timer;
let more = 0; // how often Show more was pressed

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

/** A button that drops an option, or takes it back. */
function keepButton(word, option, kept) {
  const send = async () => {
    find("#problem").textContent = await call("/api/keep", { option, kept }).then(() => "", (error) => error.message);
    if (find("#problem").textContent) find("#problem").scrollIntoView();
    refresh();
  };
  return element("button", { class: "quiet", onclick: single(send) }, word);
}

function rankingRows(ranking, scale) {
  const entry = entriesIn("#ranking");
  return ranking.map((row) => {
    const option = entry(row);
    if (!row.shown) option.append(element("small", { class: "mark" }, "never shown"));
    if (about.owner) option.append(keepButton("Drop", row.option, false));
    const cells = [String(row.place), option, intervalBar([row], scale), row.best ? "the best" : percent(row.chance)];
    return element("tr", { class: row.best && "best" }, ...cells.map((cell) => element("td", {}, cell)));
  });
}

function showLeftOut({ left_out: options, may_drop: mayDrop }) {
  const row = ({ option, reason }) => {
    const name = about.id ? element("bdi", {}, String(option[about.id])) : valueList(option, about);
    const back = mayDrop && keepButton("Bring back", option, true);
    return element("li", {}, element("span", { class: "entry" }, name), element("small", {}, REASONS[reason]), back);
  };
  update("#left-out", [options, mayDrop], () => find("#left-out ul").replaceChildren(...options.map(row)));
}

function ruleRow({ text, chance, wins, losses }) {
  const record = element("small", {}, `won ${wins}, lost ${losses}`);
  return element("li", {}, element("strong", {}, percent(chance)), element("span", {}, text), record);
}

function showShortening(part, shown, total, noun) {
  const text = `Showing ${shown.toLocaleString("en")} of ${count(total, noun)}. The download has all.`;
  find(`${part} .shortened`).textContent = total > shown ? text : "";
  find(`${part} .show-all`).hidden = total <= shown || more === MOST_MORE;
}

function showRanking({ ranking, ranked, disagreement, reliability }) {
  update("#ranking", ranking, () => {
    const scale = scaleOf(ranking);
    find("#scale").replaceChildren(axisBar(scale));
    find("#ranking tbody").replaceChildren(...rankingRows(ranking, scale));
  });
  find("#disagreement").textContent = disagreement ?? "";
  find("#reliability").textContent =
    reliability === null ? "" : `The ranking's reliability is ${reliability.toFixed(2)}, where 0 is noise and 1 is certain.`;
  showShortening("#ranking", ranking.length, ranked, "option");
}

function showPanel({ raters, rater_count: total, camps }) {
  update("#raters", raters, () => find("#raters table").replaceChildren(...raterTable(raters, about, entriesIn("#raters"))));
  showShortening("#raters", raters.length, total, "rater");
  update("#camps", camps, () => {
    const entry = entriesIn("#camps");
    find(".camps").replaceChildren(...camps.map((camp) => campCard(camp, entry)));
  });
}

function summary({ answers, settled, unseen, camps, needs_raters: needsRaters, rater_count: raters, handover }) {
  if (!answers) return "There are no answers yet.";
  const verdict =
    (settled && "More are unlikely to change the result.") ||
    (needsRaters && "Further raters may still change the result.") ||
    "More may still change the result.";
  const sentences = [
    camps.length > 1 && `The panel is split into ${camps.length} camps.`,
    `From ${count(answers, "answer")}${raters > 1 ? ` by ${count(raters, "rater")}, each of whom counts once` : ""}.`,
    verdict,
    unseen && `${count(unseen, "option")} ${unseen > 1 ? "have" : "has"} never been shown.`,
    handover,
  ];
  return sentences.filter(Boolean).join(" ");
}

/** What is said under the best option: how it stands against the setting in use, if there is one. */
function remarkOn({ beats_start: chance, best_is_start: isStart }, { remark }) {
  if (isStart) return "It is the setting in use: nothing has clearly beaten it.";
  return chance === null ? remark : `The chance that it beats the setting in use is ${percent(chance)}.`;
}

function showLeaders(results, best) {
  const isSplit = results.camps.length > 1;
  const kind = isSplit ? COMPROMISE : BEST;
  const leaders = [
    [results.own_best, OWN],
    [{ option: best.option, media: best.media }, { ...kind, remark: remarkOn(results, kind) }],
    [!isSplit && results.untried, GUESS],
  ].filter(([option]) => option);
  update("#leaders", leaders, () => find("#leaders").replaceChildren(...leaders.map((each) => leader(about, ...each, player))));
}

function show(results) {
  const { ranking, inputs, rules, camps } = results;
  const raters = results.rater_count > 1 || about.quota ? results.raters : [];
  const download = results.sees_answers ? ranking : [];
  find("#summary").textContent = summary(results);
  const parts = { download, leaders: ranking, ranking, "left-out": results.left_out, camps, raters, inputs, rules };
  for (const [id, rows] of Object.entries(parts)) find(`#${id}`).hidden = !rows.length;
  showLeftOut(results);
  if (!ranking.length) return;
  const best = ranking.find((row) => row.best);
  showLeaders(results, best);
  showRanking(results);
  showPanel(results);
  update("#inputs", inputs, () => find(".charts").replaceChildren(...inputCharts(inputs, best.option)));
  find("#inputs p").textContent = about.items
    ? "Each dot is an item, with its 90% interval. The large one is the best."
    : "With 90% intervals. The other inputs stay as near as is allowed to the best option, which is the large dot.";
  update("#rules", rules, () => find("#rules ul").replaceChildren(...rules.map(ruleRow)));
}

async function begin() {
  const about = await introduce();
  identify(about);
  // The owner's key stays on this page: whoever sits down at the questions is a rater.
  find("#other-page").href = address("/", { token: parameter("token"), rater: parameter("rater") });
  if (about.owner) offerLinks();
  return about;
}

async function refresh() {
  try {
    about ??= await begin();
    if (!document.hidden || !drawn.size) show(await call(address("/api/results", { more })));
  } catch (error) {
    find("#summary").textContent = error.message;
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, REFRESH);
}

for (const link of document.querySelectorAll("a[href$='.csv']")) link.href = address(link.href, { owner: identity.owner });
for (const button of document.querySelectorAll(".show-all")) {
  button.onclick = single(() => {
    more = Math.min(more + 1, MOST_MORE);
    refresh();
  });
}
refresh();
