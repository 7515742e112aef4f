/** @import { Feed } from "../lib/feed.js" */
/** @import { Words } from "../text/words.js" */
import { h } from "../lib/dom.js";
import { MISSING } from "../lib/format.js";

export const RELAY_STYLES = `
.relays { display: grid; grid-template-columns: repeat(4, 1fr); gap: 6px; font-size: 12px; }
.relays li { padding: 4px 6px; border: 1px solid var(--rule); border-radius: 4px;
  color: var(--muted); white-space: nowrap; }
.relays li > * { display: flex; justify-content: space-between; }
.relays b { font-weight: 500; color: var(--ink); }
.relays .on { border-color: var(--solid); background: var(--rule); color: var(--ink); }
.relays .alarm { border-color: var(--tone); background: var(--tone); color: var(--paper); }
.relays .alarm b { color: inherit; }
`;

/** @typedef {ReturnType<typeof relays>[number]} Relay */

/** @param {Feed} feed */
export function relays(feed) {
  return [1, 2, 3, 4, 5, 6, 7, 8].map((number) => {
    const threshold = feed.number(`relay_${number}_threshold`);
    const direction = feed.values[`relay_${number}_direction`];
    const on = feed.values[`relay_${number}`];
    const overspeed = direction === "rising" && threshold !== null && threshold > 100;
    return { number, threshold, direction, on, overspeed, tripped: overspeed && on === true };
  });
}

/**
 * @param {Relay[]} all
 * @param {Words} words
 */
export function relayList(all, words) {
  return h(
    "ul.relays",
    { "aria-label": words.say("speed.relays") },
    all.map(({ number, threshold, direction, on, tripped }) =>
      h(
        "li",
        { key: number, class: tripped ? "alarm" : on && "on" },
        h("div", {}, h("b", {}, `J${number}`), h("span", {}, words.find("contact", on) ?? MISSING)),
        h("div", {}, threshold === null ? MISSING : words.find("speed", direction, { threshold })),
      ),
    ),
  );
}
