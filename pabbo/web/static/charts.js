// Drawing utilities: an interval on a scale, and the learned utility along each input.

import { element, shape, spell } from "./page.js";

const [WIDTH, HEIGHT, MARGIN] = [220, 110, 34];
const STEPS = 5; // a scale has at most so many, and so at least two ticks

/** A scale that holds these intervals. `at` maps a utility to a share from 0 to 1. */
export function scaleOf(intervals) {
  const [low, high] = [Math.min(...intervals.map((each) => each.low)), Math.max(...intervals.map((each) => each.high))];
  if (!(high > low)) return { at: () => 0.5, ticks: [] };
  const power = 10 ** Math.floor(Math.log10((high - low) / STEPS));
  const step = power * [1, 2, 5, 10].find((factor) => high - low <= STEPS * factor * power * 1.001);
  const [first, last] = [Math.ceil(low / step), Math.floor(high / step)];
  const ticks = Array.from({ length: last - first + 1 }, (_, n) => (first + n) * step);
  return { at: (utility) => (utility - low) / (high - low), ticks };
}

const across = (scale, utility) => `${100 * scale.at(utility)}%`;

/** Utilities with their intervals, on one line. */
export function intervalBar(intervals, scale) {
  const label = intervals.map(({ utility, low, high }) => `${spell(utility)}, from ${spell(low)} to ${spell(high)}`).join("; ");
  const x = (utility) => across(scale, utility);
  return shape(
    "svg",
    { class: "interval", role: "img", "aria-label": label || "none" },
    shape("title", {}, label),
    ...scale.ticks.map((tick) => shape("line", { class: "axis", x1: x(tick), x2: x(tick), y2: 16 })),
    ...intervals.map(({ low, high }) => shape("line", { class: "spread", x1: x(low), x2: x(high), y1: 8, y2: 8 })),
    ...bestLast(intervals).map(({ utility, best }) => dot(x(utility), 8, best)),
  );
}

/** The numbers that go above or below interval bars. */
export function axisBar(scale) {
  const label = (tick) => shape("text", { x: across(scale, tick), y: 12, "text-anchor": "middle" }, spell(tick));
  return shape("svg", { class: "scale", "aria-hidden": true }, ...scale.ticks.map(label));
}

const dot = (cx, cy, best) => shape("circle", { class: best ? "dot best" : "dot", cx, cy, r: best ? 5 : 3.5 });
const bestLast = (points) => [...points].sort((one, other) => one.best - other.best);
const isAllowed = (point) => point.utility !== null;

/** A chart for each input. They share one scale. */
export function inputCharts(inputs, leading) {
  const scale = scaleOf(inputs.flatMap((input) => input.points.filter(isAllowed)));
  return inputs.map((input) => {
    const conditions = Object.entries(input.when ?? {}).map(([name, values]) => `${name} is ${values.join(" or ")}`);
    const caption = element("figcaption", {}, input.name, conditions.length > 0 && element("small", {}, ` when ${conditions.join(" and ")}`));
    const drawing = input.form === "rows" ? rows(input, scale) : plot(input, scale, leading);
    const isShaded = input.form === "curve" && !input.points.every(isAllowed);
    return element("figure", { class: "card" }, caption, drawing, isShaded && element("small", {}, "Shaded: no option is allowed"));
  });
}

/** A row for each value of a choice, so that its name has room. */
function rows({ ticks, points }, scale) {
  const cells = ticks.flatMap(({ x, value }) => {
    const own = points.filter((point) => point.x === x);
    const bar = own.every(isAllowed) ? intervalBar(own, scale) : element("small", {}, "not allowed");
    return [element("bdi", {}, spell(value, [], 12)), bar];
  });
  return element("div", { class: "rows" }, ...cells, element("small", {}, "utility"), axisBar(scale));
}

function plot({ name, form, ticks, points }, scale, leading) {
  const y = (utility) => HEIGHT - 6 - (HEIGHT - 12) * scale.at(utility);
  const at = (end) => (point) => [WIDTH * point.x, y(point[end])];
  const allowed = points.filter(isAllowed);
  const curve = (stretch) => [
    shape("polygon", { class: "band", points: [...stretch.map(at("high")), ...stretch.map(at("low")).reverse()] }),
    shape("polyline", { class: "curve", points: [stretch[0], ...stretch].map(at("utility")) }),
  ];
  const spread = (point) => shape("path", { class: "spread", d: `M${at("high")(point)}L${at("low")(point)}` });
  const level = (tick) => [
    shape("path", { class: "axis", d: `M0 ${y(tick)}H${WIDTH}` }),
    shape("text", { x: -6, y: y(tick) + 4, "text-anchor": "end" }, spell(tick)),
  ];
  const label = ({ x, value }) =>
    shape("text", { "text-anchor": x < 0.2 ? "start" : x > 0.8 ? "end" : "middle", x: WIDTH * x, y: HEIGHT + 14 }, spell(value));
  const description = `Utility along ${name}. The best option has ${spell(leading[name] ?? "none")}.`;
  return shape(
    "svg",
    { viewBox: `${-MARGIN} 0 ${WIDTH + MARGIN} ${HEIGHT + 18}`, role: "img", "aria-label": description },
    ...scale.ticks.flatMap(level),
    ruledOut(points),
    ...(form === "curve" ? stretches(points).flatMap(curve) : allowed.map(spread)),
    ...bestLast(allowed.filter((point) => point.best || form !== "curve")).map((point) => dot(...at("utility")(point), point.best)),
    ...ticks.map(label),
  );
}

/** The unbroken runs of allowed points. */
function stretches(points) {
  const runs = [[]];
  for (const point of points) isAllowed(point) ? runs.at(-1).push(point) : runs.push([]);
  return runs.filter((run) => run.length);
}

/** A shade over each point that is not allowed, up to halfway to its neighbours. */
function ruledOut(points) {
  const border = (n, side) => (WIDTH * (points[n].x + (points[n + side] ?? points[n]).x)) / 2;
  const d = points.map((point, n) => (isAllowed(point) ? "" : `M${border(n, -1)} 0V${HEIGHT}H${border(n, 1)}V0Z`)).join("");
  return d && shape("path", { class: "ruled-out", d });
}
