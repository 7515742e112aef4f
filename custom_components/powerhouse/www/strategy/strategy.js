/** @import { Catalog, Hass, ServerError } from "../types.js" */
import { Words } from "../text/words.js";
import { deviceView, empty, health, inOrder, overview } from "./views.js";

const TAG = "ll-strategy-dashboard-powerhouse";

/** Builds the whole dashboard from the devices that exist. */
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
    const words = Words.for(hass.language);
    /** @type {Catalog} */
    const listed = await hass.callWS({ type: "powerhouse/devices" }).catch(notLoaded);
    const catalog = { ...listed, devices: inOrder(listed.devices, hass.language) };
    if (!catalog.devices.length) return { views: [empty(words)] };
    return {
      views: [
        overview(hass, catalog, words),
        ...catalog.devices.map((device) => deviceView(hass, device, words)),
        health(hass, catalog, words),
      ],
    };
  }
}

/**
 * The integration has no line, or Home Assistant is still starting.
 * @param {ServerError} error
 * @returns {Catalog}
 */
function notLoaded(error) {
  if (error?.code !== "unknown_command") throw error;
  return { lines: [], devices: [] };
}

if (!customElements.get(TAG)) {
  customElements.define(TAG, PowerhouseStrategy);
  (window.customStrategies ??= []).push({
    type: "powerhouse",
    strategyType: "dashboard",
    name: "Powerhouse",
    get description() {
      return Words.for().say("view.about");
    },
  });
}
