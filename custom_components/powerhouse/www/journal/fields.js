/** @import { Details } from "../types.js" */
/** @import { Words } from "../text/words.js" */
import { valueName } from "../commands/names.js";
import { elapsed, fixed, signed } from "../lib/format.js";

/**
 * How the figures in records and traces are written; the first pattern that fits a key counts.
 * @type {[key: RegExp, digits: number, unit: string, sign?: true][]}
 */
const FORMATS = [
  [/^slip$/, 2, "Hz", true],
  [/^slip_limit$|frequency$/, 2, "Hz"],
  [/^voltage_difference$/, 1, "%", true],
  [/^voltage_limit$|percent$/, 1, "%"],
  [/voltage(_[abc])?$/, 1, "V"],
  [/(phase|lead)_angle$|closing_error$/, 1, "°", true],
  [/(lead|breaker)_time$/, 0, "ms"],
  [/^duration$|(dark|settle)_time$/, 1, "s"],
  [/^seconds$/, 0, "s", true],
  [/speed$/, 0, "rpm"],
];

/** @param {string} key */
export function unitOf(key) {
  return FORMATS.find(([pattern]) => pattern.test(key))?.[2] ?? "";
}

/**
 * @param {Words} words
 * @param {string} key
 */
export function fieldName(words, key) {
  return words.find("field", key) ?? words.entity(key);
}

/**
 * @param {Words} words
 * @param {string} key
 * @param {any} value
 */
export function fieldValue(words, key, value) {
  const format = FORMATS.find(([pattern]) => pattern.test(key));
  if (typeof value !== "number" || !format) return valueName(words, value);
  const [, digits, unit, sign] = format;
  if (unit === "s" && Math.abs(value) >= 120) {
    return (sign ? (value < 0 ? "−" : "+") : "") + elapsed(Math.abs(value));
  }
  return (sign ? signed : fixed)(value, digits, words.find("unit", unit) ?? unit);
}

/**
 * Those of the keys that a record has, named and with their units.
 * @param {Words} words
 * @param {Details} data
 * @param {string[]} keys
 * @returns {[label: string, value: string][]}
 */
export function fields(words, data, keys) {
  return keys
    .filter((key) => data[key] != null)
    .map((key) => [fieldName(words, key), fieldValue(words, key, data[key])]);
}
