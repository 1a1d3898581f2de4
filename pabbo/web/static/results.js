// The results page.

import { mediaBox } from "./media.js";
import { call, count, element, find, introduce, shape, spell, valueList } from "./page.js";
import { Player } from "./player.js";

const [WIDTH, HEIGHT] = [220, 110];
const MOST_LABELS = 4;

const player = new Player();
const percent = (chance) => `${Math.round(100 * chance)}%`;
const media = (address, name) => address && mediaBox(address, name, player).box;

/** Maps utilities to the range from 0 to 1, with room for every deviation. */
function utilityScale(rows) {
  const low = Math.min(...rows.map((row) => row.utility - row.deviation));
  const high = Math.max(...rows.map((row) => row.utility + row.deviation));
  return (utility) => (high > low ? (utility - low) / (high - low) : 0.5);
}

function leader(about, { option, media: address }, title, remark) {
  const text = [element("h2", {}, title), element("p", {}, remark), valueList(option, about)];
  return element("article", { class: "leader card" }, media(address, title), element("div", {}, ...text));
}

function rankingRows(about, ranking) {
  const scale = utilityScale(ranking);
  const x = (utility) => `${100 * scale(utility)}%`;
  return ranking.map(({ place, option, media: address, utility, deviation, best, chance }) => {
    const label = `${spell(utility)} ± ${spell(deviation)}`;
    const interval = shape(
      "svg",
      { class: "interval", role: "img", "aria-label": label },
      shape("title", {}, label),
      shape("line", { class: "spread", x1: x(utility - deviation), x2: x(utility + deviation), y1: 8, y2: 8 }),
      shape("circle", { class: "dot", cx: x(utility), cy: 8, r: 4.5 }),
    );
    const entry = element("div", { class: "entry" }, media(address, `Place ${place}`), valueList(option, about));
    const cells = [String(place), entry, interval, best ? "the best" : percent(chance)];
    return element("tr", { class: best && "best" }, ...cells.map((cell) => element("td", {}, cell)));
  });
}

function chart({ name, line, ticks, points }, scale, leading) {
  const y = (utility) => HEIGHT - 6 - (HEIGHT - 14) * scale(utility);
  const at = (point, side) => [WIDTH * point.x, y(point.utility + side * point.deviation)];
  const outline = [...points.map((p) => at(p, 1)), ...points.map((p) => at(p, -1)).reverse()];
  const marks = line
    ? [
        shape("polygon", { class: "band", points: outline }),
        shape("polyline", { class: "curve", points: points.map((p) => at(p, 0)) }),
      ]
    : points.map((p) => shape("path", { class: "spread", d: `M${at(p, 1)}L${at(p, -1)}` }));
  const dots = points
    .filter((point) => point.best || !line)
    .sort((one, other) => one.best - other.best)
    .map((p) => shape("circle", { class: p.best ? "dot best" : "dot", cx: at(p, 0)[0], cy: at(p, 0)[1], r: p.best ? 5 : 3 }));
  return element(
    "figure",
    { class: "card" },
    element("figcaption", {}, name),
    shape(
      "svg",
      { role: "img", "aria-label": `Utility along ${name}. The best option has ${spell(leading[name])}.` },
      shape("path", { class: "axis", d: `M0 ${HEIGHT}H${WIDTH}` }),
      ...marks,
      ...dots,
      ...ticks.map((tick) => tickLabel(tick, ticks.length > MOST_LABELS)),
    ),
  );
}

function tickLabel({ x, value }, upright) {
  const [text, room] = [spell(value), upright ? 12 : 9];
  const short = typeof value === "string" && text.length > room ? `${text.slice(0, room - 1)}…` : text;
  const place = upright
    ? { "text-anchor": "end", transform: `translate(${WIDTH * x + 4} ${HEIGHT + 6}) rotate(-90)` }
    : { "text-anchor": x < 0.07 ? "start" : x > 0.93 ? "end" : "middle", x: WIDTH * x, y: HEIGHT + 16 };
  return shape("text", place, short, shape("title", {}, text));
}

function ruleRow({ text, chance, wins, losses }) {
  const record = element("small", {}, `won ${wins}, lost ${losses}`);
  return element("li", {}, element("strong", {}, percent(chance)), element("span", {}, text), record);
}

function fillSection(id, selector, children) {
  find(id).hidden = !children.length;
  find(`${id} ${selector}`).append(...children);
}

async function show() {
  const [about, results] = await Promise.all([introduce(), call("/api/results")]);
  const { answers, settled, ranking, ranked, inputs, rules, untried } = results;
  if (!ranking.length) return "There are no answers yet.";
  const best = ranking.find((row) => row.best);
  find("#download").hidden = about.blind;
  find("#leaders").append(leader(about, best, "The best so far", "Of the options that were compared."));
  if (untried) find("#leaders").append(leader(about, untried, "The best guess", "Anywhere, whether compared or not."));

  fillSection("#ranking", "tbody", rankingRows(about, ranking));
  if (ranked > ranking.length) find("#shortened").textContent = `Showing ${ranking.length} of ${count(ranked, "option")}.`;

  const scale = utilityScale(inputs.flatMap((input) => input.points));
  fillSection("#inputs", ".charts", inputs.map((input) => chart(input, scale, best.option)));
  find("#inputs p").textContent = about.items
    ? "Each dot is an item, and the large one is the best."
    : "With the other inputs held at the best option, which is the large dot.";
  for (const drawing of document.querySelectorAll(".charts svg")) {
    drawing.setAttribute("viewBox", `0 0 ${WIDTH} ${drawing.getBBox().y + drawing.getBBox().height}`);
  }

  fillSection("#rules", "ul", rules.map(ruleRow));
  const verdict = settled ? "More are unlikely to change the result." : "More may still change the result.";
  return `From ${count(answers, "answer")}. ${verdict}`;
}

find("#summary").textContent = await show().catch((error) => error.message);
