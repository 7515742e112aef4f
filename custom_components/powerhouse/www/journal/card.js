/** @import { Alarm, Catalog, JournalRecord, Series } from "../types.js" */
import { Card, defineCard } from "../card/card.js";
import { TITLE, devicePicker, editor, toggle } from "../card/editor.js";
import { chip, icon, menu, statement } from "../card/parts.js";
import { h } from "../lib/dom.js";
import { STALE_AFTER, now } from "../lib/feed.js";
import { Subscription } from "../lib/subscription.js";
import { LIST_STYLES, alarmList, recordList } from "./lists.js";
import { Log } from "./log.js";
import { PLOT_STYLES, plot } from "./plot.js";

const STYLES = `
.filters select { flex: 1 1 100px; }
.pages > :first-child { margin-right: auto; }
`;

const KINDS = ["alarm", "event", "command", "report", "outage", "trace"];
const HOURS = [1, 24, 168, 720];
const PING_MS = 700;

class JournalCard extends Card {
  #log = new Log(this);
  /** @type {Catalog["devices"]} */
  #devices = [];
  /** @type {{record: JournalRecord, series?: Record<string, Series>, error?: unknown} | null} */
  #trace = null;
  /** @type {unknown} why the last tap did nothing */
  #failure = null;
  /** @type {number | null} */
  #heardAt = null;
  /** @type {Subscription<JournalRecord> | null} */
  #subscription = null;

  constructor() {
    super(LIST_STYLES + PLOT_STYLES + STYLES);
  }

  static getConfigForm() {
    const rows = { name: "rows", selector: { number: { min: 1, max: 100, mode: "box" } } };
    return editor([TITLE, devicePicker([], false), rows, toggle("hide_alarms")]);
  }

  /** @override */
  watch() {
    const { connection } = this.hass;
    /** @type {Subscription<JournalRecord>} */
    const subscription = new Subscription(
      connection,
      { type: "powerhouse/subscribe_journal" },
      (record) => {
        if (record.kind === "trace" && this.#trace?.error) this.#open(this.#trace.record);
        this.#log.loadSoon();
      },
      () => subscription.active && this.#start(),
    );
    // A quiet journal and a dead socket look alike, so ask.
    let waiting = false;
    const pings = setInterval(async () => {
      if (!subscription.active) waiting = false;
      if (waiting || !subscription.active) return;
      waiting = true;
      const answered = await connection.ping().then(() => true, () => false);
      waiting = false;
      if (answered && subscription.active) this.#heardAt = now();
    }, PING_MS);
    this.#subscription = subscription;
    return () => {
      clearInterval(pings);
      subscription.close();
      this.#log.stop();
      this.#heardAt = null;
    };
  }

  async #start() {
    await this.#log.load();
    this.#heardAt = now();
    /** @type {Catalog | null} */
    const catalog = await this.hass.callWS({ type: "powerhouse/devices" }).catch(() => null);
    this.#devices = catalog?.devices ?? this.#devices;
  }

  /** @param {JournalRecord} record */
  async #open(record) {
    const which = record.kind === "trace" ? { record_id: record.id } : { trace_key: record.data.trace_key };
    const trace = (this.#trace = { record });
    try {
      /** @type {JournalRecord} */
      const { data } = await this.hass.callWS({ type: "powerhouse/trace", ...which });
      Object.assign(trace, { series: data.series });
    } catch (error) {
      Object.assign(trace, { error });
    }
    this.refresh();
  }

  /** @param {() => Promise<unknown>} action */
  async #attempt(action) {
    this.#failure = await action().then(() => null, (error) => error ?? {});
    this.refresh();
  }

  /** @param {Alarm} alarm */
  #acknowledge(alarm) {
    // The button is about to go; the keyboard must not be thrown back to the top of the page.
    /** @type {HTMLElement | null} */ (this.root.querySelector("h2"))?.focus();
    return this.hass.callWS({ type: "powerhouse/acknowledge", alarm_id: alarm.id });
  }

  async #download() {
    const query = new URLSearchParams(
      /** @type {Record<string, string>} */ ({ ...this.#log.query, language: this.hass.language }),
    );
    /** @type {{path: string}} */
    const { path } = await this.hass.callWS({
      type: "auth/sign_path",
      path: `/api/powerhouse/records.csv?${query}`,
    });
    const link = document.createElement("a");
    Object.assign(link, { href: this.hass.hassUrl(path), download: "" }).click();
  }

  /** @override */
  view() {
    const { words, config } = this;
    const { alarms, records, error } = this.#log;
    const quiet = this.#heardAt !== null && now() - this.#heardAt > STALE_AFTER;
    const state = this.#heardAt === null ? "connecting" : quiet ? "cut_off" : "live";
    const failure = error ?? this.#subscription?.error ?? this.#failure;
    const tone = quiet ? "warning" : "normal";
    const acknowledge = (/** @type {Alarm} */ alarm) => this.#attempt(() => this.#acknowledge(alarm));
    return [
      h(
        "header",
        { "data-state": state },
        h("h2", { tabindex: -1 }, config.title || words.say("journal.title")),
        chip(tone, state === "live" ? state : tone, words.say(`link.${state}`)),
      ),
      failure != null && statement({ tone: "warning", text: words.error(failure) }, "problem"),
      h(
        "div.body",
        { "data-frozen": state !== "live" || error != null },
        alarms && !config.hide_alarms && alarmList(this, alarms, acknowledge),
        this.#filters(),
        records && recordList(this, records, this.#opened(), (record) => this.#toggle(record)),
        this.#pages(),
      ),
    ];
  }

  /** @param {JournalRecord} record */
  #toggle(record) {
    if (this.#trace?.record.id === record.id) this.#trace = null;
    else this.#open(record);
    this.refresh();
  }

  #opened() {
    if (!this.#trace) return null;
    const { record, series, error } = this.#trace;
    const waiting = h("p.note.plots", {}, this.words.say(error ? "journal.no_trace" : "link.connecting"));
    const width = Math.max(240, this.clientWidth - 34);
    return { id: record.id, view: series ? plot(series, width, this.words) : waiting };
  }

  #filters() {
    const { words } = this;
    const log = this.#log;
    /** @type {(name: "device_id" | "kind" | "hours", options: [string, string][]) => any} */
    const filter = (name, options) =>
      menu(
        words.say(`filter.${name}`),
        String(log.filter[name] || ""),
        [["", words.say(`filter.${name}.all`)], ...options],
        (value) => log.narrow({ [name]: name === "hours" ? Number(value) : value }),
      );
    return h(
      "div.row.filters",
      {},
      !this.config.device_id && filter("device_id", this.#devices.map((d) => [d.device_id, d.name])),
      filter("kind", KINDS.map((kind) => [kind, words.term("kind", kind)])),
      filter("hours", HOURS.map((hours) => [String(hours), words.code("filter.hours", hours)])),
    );
  }

  #pages() {
    const { words } = this;
    const { trail, older } = this.#log;
    /** @type {(name: "newer" | "older", to: string[] | null) => any} */
    const turn = (name, to) =>
      h(
        "button",
        { key: name, "aria-disabled": String(!to), onclick: () => to && this.#log.turnTo(to) },
        words.say(`journal.${name}`),
      );
    const onclick = () => this.#attempt(() => this.#download());
    return h(
      "div.row.pages",
      {},
      h("button", { onclick, "aria-label": words.say("journal.download") }, icon("download"), "CSV"),
      turn("newer", trail.length ? trail.slice(0, -1) : null),
      turn("older", older ? [...trail, older] : null),
    );
  }
}

defineCard("journal", JournalCard);
