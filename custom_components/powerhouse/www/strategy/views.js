/** @import { Catalog, Hass, ListedDevice, ListedLine } from "../types.js" */
/** @import { Words } from "../text/words.js" */
import { ROLES, briefly, deviceCard, pick, rows, section, trend } from "./blocks.js";

const HEALTH = /^(connected|reply_rate|response_time|errors_.*)$/;
const GUARDS = /^(armed|lockout)$/;

/** Each pattern is one graph, so that a small difference is not drawn beside a large value. */
const TRENDS = {
  synchronizer: [/^(system|incoming)_(frequency|voltage)$/, /^(slip|voltage_difference)$/],
  speed_monitor: [/^(speed_percent|voltage)$/, /^relay_\d$/],
  transfer_switch: [/^(normal|standby)_voltage_[abc]$/, /^(source|(normal|standby)_problem)$/],
};

/**
 * Every unit with its cards, then the station's supply and the journal.
 * @param {Hass} hass
 * @param {Catalog} catalog
 * @param {Words} words
 */
export function overview(hass, { devices, lines }, words) {
  /** @type {(device: ListedDevice) => string} */
  const group = (device) => device.unit ?? words.say(`group.${device.role}`);
  const groups = [...new Set(devices.map(group))].flatMap((name, index, names) => {
    const cards = devices.filter((device) => group(device) === name).map(deviceCard);
    // The last group is the shortest, so there the simulator's buttons are in sight.
    const last = index === names.length - 1;
    return section(name, [...cards, ...(last ? lines.flatMap((l) => simulator(hass, l)) : [])]);
  });
  return {
    ...view("overview", words.say("view.overview")),
    sections: [
      ...groups,
      ...section(words.say("view.records"), [{ type: "custom:powerhouse-journal", rows: 12 }]),
    ],
  };
}

/**
 * @param {Hass} hass
 * @param {ListedLine} line
 */
function simulator(hass, line) {
  if (!line.simulated) return [];
  const buttons = pick(hass, line, (_, entityId) => entityId.startsWith("button."));
  const tiles = buttons.map((entity) => ({
    type: "tile",
    ...briefly(entity),
    color: "grey",
    hide_state: true,
    tap_action: { action: "toggle" },
    grid_options: { columns: 6 },
  }));
  return [{ type: "heading", heading: line.name }, ...tiles];
}

/**
 * @param {Hass} hass
 * @param {ListedDevice} device
 * @param {Words} words
 */
export function deviceView(hass, device, words) {
  const keyed = (/** @type {RegExp} */ pattern) => pick(hass, device, (key) => pattern.test(key));
  const graphs = TRENDS[device.role].map((pattern) => trend(keyed(pattern).map(briefly), 1));
  const settings = pick(
    hass,
    device,
    (key, id) =>
      !GUARDS.test(key) &&
      (/^(number|select|switch)\./.test(id) || hass.entities[id]?.entity_category === "config"),
  );
  const drawn = (/** @type {string} */ key) => TRENDS[device.role].some((p) => p.test(key));
  const readings = pick(
    hass,
    device,
    (key, id) =>
      /^(binary_)?sensor\./.test(id) &&
      !hass.entities[id]?.entity_category &&
      !HEALTH.test(key) &&
      !drawn(key),
  );
  const journal = { type: "custom:powerhouse-journal", device_id: device.device_id };
  return {
    ...view(`device-${device.device_id}`, device.name),
    sections: [
      ...section(device.unit ?? words.say(`group.${device.role}`), [deviceCard(device), journal]),
      ...section(words.say("view.trends"), graphs),
      ...section(words.say("view.settings"), [rows(keyed(GUARDS)), rows(settings)]),
      ...section(words.say("view.readings"), [rows(readings)]),
    ],
  };
}

/**
 * @param {Hass} hass
 * @param {Catalog} catalog
 * @param {Words} words
 */
export function health(hass, { devices, lines }, words) {
  const figures = (/** @type {ListedLine} */ owner) => pick(hass, owner, (key) => HEALTH.test(key));
  const sections = lines.flatMap((line) => {
    const members = devices.filter((device) => device.line === line.line);
    const glances = members.filter((member) => figures(member).length).flatMap((member) => [
      { type: "heading", heading: member.name, heading_style: "subtitle" },
      { type: "glance", show_icon: false, entities: figures(member).map(briefly) },
    ]);
    const graphs = ["reply_rate", "response_time"].map((key) => {
      const named = (/** @type {ListedDevice} */ member) =>
        pick(hass, member, (each) => each === key).map((entity) => ({ entity, name: member.name }));
      return trend(members.flatMap(named), 6);
    });
    return [
      ...section(line.name, [rows(figures(line))]),
      ...section(words.say("view.devices"), glances),
      ...section(words.say("view.trends"), graphs),
    ];
  });
  return { ...view("line-health", words.say("view.health")), max_columns: 3, sections };
}

/** @param {Words} words */
export function empty(words) {
  const card = { type: "markdown", content: words.say("view.empty") };
  return { ...view("overview", words.say("view.overview")), sections: section("Powerhouse", [card]) };
}

/**
 * @param {string} path
 * @param {string} title
 */
function view(path, title) {
  return { type: "sections", path, title, max_columns: 4 };
}

/**
 * Units in the order of their names, and within each the synchronizer first.
 * @param {ListedDevice[]} devices
 * @param {string} language
 */
export function inOrder(devices, language) {
  const { compare } = new Intl.Collator(language, { numeric: true });
  const rank = (/** @type {ListedDevice} */ device) => Object.keys(ROLES).indexOf(device.role);
  return [...devices].sort(
    (a, b) =>
      Number(!a.unit) - Number(!b.unit) ||
      compare(a.unit ?? "", b.unit ?? "") ||
      rank(a) - rank(b) ||
      compare(a.name, b.name),
  );
}
