/** @import { JournalRecord, Tone } from "../types.js" */
/** @import { Words } from "../text/words.js" */
import { commandName, valueName } from "../commands/names.js";
import { fieldName, fieldValue, fields } from "./fields.js";

export const REPORTED = [
  "duration",
  "slip",
  "voltage_difference",
  "phase_angle",
  "lead_time",
  "breaker_time",
  "estimated_closing_error",
  "suggested_lead_time",
  "peak_speed_percent",
  "peak_speed",
  "settle_time",
];
const NOTED = ["channel", "relay", "count", "speed_percent", "dark_time", "duration", "seconds"];
const REMARKS = ["test_mode", "no_voltage", "unobserved", "across_boot", "clock_corrected"];
const ABNORMAL =
  /failed|fault|_lost|both_closed|overspeed|pt_break|to_none|refused|unknown|late_effect|lockout|differs|gap/;

/**
 * A record in words.
 * @param {Words} words
 * @param {JournalRecord} record
 * @returns {{tone: Tone, text: string, details: string[]}}
 */
export function describe(words, { kind, event, data }) {
  const corrected = remarks(words, { clock_corrected: data.clock_corrected });
  if (kind === "alarm") {
    const [code, change] = event.split(".");
    const text = pair(words, words.term("step", change), words.term("alarm", code));
    const tone = change === "raised" ? "alarm" : "normal";
    return { tone, text, details: [data.text, data.user, ...corrected].filter(Boolean) };
  }
  // A standby generator that stops after its work is done is no trouble.
  const resting = event === "supply.standby_lost" && data.in_use === false;
  const tone = ABNORMAL.test(event) && !resting ? "warning" : "normal";
  if (kind === "command") {
    const action = commandName(words, data.command, data.value);
    const details = [
      data.user,
      data.because && words.term("because", data.because),
      data.owner && pair(words, words.term("field", "owner"), data.owner),
      data.count && pair(words, words.term("field", "count"), String(data.count)),
      data.late_effect && words.term("event", "command.late_effect"),
      typeof data.old === "number" && words.say("journal.was", { old: valueName(words, data.old) }),
      event !== "confirmed" && data.cause && words.cause(data.cause, data.values ?? {}),
      ...corrected,
    ];
    const text = pair(words, action, words.code("outcome", event));
    return { tone, text, details: details.filter(Boolean) };
  }
  if (event.startsWith("first_contact.")) {
    return { tone, text: words.term(kind, event), details: [...checked(words, data), ...corrected] };
  }
  const details = [
    data.command && commandName(words, data.command, data.value),
    data.cause && words.term("cause", data.cause),
    ...fields(words, data, kind === "event" ? NOTED : REPORTED).map((named) => named.join(" ")),
    ...remarks(words, data),
  ];
  return { tone, text: words.term(kind, event), details: details.filter(Boolean) };
}

/**
 * Who made a first-contact check, what it found, and what the panel showed.
 * @param {Words} words
 * @param {JournalRecord["data"]} data
 * @returns {string[]}
 */
function checked(words, { user, variants = [], differing = [], withdrawn, panel = {} }) {
  const label = words.term("field", "differing");
  /** @type {(key: string, value: unknown) => string} */
  const shown = (key, value) =>
    typeof value === "boolean"
      ? words.option("lamp", value ? "on" : "off")
      : fieldValue(words, key, value);
  return [
    user,
    withdrawn && words.term("field", "withdrawn"),
    ...variants.map((/** @type {string} */ name) => words.option("variant", name)),
    ...differing.map((/** @type {string} */ key) => pair(words, label, words.entity(key))),
    ...Object.entries(panel).map(([key, value]) => `${fieldName(words, key)} ${shown(key, value)}`),
  ].filter(Boolean);
}

/** @type {(words: Words, name: string, value: string) => string} */
const pair = (words, name, value) => words.say("journal.pair", { name, value });

/**
 * @param {Words} words
 * @param {JournalRecord["data"]} data
 */
export function remarks(words, data) {
  return REMARKS.filter((key) => data[key]).map((key) => words.code("remark", key));
}
