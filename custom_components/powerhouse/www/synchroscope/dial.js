/** @import { Feed } from "../lib/feed.js" */
/** @import { Words } from "../text/words.js" */
import { h } from "../lib/dom.js";
import { signed } from "../lib/format.js";
import { arc, clamp, polar, spoke } from "../lib/geometry.js";

export const DIAL_STYLES = `
.dial .face { fill: var(--wash); stroke: var(--band); }
.dial .hub { fill: var(--paper); stroke: var(--band); }
.dial .ticks { stroke: var(--muted); }
.dial .zero { stroke: var(--ink); stroke-width: 3; }
.dial .way { stroke: var(--muted); stroke-width: 1.5; }
.dial .arrow { fill: var(--muted); }
.dial .window { stroke: var(--band); stroke-width: 58; }
.dial .needle, .dial .lead { fill: var(--ink); }
.dial text { font-size: 11px; }
.dial .direction { font-size: 12px; font-weight: 500; fill: var(--ink); }
.dial .angle { font-size: 17px; font-weight: 500; fill: var(--ink); }
.legend { display: flex; flex-wrap: wrap; justify-content: center; gap: 0 10px; }
.legend i { display: inline-block; width: 10px; height: 10px; margin-right: 4px; }
.legend .window { background: var(--band); }
.legend .lead { background: var(--ink); clip-path: polygon(0 10%, 100% 10%, 50% 100%); }
`;

const TICKS = Array.from({ length: 36 }, (_, n) => spoke(n * 10, n % 3 ? 85 : 80, 90)).join("");

/**
 * The needle is left alone here: the card turns it on every frame.
 * @param {Feed} feed
 * @param {Words} words
 */
export function dial(feed, words) {
  const angle = feed.number("phase_angle");
  const { lead, centre, width } = closingWindow(feed);
  const label = words.say("sync.dial", { angle: signed(angle, 0, "°") });
  return h(
    "figure",
    {},
    h(
      "svg.dial",
      { viewBox: "-110 -110 220 208", role: "img", "aria-label": label },
      h("circle.face", { r: 90 }),
      width !== null && h("path.window", { d: arc(centre - width, centre + width, 61) }),
      h("path.ticks", { d: TICKS }),
      h("path.zero", { d: spoke(0, 74, 90) }),
      h("text", polar(180, 68), "180°"),
      direction(-1, words.say("sync.slow")),
      direction(1, words.say("sync.fast")),
      lead !== null && h("path.lead", { d: "M0-91l-6-11h12z", transform: `rotate(${lead})` }),
      angle !== null && h("path.needle", { d: "M-4.5-28L-1-86h2L4.5-28z" }),
      h("circle.hub", { r: 32 }),
      h("text.angle", {}, signed(angle, 0, "°")),
    ),
    h(
      "figcaption.legend.note",
      {},
      h("span", {}, h("i.lead"), words.say("sync.lead", { angle: signed(lead, 1, "°") })),
      width !== null && h("span", {}, h("i.window"), words.say("sync.window", { width })),
    ),
  );
}

/**
 * Where the close pulse is given: about the lead angle, or, for two parts of one grid that never
 * slip, within the power angle of zero.
 * @param {Feed} feed
 */
function closingWindow(feed) {
  const lead = feed.number("phase_angle") === null ? null : feed.number("lead_angle");
  const ring = feed.values.channel_mode === "line_same_frequency";
  // The device tells no window for a line that slips.
  const told = ring || feed.values.channel_mode === "generator";
  const limit = told ? feed.number(ring ? "power_angle" : "generator_angle_limit") : null;
  const width = limit === null ? null : Number(clamp(limit, 0, 179).toFixed(1));
  return { lead, centre: ring ? 0 : (lead ?? 0), width };
}

/**
 * @param {-1 | 1} sense
 * @param {string} name
 */
function direction(sense, name) {
  return [
    h("path.way", { d: arc(sense * 48, sense * 76, 99) }),
    h("path.arrow", { d: `M${sense * 8} -99L0-103v8z`, transform: `rotate(${sense * 75})` }),
    h("text.direction", { x: sense * 88, y: -84 }, name),
  ];
}
