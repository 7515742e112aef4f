/** @import { Hass, Statement } from "../types.js" */
import { defineCard } from "../card/card.js";
import { DeviceCard, firstDevice } from "../card/device-card.js";
import { TITLE, devicePicker, editor } from "../card/editor.js";
import { figures } from "../card/parts.js";
import { LastReport } from "../journal/last-report.js";
import { h } from "../lib/dom.js";
import { fixed } from "../lib/format.js";
import { DIAL_STYLES, dial } from "./dial.js";
import { RELAY_STYLES, relayList, relays } from "./relays.js";

const STYLES = `
.instrument { display: grid; gap: 12px 16px; align-items: center; }
@container (min-width: 400px) {
  .instrument { grid-template-columns: 1fr 104px; }
  .instrument .figures { gap: 4px; }
}
`;

/** Percent of rated speed. */
const STOPPED_BELOW = 1;
const RATED_WITHIN = 5;

class SpeedCard extends DeviceCard {
  #report = new LastReport(this);

  constructor() {
    super("speed_monitor", DIAL_STYLES + RELAY_STYLES + STYLES);
  }

  static getConfigForm() {
    return editor([devicePicker(["nhr3800"], true), TITLE]);
  }

  /** @param {Hass} hass */
  static getStubConfig(hass) {
    return firstDevice(hass, "speed_monitor");
  }

  /** @override */
  watch() {
    const stops = [super.watch(), this.#report.watch()];
    return () => stops.forEach((stop) => stop());
  }

  /**
   * @override
   * @returns {Statement}
   */
  summary() {
    const { feed, words } = this;
    const tripped = relays(feed).filter((relay) => relay.tripped);
    const alarms = [
      ...tripped.map((relay) => words.say("speed.overspeed", relay)).reverse(),
      ...(feed.values.pt_break ? [words.say("speed.pt_break")] : []),
      ...(feed.values.fault ? [words.say("speed.fault")] : []),
    ];
    if (alarms.length) return { tone: "alarm", text: alarms[0], reasons: alarms.slice(1) };
    const speed = feed.number("speed_percent");
    if (speed === null) return { tone: "normal", text: words.say("speed.unknown") };
    if (speed > 100 + RATED_WITHIN) return { tone: "warning", text: words.say("speed.above") };
    if (speed < STOPPED_BELOW) return { tone: "normal", text: words.say("speed.stopped") };
    const text = words.say(speed < 100 - RATED_WITHIN ? "speed.below" : "speed.at_rated");
    return { tone: "normal", text };
  }

  /** @override */
  picture() {
    const { feed, words } = this;
    const { values } = feed;
    const all = relays(feed);
    return [
      h(
        "div.instrument",
        {},
        dial(feed, all, words),
        figures([
          [words.say("field.speed"), fixed(values.speed, 0, words.say("unit.rpm"))],
          [words.say("speed.rated"), fixed(values.rated_speed, 0, words.say("unit.rpm"))],
          [words.say("speed.peak"), fixed(values.peak_speed_percent, 1, "%")],
          [words.say("field.frequency"), fixed(values.frequency, 2, "Hz")],
          [words.say("sync.pt_voltage"), fixed(values.voltage, 1, "V")],
        ]),
      ),
      relayList(all, words),
    ];
  }

  /** @override */
  footer() {
    return this.#report.record && this.#report.view();
  }
}

defineCard("speed", SpeedCard);
