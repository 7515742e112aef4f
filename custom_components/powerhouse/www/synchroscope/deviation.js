/** @import { Words } from "../text/words.js" */
import { icon } from "../card/parts.js";
import { h } from "../lib/dom.js";
import { fixed, signed } from "../lib/format.js";
import { clamp } from "../lib/geometry.js";

export const DEVIATION_STYLES = `
.deviation .row { gap: 4px; flex-wrap: nowrap; }
.deviation strong { margin-left: auto; font-size: 16px; font-weight: 500; white-space: nowrap; }
.deviation.warning strong { color: var(--tone); }
.deviation .icon { width: 16px; height: 16px; }
.track { position: relative; height: 12px; margin: 5px 0 2px; border-radius: 2px;
  background: var(--rule); }
.track .limits { position: absolute; inset: 0 33.33%; background: var(--band); }
.track .pointer { position: absolute; top: -4px; bottom: -4px; width: 6px; margin-left: -3px;
  border: 1px solid var(--paper); border-radius: 3px; background: var(--ink);
  transition: left .2s linear; }
.warning .pointer { background: var(--tone); }
.scale { display: grid; grid-template-columns: 1fr 1fr; padding: 0 16.67%; text-align: center; }
@media (prefers-reduced-motion: reduce) { .track .pointer { transition: none; } }
`;

/**
 * A difference against its limit. The permitted band is always the middle third of the bar.
 * @param {Words} words
 * @param {object} quantity
 * @param {string} quantity.name
 * @param {number | null} quantity.value
 * @param {number | null} quantity.limit
 * @param {unknown} quantity.ok the server's verdict, if it has one
 * @param {boolean} quantity.matters whether being outside holds a close back just now
 * @param {number} quantity.digits
 * @param {string} quantity.unit
 */
export function deviation(words, { name, value, limit, ok, matters, digits, unit }) {
  const place = value !== null && limit ? clamp(50 + ((value / limit) * 100) / 6, 0, 100) : null;
  const judged = value !== null && typeof ok === "boolean";
  return h(
    "div.deviation",
    { key: name, class: judged && !ok && matters ? "warning" : "normal" },
    h(
      "div.row",
      {},
      h("span.note", {}, name),
      h("strong", {}, signed(value, digits, unit)),
      judged && icon(ok ? "met" : "unmet", words.say(ok ? "sync.within" : "sync.outside")),
    ),
    h(
      "div.track",
      {},
      limit !== null && h("div.limits"),
      place !== null && h("div.pointer", { style: `left:${place.toFixed(1)}%` }),
    ),
    h(
      "div.scale.note",
      {},
      h("span", {}, fixed(limit === null ? null : -limit, digits)),
      h("span", {}, signed(limit, digits)),
    ),
  );
}
