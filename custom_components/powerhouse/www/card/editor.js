/** @import { CardConfig } from "../types.js" */
import { Words } from "../text/words.js";

/**
 * A visual editor, drawn by Home Assistant from selectors.
 * @param {object[]} schema
 */
export function editor(schema) {
  return {
    schema,
    computeLabel: (/** @type {{name: string}} */ field) => Words.for().code("option", field.name),
  };
}

export const TITLE = { name: "title", selector: { text: {} } };

/** @param {string} name */
export const toggle = (name) => ({ name, selector: { boolean: {} } });

/**
 * @param {string[]} models none means any
 * @param {boolean} required
 */
export function devicePicker(models, required) {
  const ours = { integration: "powerhouse" };
  const filter = models.length ? models.map((model_id) => ({ ...ours, model_id })) : ours;
  return { name: "device_id", required, selector: { device: { filter } } };
}

/**
 * Refuse options that were mistyped in YAML. Home Assistant shows the error in the card's place.
 * @param {CardConfig} config
 */
export function validate(config) {
  const { device_id: device, title, rows, hide_commands: commands, hide_alarms: alarms } = config;
  const valid = {
    device_id: device == null || typeof device === "string",
    title: typeof title !== "object" || title === null,
    rows: rows == null || (Number.isInteger(rows) && rows >= 1 && rows <= 100),
    hide_commands: commands == null || typeof commands === "boolean",
    hide_alarms: alarms == null || typeof alarms === "boolean",
  };
  for (const [option, good] of Object.entries(valid)) {
    if (!good) throw new Error(Words.for().code("invalid", option));
  }
}
