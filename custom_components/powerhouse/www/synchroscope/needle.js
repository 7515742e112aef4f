import { STALE_AFTER } from "../lib/feed.js";
import { wrap } from "../lib/geometry.js";

/** Seconds for a correction to fade to about a third. */
const SETTLE = 0.15;

/**
 * Where the needle points between readings. The angle comes two to ten times a second, so it is
 * carried forward by the slip, and each new reading is eased in instead of jumped to.
 */
export class Needle {
  /** @type {{angle: number, slip: number, at: number} | null} */
  #reading = null;
  #correction = { degrees: 0, at: 0 };

  /**
   * @param {number} angle degrees
   * @param {number} slip hertz
   * @param {number} readAt when the device was at that angle
   * @param {number} at
   */
  aim(angle, slip, readAt, at) {
    const moving = this.#reading && at - this.#reading.at < STALE_AFTER;
    const shown = this.angle(at);
    this.#reading = { angle, slip, at: readAt };
    this.#correction = { degrees: 0, at };
    if (moving && shown !== null) this.#correction.degrees = wrap(shown - (this.angle(at) ?? 0));
  }

  clear() {
    this.#reading = null;
  }

  /** @param {number} at */
  angle(at) {
    if (!this.#reading) return null;
    const { angle, slip, at: readAt } = this.#reading;
    const until = Math.min(at, readAt + STALE_AFTER);
    const fade = Math.exp(-Math.max(0, until - this.#correction.at) / SETTLE);
    return wrap(angle + 360 * slip * (until - readAt) + this.#correction.degrees * fade);
  }
}
