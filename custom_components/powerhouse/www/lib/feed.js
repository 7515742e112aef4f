/** @import { Device, FeedEvent, Guards, Values } from "../types.js" */

/** Seconds. With the cards' tick on top, stale data shows as such within two. */
export const STALE_AFTER = 1.75;

/** Seconds on a clock that nobody sets. */
export const now = () => performance.now() / 1000;

/** What the live subscription has told of one device, and how far that can still be trusted. */
export class Feed {
  /** @type {Device | null} kept while the line reloads, so that the card keeps its shape */
  device = null;
  /** @type {Values} */
  values = {};
  /** @type {Guards} */
  guards = { arming: null, lockouts: [], stop_pending: false, command: null };
  /** @type {Record<string, number>} when each value was last read from the device */
  readAt = {};
  armedUntil = 0;
  /** The latest reading's time by the server's clock, in epoch seconds. */
  time = 0;
  #loaded = false;
  /** @type {number | null} */
  #heardAt = null;
  /** @type {number | null} */
  #measuredAt = null;

  /**
   * @param {FeedEvent} event
   * @param {number} at
   */
  take(event, at) {
    this.#heardAt = at;
    if (event.device !== undefined) {
      this.#loaded = event.device !== null;
      this.device = event.device ?? this.device;
      for (const key of Object.keys(this.values)) this.values[key] = null;
      this.readAt = {};
      this.guards = { arming: null, lockouts: [], stop_pending: false, command: null };
    }
    if (event.age !== undefined) this.#measuredAt = event.age === null ? null : at - event.age;
    if (event.reading) {
      this.time = event.reading.time;
      Object.assign(this.values, event.reading.values);
      for (const key of event.reading.fresh) this.readAt[key] = at - event.reading.delay;
    }
    if (event.guards) {
      this.guards = event.guards;
      this.armedUntil = at + (event.guards.arming?.expires_in ?? 0);
    }
  }

  /** The subscription was dropped on purpose. */
  pause() {
    this.#heardAt = null;
  }

  /** The card now shows another device. */
  forget() {
    this.take({ device: null }, 0);
    this.device = null;
    this.values = {};
    this.pause();
  }

  /**
   * `cut_off`: Home Assistant has gone quiet. `stale`: it has not, but the readings are old.
   * @param {number} at
   * @returns {"connecting" | "cut_off" | "unloaded" | "off" | "silent" | "stale" | "live"}
   */
  state(at) {
    if (this.#heardAt === null) return "connecting";
    if (at - this.#heardAt > STALE_AFTER) return "cut_off";
    if (!this.#loaded) return "unloaded";
    if (this.#measuredAt === null) return this.device?.usually_off ? "off" : "silent";
    return this.age(at) > STALE_AFTER ? "stale" : "live";
  }

  /** @param {number} at */
  age(at) {
    return at - (this.#measuredAt ?? this.#heardAt ?? at);
  }

  /** @param {string} key */
  number(key) {
    const value = this.values[key];
    return typeof value === "number" ? value : null;
  }
}
