"""For how long each condition has held, on the clock that does not jump."""

from collections import defaultdict

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from .state_rules import RULES, Rule


class StateTimes:
    """Follows our entities from set-up on, since a script makes a condition only on reaching it."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._since: dict[str, dict[Rule, float]] = {}
        self._rules: defaultdict[tuple[str, str | None], list[Rule]] = defaultdict(list)
        for rule in RULES.values():
            self._rules[rule.domain, rule.key].append(rule)
        hass.bus.async_listen(EVENT_STATE_CHANGED, self._see)

    def seconds(self, entity_id: str, rule: Rule) -> float:
        """Return for how long an entity has passed a rule with no break."""
        now = self._hass.loop.time()
        return now - self._since.get(entity_id, {}).get(rule, now)

    @callback
    def _see(self, event: Event[EventStateChangedData]) -> None:
        entity_id, state = event.data["entity_id"], event.data["new_state"]
        before = self._since.pop(entity_id, {})
        entry = er.async_get(self._hass).async_get(entity_id)
        if state is None or entry is None or entry.platform != DOMAIN:
            return
        if rules := self._rules.get((entry.domain, entry.translation_key)):
            now = self._hass.loop.time()
            self._since[entity_id] = {
                rule: before.get(rule, now) for rule in rules if rule.holds(state)
            }
