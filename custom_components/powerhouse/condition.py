"""Named conditions, each on one entity of a device."""

from dataclasses import replace
from datetime import timedelta
from typing import Final

from homeassistant.const import CONF_FOR
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.condition import ATTR_BEHAVIOR, Condition, ConditionConfig

from .history.keys import STATE_TIMES
from .history.state_rules import RULES, Rule
from .internals.conditions import StatesCondition
from .recording.targets import with_key
from .targets import select


def _where(rule: Rule) -> type[Condition]:
    class Named(StatesCondition):
        domain = rule.domain

        def __init__(self, hass: HomeAssistant, config: ConditionConfig) -> None:
            self.hass, self.config = hass, config
            # The base class would measure `for` on the wall clock.
            options = dict(config.options or {})
            self.seconds: float = options.pop(CONF_FOR, timedelta()).total_seconds()
            super().__init__(hass, replace(config, options=options))

        @property
        def needs_polling(self) -> bool:
            return self.seconds > 0

        def entity_filter(self, entities: set[str]) -> set[str]:
            return with_key(self.hass, entities, rule.domain, rule.key)

        def is_valid_state(self, entity_state: State) -> bool:
            times = self.hass.data.get(STATE_TIMES)
            seconds = times.seconds(entity_state.entity_id, rule) if times else 0
            return rule.holds(entity_state) and seconds >= self.seconds

        def states(self) -> list[State]:
            hass, registry = self.hass, er.async_get(self.hass)
            found = select(hass, self.config.target or {}, primary_only=False)
            wanted = self.entity_filter(found.referenced | found.indirectly_referenced)
            states = [state for each in wanted if (state := hass.states.get(each))]
            # A name that is known nowhere may be that of a removed device's entity.
            removed = found.missing_devices or any(
                not registry.async_get(each) and not hass.states.get(each)
                for each in found.referenced
            )
            needs_all = (self.config.options or {})[ATTR_BEHAVIOR] == "all"
            return [] if needs_all and (removed or len(states) < len(wanted)) else states

    return Named


CONDITIONS: Final = {name: _where(rule) for name, rule in RULES.items()}


async def async_get_conditions(hass: HomeAssistant) -> dict[str, type[Condition]]:
    """Return our conditions."""
    return CONDITIONS
