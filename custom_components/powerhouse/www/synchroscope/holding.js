/** @import { Statement, Values } from "../types.js" */
/** @import { Words } from "../text/words.js" */
import { fixed } from "../lib/format.js";

/**
 * What the synchronizer is doing, and what is holding the close back. A model lacks some of
 * these keys; only a plain true or false counts.
 * @param {Values} values
 * @param {Words} words
 * @returns {Statement}
 */
export function holding(values, words) {
  const testing = values.in_service === false;
  if (values.close_failed) return { tone: "alarm", text: words.say("hold.close_failed") };
  if (values.close_completed) {
    const text = words.say(testing ? "hold.test_closed" : "hold.closed");
    return { tone: "normal", text, reasons: "in_service" in values ? [words.say("hold.spent")] : [] };
  }
  const causes = Object.keys(values).filter((key) => key.startsWith("fault_") && values[key]);
  const faults = causes.map((key) => words.code("hold", key));
  // The devices call a dead bus a fault, which says less.
  if (values.dead_bus) {
    const next = values.no_voltage_ready ? "hold.no_voltage_ready" : "hold.no_voltage_barred";
    const reasons = [words.say(next), ...faults];
    return { tone: "warning", text: words.say("hold.dead_bus"), reasons };
  }
  if (values.fault) return { tone: "alarm", text: words.say("hold.fault"), reasons: faults };
  const reasons = obstacles(values, words);
  if (values.synchronizing) {
    if (values.waiting_for_approval) {
      return { tone: "active", text: words.say("hold.approval"), reasons };
    }
    const text = words.say(reasons.length ? "hold.held" : "hold.coming");
    return { tone: "active", text, reasons };
  }
  if (testing) return { tone: "normal", text: words.say("hold.testing"), reasons };
  const idle = values.status === "aborted" ? "hold.aborted" : "hold.idle";
  const known = values.synchronizing === false;
  return { tone: "normal", text: words.say(known ? idle : "hold.unknown"), reasons };
}

/**
 * @param {Values} values
 * @param {Words} words
 */
function obstacles(values, words) {
  const { slip, voltage_difference: difference } = values;
  const found = [];
  if (values.channel_enabled === false) found.push(words.say("hold.channel_disabled"));
  if (typeof slip !== "number") {
    if (typeof values.incoming_voltage === "number") found.push(words.say("hold.side_dead"));
    return found;
  }
  if (values.frequency_ok === false) {
    const by = fixed(Math.abs(slip), 2, "Hz");
    found.push(words.say(slip > 0 ? "hold.fast" : "hold.slow", { by }));
    if (values.auto_frequency === false) found.push(words.say("hold.manual_frequency"));
  }
  if (values.voltage_ok === false && typeof difference === "number") {
    const by = fixed(Math.abs(difference), 1, "%");
    found.push(words.say(difference > 0 ? "hold.high" : "hold.low", { by }));
    if (values.auto_voltage === false) found.push(words.say("hold.manual_voltage"));
  }
  if (values.power_angle_exceeded) {
    found.push(words.say("hold.power_angle", { limit: fixed(values.power_angle, 0, "°") }));
  } else if (values.same_frequency && values.channel_mode !== "line_same_frequency") {
    found.push(words.say("hold.same_frequency"));
  }
  return found;
}
