"""Named conditions, each on one entity of a device."""

from collections.abc import Callable
from typing import Final

from homeassistant.const import STATE_OFF, STATE_ON, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.condition import ATTR_BEHAVIOR, Condition, ConditionConfig

from .internals.conditions import StatesCondition
from .recording.targets import with_key
from .station.records.speed import LOWEST_OVERSPEED, RATED, RUNNING
from .targets import select


def _where(entity_domain: str, key: str, holds: Callable[[str], bool]) -> type[Condition]:
    class Named(StatesCondition):
        domain = entity_domain

        def __init__(self, hass: HomeAssistant, config: ConditionConfig) -> None:
            self.hass, self.config = hass, config
            super().__init__(hass, config)

        def entity_filter(self, entities: set[str]) -> set[str]:
            return with_key(self.hass, entities, self.domain, key)

        def is_valid_state(self, entity_state: State) -> bool:
            state = entity_state.state
            return state not in {STATE_UNAVAILABLE, STATE_UNKNOWN} and holds(state)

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


def _is(domain: str, key: str, wanted: str) -> type[Condition]:
    return _where(domain, key, lambda state: state == wanted)


def _speed(low: float, high: float = float("inf")) -> type[Condition]:
    return _where("sensor", "speed_percent", lambda state: low <= float(state) < high)


CONDITIONS: Final[dict[str, type[Condition]]] = {
    "is_on_normal": _is("sensor", "source", "normal"),
    "is_on_standby": _is("sensor", "source", "standby"),
    "is_automatic": _is("switch", "automatic", STATE_ON),
    "is_normal_healthy": _is("binary_sensor", "normal_problem", STATE_OFF),
    "is_standby_healthy": _is("binary_sensor", "standby_problem", STATE_OFF),
    "is_sync_permitted": _is("binary_sensor", "sync_permitted", STATE_ON),
    "is_no_voltage_ready": _is("binary_sensor", "no_voltage_ready", STATE_ON),
    "is_running": _speed(RUNNING[1]),
    "is_at_rated_speed": _speed(RATED[1], LOWEST_OVERSPEED),
    "is_stopped": _speed(0, RUNNING[0]),
    "is_locked_out": _is("switch", "lockout", STATE_ON),
}


async def async_get_conditions(hass: HomeAssistant) -> dict[str, type[Condition]]:
    """Return our conditions."""
    return CONDITIONS
