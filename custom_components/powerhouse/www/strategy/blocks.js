/** @import { Hass, ListedDevice, ListedLine, LovelaceConfig } from "../types.js" */

export const ROLES = {
  synchronizer: { card: "synchroscope", icon: "mdi:sine-wave" },
  speed_monitor: { card: "speed", icon: "mdi:speedometer" },
  transfer_switch: { card: "transfer-switch", icon: "mdi:electric-switch" },
};

/** @param {ListedDevice} device */
export function deviceCard({ role, device_id }) {
  return { type: `custom:powerhouse-${ROLES[role].card}`, device_id };
}

/**
 * A section under a heading, or none if it would be empty.
 * @param {string} heading shown as text; a Markdown card would obey a name's markup
 * @param {(LovelaceConfig | false | null)[]} cards
 * @returns {LovelaceConfig[]}
 */
export function section(heading, cards) {
  const present = cards.filter((card) => !!card);
  if (!present.length) return [];
  const wide = present.map((card) => ({ grid_options: { columns: "full" }, ...card }));
  return [{ type: "grid", cards: [{ type: "heading", heading }, ...wide] }];
}

/**
 * The entities that a test picks by key, without the ones that the user has hidden.
 * @param {Hass} hass
 * @param {ListedLine} owner
 * @param {(key: string, entityId: string) => boolean} wanted
 */
export function pick(hass, owner, wanted) {
  return Object.entries(owner.entities)
    .filter(([key, entityId]) => wanted(key, entityId) && !hass.entities[entityId]?.hidden)
    .sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }))
    .map(([, entityId]) => entityId);
}

/**
 * Under a device's heading, its name need not be repeated in each row.
 * @param {string} entity
 */
export const briefly = (entity) => ({ entity, name: { type: "entity" } });

/** @param {string[]} entities */
export function rows(entities) {
  const card = { type: "entities", show_header_toggle: false, state_color: false };
  return entities.length > 0 && { ...card, entities: entities.map(briefly) };
}

/**
 * @param {(string | LovelaceConfig)[]} entities
 * @param {number} hours
 */
export function trend(entities, hours) {
  return entities.length > 0 && { type: "history-graph", hours_to_show: hours, entities };
}
