"""What follows from the two sides of a breaker, for any synchronizer."""

from collections.abc import Iterator
from typing import Final

from .checks import Check, all_met
from .first_contact import PanelItem
from .reading import Value, Values, flag, negate, number

DEAD_BELOW: Final = 30
LIVE_ABOVE: Final = 80
"""Percent of the rated voltage at the synchronizer's input."""

FREQUENCIES: Final = ("system_frequency", "incoming_frequency")
VOLTAGES: Final = ("system_voltage", "incoming_voltage")
MEASURED: Final = (*FREQUENCIES, *VOLTAGES)
TOLERANCES: Final = {**dict.fromkeys(FREQUENCIES, 0.3), **dict.fromkeys(VOLTAGES, 3.0)}
"""Well under the 1 Hz and 10 V that one unseen bit can add."""
DISPLAYS: Final = (
    PanelItem("system_frequency", "Hz", 0.2),
    PanelItem("incoming_frequency", "Hz", 0.2),
    PanelItem("system_voltage", "V", 2),
    PanelItem("incoming_voltage", "V", 2),
)


def volts_at(values: Values, percent: float) -> float:
    """Return a percentage of the input's rated voltage, which is 100 V unless the values say."""
    rated = values.get("input_voltage")
    return round(percent * rated / 100, 1) if isinstance(rated, float) else percent


def dead_below(values: Values) -> float:
    """Return the voltage below which a side is dead."""
    return volts_at(values, DEAD_BELOW)


def live_above(values: Values) -> float:
    """Return the voltage above which a side is live."""
    return volts_at(values, LIVE_ABOVE)


def both_live(values: Values) -> bool | None:
    """Whether both sides have their working voltage."""
    return all_met(live_checks(values))


def compare_sides(values: Values) -> dict[str, Value]:
    """Return the differences, whether they are within limits, and whether the bus is dead."""
    system_hz, incoming_hz = (number(values, key) for key in FREQUENCIES)
    system, incoming = (number(values, key) for key in VOLTAGES)
    slip = difference = None
    dead = dead_below(values)
    # A side with no signal reads 0 Hz or the hum of its neighbours: no frequency to compare.
    is_dead = any(volts is not None and volts < dead for volts in (system, incoming))
    if system_hz and incoming_hz and not is_dead:
        slip = round(incoming_hz - system_hz, 2)
    if system is not None and incoming is not None and system >= dead:
        difference = round(100 * (incoming - system) / system, 2)
    is_low = None if system is None else system < dead
    return {
        "slip": slip,
        "voltage_difference": difference,
        "frequency_ok": _within(slip, number(values, "slip_limit"), system_hz, incoming_hz),
        "voltage_ok": _within(difference, number(values, "voltage_limit"), system, incoming),
        "dead_bus": None if is_low and not values["readings_proven"] else is_low,
    }


def _within(difference: float | None, limit: float | None, *sides: float | None) -> bool | None:
    if difference is None:
        return None if None in sides else False
    return None if limit is None else abs(difference) <= limit


def dead_bus_checks(values: Values) -> Iterator[Check]:
    """Yield the conditions of a close with no synchronism check."""
    system, incoming = (number(values, key) for key in VOLTAGES)
    dead, live = dead_below(values), live_above(values)
    yield Check(
        "system_not_dead",
        None if system is None else system < dead,
        {"voltage": system, "limit": dead},
    )
    yield Check(
        "incoming_between_limits",
        None if incoming is None else not dead <= incoming <= live,
        {"voltage": incoming, "low": dead, "high": live},
    )


def live_checks(values: Values) -> Iterator[Check]:
    """Yield the conditions of a synchronized close."""
    for code, key in zip(("system_not_live", "incoming_not_live"), VOLTAGES, strict=True):
        volts, live = number(values, key), live_above(values)
        yield Check(
            code, None if volts is None else volts > live, {"voltage": volts, "limit": live}
        )


def not_closed(values: Values) -> Check:
    """Return the condition that the synchronizer has not completed a close."""
    return Check("already_closed", negate(flag(values, "close_completed")))


def shows_a_live_side(shown: Values) -> bool:
    """Whether a panel proves the readings: one side has a voltage, and a frequency with it."""
    sides = zip(VOLTAGES, FREQUENCIES, strict=True)
    return any(
        (number(shown, volts) or 0) > DEAD_BELOW and number(shown, hertz) for volts, hertz in sides
    )
