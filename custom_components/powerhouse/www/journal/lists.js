/** @import { Alarm, JournalRecord } from "../types.js" */
/** @import { Card } from "../card/card.js" */
/** @import { Child } from "../lib/dom.js" */
import { icon } from "../card/parts.js";
import { h } from "../lib/dom.js";
import { dateTime, stamp } from "../lib/format.js";
import { describe } from "./describe.js";

export const LIST_STYLES = `
.alarms { gap: 6px; }
.alarms li { align-items: center; }
.alarms li > div { flex: 1; }
.alarms .note { color: var(--ink); }
.alarms .unacknowledged strong { font-weight: 700; }
.alarms .alarm:not(.unacknowledged) { background: none; }
.alarms button { flex: none; background: var(--paper); }
.records > li { border-top: 1px solid var(--rule); }
.record { display: grid; grid-template-columns: 84px 18px 1fr auto; gap: 0 6px; padding: 6px 0; }
.record time { font-size: 13px; white-space: nowrap; }
.record time small { display: block; }
.record button { width: 40px; height: 40px; padding: 0; --tone: var(--muted); }
.record button[aria-expanded="true"] { border-color: var(--active); --tone: var(--active); }
.record.warning p:first-child, .record.alarm p:first-child { font-weight: 500; }
`;

/** @param {Alarm} alarm */
const urgency = (alarm) => (alarm.acknowledged ? 0 : 2) + (alarm.cleared ? 0 : 1);

/**
 * @param {Card} card
 * @param {Alarm[]} alarms
 * @param {(alarm: Alarm) => void} acknowledge
 */
export function alarmList({ hass, words }, alarms, acknowledge) {
  if (!alarms.length) return h("p.statement.normal", {}, icon("met"), words.say("journal.no_alarms"));
  return h(
    "ul.stack.alarms",
    { "aria-label": words.say("journal.alarms") },
    [...alarms].sort((a, b) => urgency(b) - urgency(a)).map((alarm) => {
      const tone = alarm.cleared ? "warning" : "alarm";
      const name = alarm.data?.text || words.term("alarm", alarm.code);
      const standing = [
        words.say(alarm.cleared ? "journal.cleared" : "journal.active"),
        alarm.acknowledged && words.say("journal.acknowledged", { by: alarm.acknowledged_by }),
      ];
      const when = [dateTime(hass, alarm.raised), ...standing].filter(Boolean).join(" · ");
      return h(
        "li.statement",
        { key: alarm.id, class: alarm.acknowledged ? tone : `${tone} unacknowledged` },
        icon(tone),
        h(
          "div",
          {},
          h("strong", {}, name),
          [alarm.device_name, when].map((line) => h("p.note", {}, line)),
        ),
        !alarm.acknowledged &&
          h("button", { onclick: () => acknowledge(alarm) }, words.say("journal.acknowledge")),
      );
    }),
  );
}

/**
 * @param {Card} card
 * @param {JournalRecord[]} records
 * @param {{id: number, view: Child} | null} opened the record whose trace is shown
 * @param {(record: JournalRecord) => void} toggle
 */
export function recordList({ hass, words }, records, opened, toggle) {
  if (!records.length) return h("p.note", {}, words.say("journal.no_records"));
  return h(
    "ol.records",
    { "aria-label": words.say("journal.events") },
    records.map((record) => {
      const { tone, text, details } = describe(words, record);
      const { date, time, fraction } = stamp(hass, record.time);
      const open = opened?.id === record.id;
      const button = {
        "aria-label": words.say("journal.trace"),
        "aria-expanded": String(open),
        title: words.say("journal.trace"),
        onclick: () => toggle(record),
      };
      return h(
        "li",
        { key: record.id, "data-kind": record.kind },
        h(
          "div.record",
          { key: "record", class: tone },
          h("time", {}, time + fraction, h("small", {}, date)),
          h("span", {}, tone !== "normal" && icon(tone)),
          h(
            "div",
            {},
            h("p", {}, text),
            h("p.note", {}, [record.device_name, ...details].filter(Boolean).join(" · ")),
          ),
          (record.kind === "trace" || record.data.trace_key) && h("button", button, icon("trace")),
        ),
        open && opened.view,
      );
    }),
  );
}
