/** @import { Hass } from "../types.js" */

export const MISSING = "—";

/**
 * A fixed number of decimals, so that a live figure does not jump about.
 * @param {unknown} value
 * @param {number} digits
 * @param {string} [unit]
 */
export function fixed(value, digits, unit = "") {
  if (typeof value !== "number") return MISSING;
  const size = Math.abs(value).toFixed(digits);
  const gap = unit === "" || unit === "°" ? "" : "\u00a0";
  return `${value < 0 && Number(size) ? "−" : ""}${size}${gap}${unit}`;
}

/** @type {typeof fixed} */
export function signed(value, digits, unit) {
  const positive = typeof value === "number" && Number(value.toFixed(digits)) > 0;
  return (positive ? "+" : "") + fixed(value, digits, unit);
}

/**
 * Hours, minutes and seconds; the hours go past 24.
 * @param {number} seconds
 */
export function elapsed(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  const pad = (/** @type {number} */ part) => String(Math.floor(part) % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${pad(whole / 60)}:${pad(whole)}`;
}

/** @type {Map<string | undefined, Intl.DateTimeFormat>} */
const clocks = new Map();

/**
 * The date and the 24-hour time, in the zone that the viewer's profile asks for.
 * @param {Hass} hass
 * @param {number} epoch seconds
 */
export function stamp(hass, epoch) {
  const timeZone = hass.locale.time_zone === "server" ? hass.config.time_zone : undefined;
  // Swedish is the locale that writes ISO 8601.
  const clock =
    clocks.get(timeZone) ??
    new Intl.DateTimeFormat("sv-SE", { dateStyle: "short", timeStyle: "medium", timeZone });
  clocks.set(timeZone, clock);
  const milliseconds = Math.round(epoch * 1000);
  const [date, time] = clock.format(milliseconds).split(" ");
  return { date, time, fraction: `.${String(milliseconds % 1000).padStart(3, "0")}` };
}

/**
 * @param {Hass} hass
 * @param {number} epoch seconds
 */
export function dateTime(hass, epoch) {
  const { date, time } = stamp(hass, epoch);
  return `${date} ${time}`;
}
