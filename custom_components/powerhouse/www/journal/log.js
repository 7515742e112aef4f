/** @import { Alarm, Hass, JournalRecord } from "../types.js" */

/** @typedef {{device_id?: string, kind?: string, hours?: number}} Filter */

/** Milliseconds in which a burst of new records is gathered into one query. */
const GATHER_MS = 150;

/** One page of the journal and the standing alarms, as the server last gave them. */
export class Log {
  /** @type {JournalRecord[] | null} */
  records = null;
  /** @type {Alarm[] | null} */
  alarms = null;
  /** @type {unknown} */
  error = null;
  /** @type {Filter} */
  filter = {};
  /** @type {string | null} where the next, older page starts */
  older = null;
  /** @type {string[]} the cursors that led to this page */
  trail = [];
  #request = 0;
  #gathering = 0;
  #card;

  /** @param {{hass: Hass, config: {device_id?: string, rows?: number}, refresh(): void}} card */
  constructor(card) {
    this.#card = card;
  }

  /** The filter, as both the query and the download take it. */
  get query() {
    const { device_id, kind, hours } = this.filter;
    const start = hours && Math.floor(Date.now() / 1000 - hours * 3600);
    const all = { device_id: this.#card.config.device_id || device_id, kind, start };
    return Object.fromEntries(Object.entries(all).filter(([, value]) => value));
  }

  /** @param {Filter} change */
  narrow(change) {
    this.filter = { ...this.filter, ...change };
    this.turnTo([]);
  }

  /** @param {string[]} trail */
  turnTo(trail) {
    this.trail = trail;
    this.older = null;
    this.load();
  }

  loadSoon() {
    this.#gathering ||= setTimeout(() => this.load(), GATHER_MS);
  }

  stop() {
    clearTimeout(this.#gathering);
    this.#gathering = 0;
  }

  async load() {
    const { hass, config } = this.#card;
    const request = ++this.#request;
    const page = { limit: config.rows ?? 8, cursor: this.trail.at(-1) };
    this.stop();
    try {
      /** @type {[{records: JournalRecord[], cursor: string | null}, {alarms: Alarm[]}]} */
      const [{ records, cursor }, { alarms }] = await Promise.all([
        hass.callWS({ type: "powerhouse/records", ...this.query, ...page }),
        hass.callWS({ type: "powerhouse/alarms" }),
      ]);
      if (request !== this.#request) return;
      const ours = alarms.filter((a) => !config.device_id || a.device_id === config.device_id);
      Object.assign(this, { records, older: cursor, alarms: ours, error: null });
    } catch (error) {
      if (request === this.#request) this.error = error ?? {};
    }
    this.#card.refresh();
  }
}
