"""What follows from the two sides of a breaker, for any synchronizer."""

from collections.abc import Iterator
from typing import Final

from .checks import Check, all_met
from .reading import Value, Values, flag, negate, number

DEAD_BELOW: Final = 30
LIVE_ABOVE: Final = 80
"""Volts at the synchronizer's input, where 100 is rated."""

FREQUENCIES: Final = ("system_frequency", "incoming_frequency")
VOLTAGES: Final = ("system_voltage", "incoming_voltage")
TOLERANCES: Final = {**dict.fromkeys(FREQUENCIES, 0.3), **dict.fromkeys(VOLTAGES, 3.0)}
"""Well under the 1 Hz and 10 V that one unseen bit can add."""


def both_live(values: Values) -> bool | None:
    """Whether both sides have their working voltage."""
    return all_met(live_checks(values))


def compare_sides(values: Values) -> dict[str, Value]:
    """Return the differences, whether they are within limits, and whether the bus is dead."""
    system_hz, incoming_hz = (number(values, key) for key in FREQUENCIES)
    system, incoming = (number(values, key) for key in VOLTAGES)
    slip = difference = None
    # A side with no signal reads 0 Hz or the hum of its neighbours: no frequency to compare.
    is_dead = any(volts is not None and volts < DEAD_BELOW for volts in (system, incoming))
    if system_hz and incoming_hz and not is_dead:
        slip = round(incoming_hz - system_hz, 2)
    if system is not None and incoming is not None and system >= DEAD_BELOW:
        difference = round(100 * (incoming - system) / system, 2)
    return {
        "slip": slip,
        "voltage_difference": difference,
        "frequency_ok": _within(slip, number(values, "slip_limit"), system_hz, incoming_hz),
        "voltage_ok": _within(difference, number(values, "voltage_limit"), system, incoming),
        "dead_bus": None if system is None else system < DEAD_BELOW,
    }


def _within(difference: float | None, limit: float | None, *sides: float | None) -> bool | None:
    if difference is None:
        return None if None in sides else False
    return None if limit is None else abs(difference) <= limit


def dead_bus_checks(values: Values) -> Iterator[Check]:
    """Yield the conditions of a close with no synchronism check."""
    system, incoming = (number(values, key) for key in VOLTAGES)
    yield Check(
        "system_not_dead",
        None if system is None else system < DEAD_BELOW,
        {"voltage": system, "limit": DEAD_BELOW},
    )
    yield Check(
        "incoming_between_limits",
        None if incoming is None else not DEAD_BELOW <= incoming <= LIVE_ABOVE,
        {"voltage": incoming, "low": DEAD_BELOW, "high": LIVE_ABOVE},
    )


def live_checks(values: Values) -> Iterator[Check]:
    """Yield the conditions of a synchronized close."""
    for code, key in zip(("system_not_live", "incoming_not_live"), VOLTAGES, strict=True):
        volts = number(values, key)
        met = None if volts is None else volts > LIVE_ABOVE
        yield Check(code, met, {"voltage": volts, "limit": LIVE_ABOVE})


def not_closed(values: Values) -> Check:
    """Return the condition that the synchronizer has not completed a close."""
    return Check("already_closed", negate(flag(values, "close_completed")))
