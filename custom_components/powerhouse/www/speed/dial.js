/** @import { Feed } from "../lib/feed.js" */
/** @import { Words } from "../text/words.js" */
/** @import { Relay } from "./relays.js" */
import { h } from "../lib/dom.js";
import { fixed } from "../lib/format.js";
import { arc, clamp, polar, spoke, spread } from "../lib/geometry.js";

export const DIAL_STYLES = `
.gauge { width: 100%; max-width: 300px; margin: 0 auto; }
.gauge text { font-size: 10px; }
.gauge .scale { stroke: var(--rule); stroke-width: 10; }
.gauge .over { stroke: var(--band); stroke-width: 10; }
.gauge .level { stroke: var(--tone, var(--solid)); stroke-width: 4; }
.gauge .ticks, .gauge .leader { stroke: var(--muted); }
.gauge .rated { stroke: var(--ink); stroke-width: 3; }
.gauge .strong { font-weight: 700; fill: var(--ink); }
.gauge circle { fill: var(--paper); stroke: var(--muted); }
.gauge .on circle { fill: var(--solid); stroke: var(--solid); }
.gauge .alarm circle { fill: var(--tone); stroke: var(--tone); }
.gauge .on text, .gauge .alarm text { fill: var(--paper); font-weight: 700; }
.gauge .peak { fill: var(--paper); stroke: var(--ink); stroke-width: 1.5; }
.gauge .pointer { fill: var(--ink); transition: transform .3s linear; }
.gauge .value { font-size: 22px; font-weight: 500; fill: var(--ink); }
.gauge .value.alarm, .gauge .pointer.alarm { fill: var(--tone); }
@media (prefers-reduced-motion: reduce) { .gauge .pointer { transition: none; } }
`;

const END = 115;
const LABEL_GAP = 10;

/**
 * Speed in percent of rated, with a numbered flag for each relay's threshold.
 * @param {Feed} feed
 * @param {Relay[]} relays
 * @param {Words} words
 */
export function dial(feed, relays, words) {
  const speed = feed.number("speed_percent");
  const peak = feed.number("peak_speed_percent");
  const highest = Math.max(150, peak ?? 0, ...relays.map((relay) => relay.threshold ?? 0));
  const step = 20 * Math.ceil(highest / 200);
  const steps = Math.floor(highest / step) + 1;
  const angle = (/** @type {number} */ percent) =>
    END * (2 * clamp(percent / (step * steps), 0, 1) - 1);
  const marks = Array.from({ length: steps + 1 }, (_, index) => index * step);
  const limits = relays.filter((relay) => relay.overspeed).map((relay) => relay.threshold ?? 0);
  const tone = relays.some((relay) => relay.tripped) && "alarm";
  const label = words.say("speed.dial", { speed: fixed(speed, 1, "%") });
  return h(
    "svg.gauge",
    { viewBox: "-118 -118 236 180", role: "img", "aria-label": label },
    h("path.scale", { d: arc(-END, END, 85) }),
    limits.length > 0 && h("path.over", { d: arc(angle(Math.min(...limits)), END, 85) }),
    speed !== null && h("path.level", { key: "level", class: tone, d: arc(-END, angle(speed), 85) }),
    h("path.ticks", { d: marks.map((mark) => spoke(angle(mark), 75, 80)).join("") }),
    marks.map((mark) => h("text", { class: mark === 100 && "strong", ...polar(angle(mark), 64) }, mark)),
    h("path.rated", { d: spoke(angle(100), 73, 91) }),
    flags(relays, angle),
    peak !== null && h("path.peak", { d: "M0-89l-4.5-9h9z", transform: `rotate(${angle(peak)})` }),
    speed !== null &&
      h("path.pointer", {
        key: "pointer",
        class: tone,
        d: "M-4 0L-.8-54H.8L4 0a4 4 0 0 1-8 0z",
        style: `transform:rotate(${angle(speed).toFixed(1)}deg)`,
      }),
    h("text.value", { key: "value", class: tone, y: 33 }, fixed(speed, 1, "%")),
    h("text.caption", { y: 52 }, words.say("speed.of_rated")),
  );
}

/**
 * @param {Relay[]} relays
 * @param {(percent: number) => number} angle
 */
function flags(relays, angle) {
  const placed = relays
    .flatMap((relay) => (relay.threshold === null ? [] : [{ ...relay, at: angle(relay.threshold) }]))
    .sort((a, b) => a.at - b.at);
  const places = spread(placed.map((relay) => relay.at), LABEL_GAP);
  return placed.map(({ number, at, on, tripped }, index) => {
    const { x, y } = polar(places[index], 107);
    return h(
      "g",
      { key: number, class: tripped ? "alarm" : on && "on" },
      h("path.leader", { d: `${spoke(at, 80, 94)}L${x} ${y}` }),
      h("circle", { cx: x, cy: y, r: 8 }),
      h("text", { x, y }, number),
    );
  });
}
