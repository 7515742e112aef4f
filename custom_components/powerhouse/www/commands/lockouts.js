/** @import { DeviceCard } from "../card/device-card.js" */
import { statement } from "../card/parts.js";
import { h } from "../lib/dom.js";

/**
 * Everyone's tags. The switch is already on for a second person, so their button is here.
 * @param {DeviceCard} card
 */
export function lockouts({ feed, words, config, hass }) {
  const tags = feed.guards.lockouts;
  const entity = feed.device?.entities.lockout;
  const mine = tags.some((tag) => tag.mine);
  // Home Assistant shows a refusal by itself.
  const onclick = () =>
    hass.callService("switch", mine ? "turn_off" : "turn_on", { entity_id: entity }).catch(() => {});
  const said = tags.map(({ by, reason }) =>
    statement(
      { tone: "warning", text: words.say("guard.lockout", { by }), reasons: reason ? [reason] : [] },
      "lockout",
    ),
  );
  const verb = mine ? "lift" : "add";
  const button = h("button", { key: verb, "data-lockout": verb, onclick }, words.say(`guard.${verb}`));
  return (
    tags.length > 0 &&
    h(
      "div.stack",
      { key: "lockouts" },
      said.map((each, index) => h("div", { key: tags[index].owner }, each)),
      entity && !config.hide_commands && h("div.row", {}, button),
    )
  );
}
