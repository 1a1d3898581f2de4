// The learned utility along each input.

import { element, shape, spell } from "./page.js";

const [WIDTH, HEIGHT] = [220, 110];
const MOST_LABELS = 4;

/** Maps the range from `low` to `high` to that from 0 to 1. */
export const scaleOf = (low, high) => (value) => (high > low ? (value - low) / (high - low) : 0.5);

/** Fill `parent`, which is on the screen, with a chart for each input. They share one scale. */
export function drawCharts(parent, inputs, leading) {
  const points = inputs.flatMap((input) => input.points);
  const ends = (side) => points.map((point) => point.utility + side * point.deviation);
  const scale = scaleOf(Math.min(...ends(-1)), Math.max(...ends(1)));
  parent.replaceChildren(...inputs.map((input) => chart(input, scale, leading)));
  for (const drawing of parent.querySelectorAll("svg")) {
    drawing.setAttribute("viewBox", `0 0 ${WIDTH} ${drawing.getBBox().y + drawing.getBBox().height}`);
  }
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
    .map((p) => shape("circle", { class: p.best ? "dot best" : p.allowed ? "dot" : "dot barred", cx: at(p, 0)[0], cy: at(p, 0)[1], r: p.best ? 5 : 3 }));
  return element(
    "figure",
    { class: "card" },
    element("figcaption", {}, name),
    shape(
      "svg",
      { role: "img", "aria-label": `Utility along ${name}. The best option has ${spell(leading[name])}.` },
      shape("path", { class: "axis", d: `M0 ${HEIGHT}H${WIDTH}` }),
      ...ruledOut(points, line),
      ...marks,
      ...dots,
      ...ticks.map((tick) => tickLabel(tick, ticks.length > MOST_LABELS)),
    ),
    points.some((point) => !point.allowed) && element("small", {}, `${line ? "Shaded" : "Hollow"}: not feasible`),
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

/** A shade over each stretch of a curve that is not feasible, up to halfway to its neighbours. */
function ruledOut(points, line) {
  const border = (n, side) => (WIDTH * (points[n].x + (points[n + side] ?? points[n]).x)) / 2;
  const stretches = points.map((point, n) => (point.allowed ? "" : `M${border(n, -1)} 0V${HEIGHT}H${border(n, 1)}V0Z`));
  return line && stretches.some(Boolean) ? [shape("path", { class: "ruled-out", d: stretches.join("") })] : [];
}
