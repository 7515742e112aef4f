/** @import { JournalRecord } from "../types.js" */
/** @import { Card } from "../card/card.js" */
import { figures } from "../card/parts.js";
import { h } from "../lib/dom.js";
import { dateTime } from "../lib/format.js";
import { Subscription } from "../lib/subscription.js";
import { REPORTED, remarks } from "./describe.js";
import { fields } from "./fields.js";

/** The newest report of a card's device. */
export class LastReport {
  /** @type {JournalRecord | null | undefined} undefined until the journal has answered */
  record;
  #card;

  /** @param {Card} card */
  constructor(card) {
    this.#card = card;
  }

  /** @returns {() => void} */
  watch() {
    const { hass, config, refresh } = this.#card;
    const filter = { device_id: config.device_id, kind: "report" };
    this.record = undefined;
    if (!config.device_id) return () => {};
    const load = () =>
      hass.callWS({ type: "powerhouse/records", ...filter, limit: 1 }).then(
        (/** @type {any} */ { records }) => {
          if (subscription.active) this.record = records[0] ?? null;
          refresh();
        },
        () => {},
      );
    /** @type {Subscription<JournalRecord>} */
    const subscription = new Subscription(
      hass.connection,
      { type: "powerhouse/subscribe_journal" },
      (record) => record.kind === "report" && load(),
      () => subscription.active && load(),
    );
    return () => subscription.close();
  }

  view() {
    const { record } = this;
    const { words, hass } = this.#card;
    if (record === undefined) return null;
    const title = words.find("last", record?.event) ?? words.say("last.synchronization");
    const when = record ? dateTime(hass, record.time) : words.say("last.none");
    return h(
      "section.part.report",
      {},
      h("div.row.between", {}, h("h3", {}, title), h("span.note", {}, when)),
      record && figures(fields(words, record.data, REPORTED)),
      record && remarks(words, record.data).map((remark) => h("p.note", {}, remark)),
    );
  }
}
