/** @import { Values } from "../types.js" */
/** @import { Words } from "../text/words.js" */
import { h } from "../lib/dom.js";
import { fixed } from "../lib/format.js";

export const MIMIC_STYLES = `
.mimic { width: 100%; max-width: 440px; margin: 0 auto; }
.mimic text { font-size: 12px; }
.mimic .name, .mimic .volts { font-size: 14px; font-weight: 500; fill: var(--ink); }
.mimic .start { text-anchor: start; }
.mimic .end { text-anchor: end; }
.mimic .live { stroke: var(--solid); stroke-width: 4; }
.mimic .dead { stroke: var(--muted); stroke-width: 1.5; stroke-dasharray: 5 4; }
.mimic .unknown { stroke: var(--muted); stroke-width: 2; stroke-dasharray: 0 5;
  stroke-linecap: round; }
.mimic circle, .mimic rect, .mimic polygon { fill: var(--paper); }
.mimic circle.live { stroke-width: 3; }
.mimic polygon.live { fill: var(--solid); stroke-width: 2; }
.mimic rect, .mimic .wave { stroke: var(--solid); stroke-width: 2; }
.mimic rect.closed { fill: var(--solid); }
.mimic .warning text, .mimic .alarm text { fill: var(--tone); font-weight: 700; }
.mimic .warning circle, .mimic .alarm polygon, .mimic .alarm rect { stroke: var(--tone); }
.mimic .alarm rect.closed { fill: var(--tone); }
`;

/** Volts. A source that is too low to use can still be far too high to touch. */
const LIVE_ABOVE = 30;
const PHASES = ["a", "b", "c"];

/** @param {Values} values */
const phases = (values) => (values.single_phase ? PHASES.slice(0, 1) : PHASES);

/** @typedef {"live" | "dead" | "unknown"} Energy */

/**
 * Which parts are live. Nothing is called dead unless the readings show that it is.
 * @param {Values} values
 * @returns {Record<"normal" | "standby" | "load", Energy>}
 */
export function energy(values) {
  /** @type {(side: string) => Energy} */
  const source = (side) => {
    const volts = phases(values).map((phase) => values[`${side}_voltage_${phase}`]);
    if (volts.some((v) => typeof v === "number" && v > LIVE_ABOVE)) return "live";
    return volts.every((v) => typeof v === "number") ? "dead" : "unknown";
  };
  const feeds = ["normal", "standby"].map((side) => {
    const closed = values[`${side}_closed`];
    if (closed === false || source(side) === "dead") return "dead";
    return closed ? source(side) : "unknown";
  });
  const load = feeds.includes("live") ? "live" : feeds.includes("unknown") ? "unknown" : "dead";
  return { normal: source("normal"), standby: source("standby"), load };
}

/**
 * Whether a source's problem needs attention. A standby generator at rest has no voltage, and
 * the controller calls that a problem for as long as the normal source is doing its job.
 * @param {Values} values
 * @param {"normal" | "standby"} side
 */
export function troubled(values, side) {
  const resting =
    side === "standby" &&
    energy(values).standby !== "live" &&
    values.source === "normal" &&
    values.normal_problem === false;
  return values[`${side}_problem`] === true && !resting;
}

/**
 * The one-line diagram. Live is thick and solid, dead is dashed; a closed breaker is filled.
 * @param {Values} values
 * @param {Words} words
 */
export function mimic(values, words) {
  const parts = energy(values);
  const { load } = parts;
  const label = words.say("transfer.mimic", {
    normal: words.say(`energy.${parts.normal}`),
    standby: words.say(`energy.${parts.standby}`),
    load: words.say(`energy.${load}`),
  });
  return h(
    "svg.mimic",
    { viewBox: "-170 0 340 226", role: "group", "aria-label": label },
    h("path", { key: "bus", class: load, d: "M-52 140v26H52v-26M0 166v28" }),
    feeder("normal", parts.normal, values, words),
    feeder("standby", parts.standby, values, words),
    h(
      "g",
      { key: "load", "data-load": load, class: load === "dead" && "alarm" },
      h("polygon", { class: load, points: "-12,194 12,194 0,216" }),
      h("text.name.end", { x: -22, y: 203 }, words.say("transfer.load")),
      h("text.start", { x: 22, y: 203 }, words.say(`energy.${load}`)),
    ),
  );
}

/**
 * @param {"normal" | "standby"} side
 * @param {Energy} state
 * @param {Values} values
 * @param {Words} words
 */
function feeder(side, state, values, words) {
  const sense = side === "normal" ? -1 : 1;
  const x = sense * 52;
  const closed = values[`${side}_closed`];
  const position = closed == null ? "unknown" : closed ? "closed" : "open";
  const problem = troubled(values, side);
  const outward = sense < 0 ? "end" : "start";
  const left = sense < 0 ? -146 : 86;
  return [
    h("path", { key: side, class: state, d: `M${x} 66v48` }),
    h(
      "g",
      { key: `${side} source`, class: problem && "warning" },
      h("text.name", { x: sense * 84, y: 10 }, words.say(`transfer.${side}`), problem && " ⚠︎"),
      h("circle", { class: state, cx: x, cy: 48, r: 18 }),
      h("path.wave", { d: `M${x - 10} 48q5-11 10 0t10 0` }),
    ),
    phases(values).map((phase, row) => {
      const y = 36 + row * 19;
      const volts = fixed(values[`${side}_voltage_${phase}`], 0, "V");
      return [
        h("text.start", { x: left, y }, phase.toUpperCase()),
        h("text.volts.end", { x: left + 60, y }, volts),
      ];
    }),
    h(
      "g",
      {
        key: `${side} breaker`,
        class: values.both_closed === true && "alarm",
        "data-breaker": side,
        "data-position": position,
      },
      h("rect", { class: position, x: x - 13, y: 114, width: 26, height: 26, rx: 2 }),
      position === "unknown" && h("text", { key: "mark", x, y: 127 }, "?"),
      h("text.name", { class: outward, x: sense * 76, y: 127 }, words.say(`breaker.${position}`)),
    ),
  ];
}
