/** @import { Command, Hass } from "../types.js" */
import { defineCard } from "../card/card.js";
import { DeviceCard, firstDevice } from "../card/device-card.js";
import { TITLE, devicePicker, editor, toggle } from "../card/editor.js";
import { figures, menu } from "../card/parts.js";
import { LastReport } from "../journal/last-report.js";
import { h } from "../lib/dom.js";
import { now } from "../lib/feed.js";
import { MISSING, fixed } from "../lib/format.js";
import { DEVIATION_STYLES, deviation } from "./deviation.js";
import { DIAL_STYLES, dial } from "./dial.js";
import { holding } from "./holding.js";
import { Needle } from "./needle.js";

const STYLES = `
.instrument { display: grid; gap: 12px 16px; align-items: center; }
.instrument figure { width: 100%; max-width: 280px; margin: 0 auto; }
@container (min-width: 400px) {
  .instrument:has(figure) { grid-template-columns: 11fr 9fr; }
}
.sides { width: 100%; border-collapse: collapse; text-align: right; }
.sides td { width: 30%; padding: 2px 0; font-size: 18px; font-weight: 500; white-space: nowrap; }
.sides th { padding: 0; }
.sides th[scope="row"] { text-align: left; }
`;

const CHANNELS = ["1", "2", "3", "4", "5", "6", "7", "8"];

class SynchroscopeCard extends DeviceCard {
  #needle = new Needle();
  #report = new LastReport(this);
  #aimedAt = 0;
  #frame = 0;

  constructor() {
    super("synchronizer", DIAL_STYLES + DEVIATION_STYLES + STYLES);
  }

  static getConfigForm() {
    return editor([devicePicker(["ptq2000c", "dzzb5"], true), TITLE, toggle("hide_commands")]);
  }

  /** @param {Hass} hass */
  static getStubConfig(hass) {
    return firstDevice(hass, "synchronizer");
  }

  /** @override */
  watch() {
    const stops = [super.watch(), this.#report.watch()];
    return () => {
      for (const stop of stops) stop();
      cancelAnimationFrame(this.#frame);
      this.#frame = 0;
    };
  }

  /** @override */
  onFeed() {
    const { feed } = this;
    const angle = feed.number("phase_angle");
    const readAt = feed.readAt.phase_angle ?? now() - feed.age(now());
    if (angle === null) {
      this.#needle.clear();
      return;
    }
    if (readAt !== this.#aimedAt) this.#needle.aim(angle, feed.number("slip") ?? 0, readAt, now());
    this.#aimedAt = readAt;
    this.#frame ||= requestAnimationFrame(this.#turn);
  }

  #turn = () => {
    const live = this.feed.state(now()) === "live";
    const angle = this.#needle.angle(now());
    const needle = this.root.querySelector(".needle");
    if (angle !== null && (live || !needle?.hasAttribute("transform"))) {
      needle?.setAttribute("transform", `rotate(${angle.toFixed(2)})`);
    }
    this.#frame = live && angle !== null ? requestAnimationFrame(this.#turn) : 0;
  };

  /** @override */
  summary() {
    return holding(this.feed.values, this.words);
  }

  /** @override */
  picture() {
    const { feed, words } = this;
    const matters = feed.values.synchronizing === true;
    /** @type {(group: string, key: string) => string} */
    const lamp = (group, key) => words.find(group, feed.values[key]) ?? MISSING;
    return [
      h(
        "div.instrument",
        {},
        "phase_angle" in feed.values && dial(feed, words),
        h(
          "div.stack",
          {},
          deviation(words, {
            name: words.say("field.slip"),
            value: feed.number("slip"),
            limit: feed.number("slip_limit"),
            ok: feed.values.frequency_ok,
            matters,
            digits: 2,
            unit: "Hz",
          }),
          deviation(words, {
            name: words.say("field.voltage_difference"),
            value: feed.number("voltage_difference"),
            limit: feed.number("voltage_limit"),
            ok: feed.values.voltage_ok,
            matters,
            digits: 1,
            unit: "%",
          }),
        ),
      ),
      this.#sides(),
      "in_service" in feed.values &&
        figures([
          [words.say("sync.service"), lamp("sync.service", "in_service")],
          [words.say("sync.auto_frequency"), lamp("value", "auto_frequency")],
          [words.say("sync.auto_voltage"), lamp("value", "auto_voltage")],
        ]),
    ];
  }

  #sides() {
    const { feed, words } = this;
    const active = feed.number("active_channel");
    const row = (/** @type {"system" | "incoming"} */ side) =>
      h(
        "tr",
        {},
        h("th", { scope: "row" }, words.say(`sync.${side}`)),
        h("td", {}, fixed(feed.values[`${side}_frequency`], 2, "Hz")),
        h("td", {}, fixed(feed.values[`${side}_voltage`], 1, "V")),
      );
    return h(
      "table.sides",
      {},
      h(
        "tr",
        {},
        h("th", { scope: "row" }, active !== null && this.#channelName(active)),
        h("th", { scope: "col" }, words.say("field.frequency")),
        h("th", { scope: "col" }, words.say("sync.pt_voltage")),
      ),
      row("system"),
      row("incoming"),
    );
  }

  /** @param {unknown} number */
  #channelName(number) {
    const name = this.feed.device?.channel_names[String(number)];
    return this.words.say(name ? "sync.named_channel" : "sync.channel", { number, name });
  }

  /** @override */
  controls() {
    const { values } = this.feed;
    if (!("channel" in values)) return null;
    const chosen = String(values.channel ?? "");
    const usable = CHANNELS.filter((n) => n === chosen || values[`channel_${n}_enabled`] !== false);
    return menu(
      this.words.say("sync.next_channel"),
      chosen,
      usable.map((number) => [number, this.#channelName(number)]),
      (value, element) => {
        // It shows the server's choice, not ours, until the server agrees.
        element.value = chosen;
        this.selection.choose({ command: "channel", value });
      },
    );
  }

  /**
   * @override
   * @returns {Command[]}
   */
  commands() {
    const { values } = this.feed;
    const on = (/** @type {unknown} */ number) =>
      number == null ? undefined : this.#channelName(number);
    return [
      { command: "start", target: on(values.channel) },
      { command: "in_service", value: true },
      { command: "abort", direct: true },
      { command: "in_service", value: false, direct: true },
      { command: "approve_close", target: on(values.active_channel) },
      { command: "no_voltage_close", target: on(values.active_channel) },
    ];
  }

  /** @override */
  footer() {
    return this.#report.view();
  }
}

defineCard("synchroscope", SynchroscopeCard);
