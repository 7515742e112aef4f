/** @import { Catalog, Hass, ServerError } from "../types.js" */
import { Words } from "../text/words.js";
import { deviceView, empty, health, inOrder, overview } from "./views.js";

/**
 * Build the whole dashboard from the devices that exist.
 * @param {Hass} hass
 */
export async function dashboard(hass) {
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

/**
 * The integration has no line, or Home Assistant is still starting.
 * @param {ServerError} error
 * @returns {Catalog}
 */
function notLoaded(error) {
  if (error?.code !== "unknown_command") throw error;
  return { lines: [], devices: [] };
}
