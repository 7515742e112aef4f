"""What each named condition asks of one entity's state."""

from collections.abc import Callable, Mapping
from typing import Final, NamedTuple

from homeassistant.const import STATE_OFF, STATE_ON, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import State

from ..station.records.speed import LOWEST_OVERSPEED, RATED, RUNNING


class Rule(NamedTuple):
    """A test for our entities of one domain and key."""

    domain: str
    key: str
    test: Callable[[str], bool]

    def holds(self, state: State) -> bool:
        """Whether a state passes. That of a silent device does not."""
        return state.state not in {STATE_UNAVAILABLE, STATE_UNKNOWN} and self.test(state.state)


def _is(domain: str, key: str, wanted: str) -> Rule:
    return Rule(domain, key, lambda state: state == wanted)


def _speed(low: float, high: float = float("inf")) -> Rule:
    return Rule("sensor", "speed_percent", lambda state: low <= float(state) < high)


RULES: Final[Mapping[str, Rule]] = {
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
