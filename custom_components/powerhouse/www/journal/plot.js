/** @import { Series } from "../types.js" */
/** @import { Words } from "../text/words.js" */
import { valueName } from "../commands/names.js";
import { h } from "../lib/dom.js";
import { fixed, signed } from "../lib/format.js";
import { fieldName, unitOf } from "./fields.js";

export const PLOT_STYLES = `
.plots { gap: 6px; padding: 4px 0 10px; }
.plot text { font-size: 11px; }
.plot .level { text-anchor: end; }
.plot .grid { stroke: var(--rule); }
.plot .trigger { stroke: var(--active); stroke-width: 1.5; }
.plots .curve { stroke: var(--ink); stroke-width: 1.5; stroke-linejoin: round; }
.plots figcaption { gap: 0 12px; }
.plots figcaption span { display: inline-flex; align-items: center; gap: 4px; }
`;

const DASHES = ["none", "6 3", "1.5 3", "8 3 1.5 3"];
const HELD_AFTER = 1;
const [LEFT, RIGHT, TOP, AXIS] = [56, 14, 7, 20];

/**
 * Round values that cover a range in about this many steps.
 * @param {number} low
 * @param {number} high
 * @param {number} count
 */
export function scale(low, high, count) {
  const rough = (high - low || Math.abs(high) / 50 || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step + 1e-9);
  const last = Math.max(Math.ceil(high / step - 1e-9), first + 1);
  const marks = Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
  return { marks, digits: Math.max(0, -Math.floor(Math.log10(step) + 1e-9)) };
}

/**
 * Path data, with a gap where the device was not heard and where an angle wraps round.
 * @param {Series} series
 * @param {(seconds: number) => number} x
 * @param {(value: any) => number} y
 * @param {boolean} wraps
 */
export function curve(series, x, y, wraps) {
  return series
    .map(([seconds, value], index) => {
      const before = series[index - 1]?.[1] ?? null;
      if (value === null) return before === null ? "" : `H${x(seconds).toFixed(1)}`;
      const [across, up] = [x(seconds).toFixed(1), y(value).toFixed(1)];
      const gap = before === null || (wraps && Math.abs(Number(value) - Number(before)) > 180);
      if (gap) return `M${across} ${up}`;
      // States and derived values are stored only when they change: until then, they held.
      const held = typeof value !== "number" || seconds - series[index - 1][0] > HELD_AFTER;
      return held ? `H${across}V${up}` : `L${across} ${up}`;
    })
    .join("");
}

/**
 * A trace as strips over one time axis: quantities of one kind share a strip.
 * @param {Record<string, Series>} all
 * @param {number} width pixels
 * @param {Words} words
 */
export function plot(all, width, words) {
  const keys = Object.keys(all).filter((key) => all[key].some(([, value]) => value !== null));
  if (!keys.length) return h("p.note", {}, words.say("journal.empty_trace"));
  /** @type {Map<string, string[]>} */
  const strips = new Map();
  for (const key of keys) {
    // A difference would be a flat line beside the quantities it is taken from.
    const family = /frequency$|voltage$|angle$/.exec(key)?.[0] ?? key.replace(/_[abc]$/, "");
    strips.set(family, [...(strips.get(family) ?? []), key]);
  }
  const from = Math.min(0, ...keys.map((key) => all[key][0][0]));
  const to = Math.max(from + 1, 0, ...keys.map((key) => all[key].at(-1)?.[0] ?? 0));
  const time = { from, to, width };
  return h(
    "div.stack.plots",
    {},
    [...strips.values()].map((group) => strip(group.map((key) => [key, all[key]]), time, words)),
    h("p.note", {}, words.say("journal.time_axis")),
  );
}

/**
 * @param {[key: string, series: Series][]} group
 * @param {{from: number, to: number, width: number}} time
 * @param {Words} words
 */
function strip(group, { from, to, width }, words) {
  const values = group.flatMap(([, series]) => series.map(([, value]) => value));
  const { levels, share, height } = vertical(values, words);
  const x = (/** @type {number} */ seconds) =>
    LEFT + ((seconds - from) / (to - from)) * (width - LEFT - RIGHT);
  const y = (/** @type {any} */ value) => TOP + (1 - share(value)) * height;
  const { marks, digits } = scale(from, to, Math.max(3, width / 70));
  const names = group.map(([key]) => fieldName(words, key));
  const unit = unitOf(group[0][0]);
  const line = (/** @type {string} */ d, /** @type {number} */ index) =>
    h("path.curve", { d, "stroke-dasharray": DASHES[index % DASHES.length] });
  return h(
    "figure",
    {},
    h(
      "figcaption.row.note",
      {},
      names.map((name, index) =>
        h("span", {}, h("svg", { width: 22, height: 6 }, line("M0 3h22", index)), name),
      ),
      typeof levels[0][0] === "number" && unit && `(${words.find("unit", unit) ?? unit})`,
    ),
    h(
      "svg.plot",
      { viewBox: `0 0 ${width} ${TOP + height + AXIS}`, role: "img", "aria-label": names.join(", ") },
      levels.map(([value, text]) => [
        h("path.grid", { d: `M${LEFT} ${y(value)}H${width - RIGHT}` }),
        h("text.level", { x: LEFT - 6, y: y(value) }, text),
      ]),
      marks
        .filter((mark) => mark >= from && mark <= to)
        .map((mark) => h("text", { x: x(mark), y: TOP + height + 12 }, signed(mark, digits))),
      h("path.trigger", { d: `M${x(0)} 0v${TOP + height + 4}` }),
      group.map(([key, series], index) => line(curve(series, x, y, key === "phase_angle"), index)),
    ),
  );
}

/**
 * The upright axis: round numbers for a measurement, one level for each state otherwise.
 * @param {Series[number][1][]} values
 * @param {Words} words
 * @returns {{levels: [unknown, string][], share: (value: any) => number, height: number}}
 */
function vertical(values, words) {
  const numbers = values.filter((value) => typeof value === "number");
  if (numbers.length) {
    const { marks, digits } = scale(Math.min(...numbers), Math.max(...numbers), 3);
    const span = marks[marks.length - 1] - marks[0];
    const share = (/** @type {number} */ value) => (value - marks[0]) / span;
    return { levels: marks.map((mark) => [mark, fixed(mark, digits)]), share, height: 64 };
  }
  const seen = [...new Set(values.filter((value) => value !== null))].sort();
  const states = typeof seen[0] === "boolean" ? [false, true] : seen;
  const gaps = Math.max(1, states.length - 1);
  return {
    levels: states.map((state) => [state, valueName(words, state)]),
    share: (value) => states.indexOf(value) / gaps,
    height: 16 * gaps,
  };
}
