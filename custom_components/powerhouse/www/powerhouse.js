// Home Assistant reads the list of strategies as soon as this file has run, and waits only five
// seconds for one to be defined. To be in time on a slow link, this file does both by itself.
/** @import { Hass } from "./types.js" */

const TAG = "ll-strategy-dashboard-powerhouse";

// Loaded as an extra module, this can run before Home Assistant has replaced the browser's
// element registry with its own. Whatever is defined earlier is lost.
if (document.querySelector("home-assistant")) await customElements.whenDefined("home-assistant");

const cards = [
  import("./synchroscope/card.js"),
  import("./transfer/card.js"),
  import("./speed/card.js"),
  import("./journal/card.js"),
];

/** The dashboard that builds itself. */
class PowerhouseStrategy extends HTMLElement {
  static noEditor = true;

  static getCreateSuggestions() {
    return { title: "Powerhouse", icon: "mdi:hydro-power" };
  }

  /**
   * @param {unknown} _config
   * @param {Hass} before
   * @param {Hass} after
   */
  static shouldRegenerate(_config, before, after) {
    return (
      before.entities !== after.entities ||
      before.devices !== after.devices ||
      before.language !== after.language ||
      before.config.state !== after.config.state
    );
  }

  /**
   * @param {unknown} _config
   * @param {Hass} hass
   */
  static async generate(_config, hass) {
    const { dashboard } = await import("./strategy/dashboard.js");
    // A card that is still on its way would be shown as an error.
    await Promise.allSettled(cards);
    return dashboard(hass);
  }
}

if (!customElements.get(TAG)) {
  customElements.define(TAG, PowerhouseStrategy);
  (window.customStrategies ??= []).push({
    type: "powerhouse",
    strategyType: "dashboard",
    name: "Powerhouse",
    get description() {
      return document.documentElement.lang === "zh-Hans"
        ? "根据现有装置自动生成，涵盖各机组、双电源切换和通信线路。"
        : "Every unit, transfer switch and line of the station, built from your devices.";
    },
  });
}

await Promise.all(cards);

export {};
