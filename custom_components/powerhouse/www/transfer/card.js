/** @import { Command, Hass, Statement } from "../types.js" */
import { defineCard } from "../card/card.js";
import { DeviceCard, firstDevice } from "../card/device-card.js";
import { TITLE, devicePicker, editor, toggle } from "../card/editor.js";
import { figures } from "../card/parts.js";
import { valueName } from "../commands/names.js";
import { MISSING, elapsed, fixed } from "../lib/format.js";
import { MIMIC_STYLES, energy, mimic, troubled } from "./mimic.js";

/** @type {Record<string, number | undefined>} */
const SECONDS_IN = { ms: 0.001, s: 1, min: 60, h: 3600, d: 86400, w: 604800 };

const SIDES = /** @type {const} */ (["normal", "standby"]);

class TransferSwitchCard extends DeviceCard {
  constructor() {
    super("transfer_switch", MIMIC_STYLES);
  }

  static getConfigForm() {
    return editor([devicePicker(["y702"], true), TITLE, toggle("hide_commands")]);
  }

  /** @param {Hass} hass */
  static getStubConfig(hass) {
    return firstDevice(hass, "transfer_switch");
  }

  /**
   * @override
   * @returns {Statement}
   */
  summary() {
    const { words } = this;
    const { values } = this.feed;
    const source = String(values.source ?? "unknown");
    const parts = energy(values);
    const about = (/** @type {"normal" | "standby"} */ side) =>
      words.say(parts[side] === "dead" ? `transfer.dead.${side}` : `transfer.problem.${side}`);
    const reasons = SIDES.filter((side) => values[`${side}_problem`]).map(about);
    if (values.automatic === false) reasons.push(words.say("transfer.manual"));
    const dark = parts.load === "dead";
    if (dark || source === "both") {
      return { tone: "alarm", text: words.say(dark ? "supply.none" : "supply.both"), reasons };
    }
    const usual = source !== (values.priority === "standby" ? "normal" : "standby");
    const calm = usual && values.automatic !== false && !SIDES.some((s) => troubled(values, s));
    return { tone: calm ? "normal" : "warning", text: words.code("supply", source), reasons };
  }

  /** @override */
  picture() {
    const { words } = this;
    const { values } = this.feed;
    const mode = words.find("transfer.automatic", values.automatic) ?? MISSING;
    const shown = (/** @type {string} */ key) =>
      values[key] == null ? MISSING : valueName(words, values[key]);
    return [
      mimic(values, words),
      figures([
        [words.say("transfer.mode"), mode],
        [words.say("transfer.priority"), shown("priority")],
        [words.say("transfer.auto_return"), shown("auto_return")],
        [words.say("transfer.on_standby"), this.#onStandbyFor()],
        [words.say("transfer.standby_total"), this.#standbyTotal()],
      ]),
    ];
  }

  /** @param {string} key */
  #sensor(key) {
    return this.hass.states[this.feed.device?.entities[key] ?? ""];
  }

  #onStandbyFor() {
    const since = Date.parse(this.#sensor("on_standby_since")?.state ?? "") / 1000;
    const { time, values } = this.feed;
    return values.source === "standby" && since ? elapsed(time - since) : MISSING;
  }

  #standbyTotal() {
    const sensor = this.#sensor("standby_time");
    const unit = SECONDS_IN[sensor?.attributes.unit_of_measurement] ?? NaN;
    const minutes = (Number(sensor?.state) * unit) / 60;
    if (Number.isNaN(minutes)) return MISSING;
    // No seconds: the counter is published only now and then.
    return minutes < 60
      ? fixed(Math.floor(minutes), 0, this.words.say("unit.min"))
      : fixed(minutes / 60, 1, this.words.say("unit.h"));
  }

  /**
   * @override
   * @returns {Command[]}
   */
  commands() {
    return [
      { command: "close_normal" },
      { command: "close_standby" },
      { command: "open_both" },
      { command: "automatic", value: this.feed.values.automatic === false },
    ];
  }
}

defineCard("transfer-switch", TransferSwitchCard);
