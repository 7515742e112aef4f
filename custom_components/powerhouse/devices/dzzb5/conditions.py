"""What a DZZB-5 shows on its lamps and does not report."""

from collections.abc import Iterator, Sequence
from typing import Final

from ..checks import Check, all_met
from ..proof import proven_dead_bus_checks
from ..reading import Value, Values, all_of, any_of, flag, negate, number
from ..synchronism import (
    FREQUENCIES,
    VOLTAGES,
    both_live,
    compare_sides,
    dead_below,
    not_closed,
    volts_at,
)

VOLTAGE_RANGE: Final = (80, 120)
"""Percent of the rated voltage."""
FREQUENCY_RANGE: Final = (47, 53)
_PHASE_VOLTAGES: Final = (52, 64)
"""Within 10 % of 100/√3 V."""


def _outside(value: float | None, limits: Sequence[float]) -> bool | None:
    return None if value is None else not limits[0] <= value <= limits[1]


def suggests_phase_voltage(values: Values) -> bool:
    """Whether the higher side reads as a 100/√3 V input does."""
    highest = max(number(values, key) or 0 for key in VOLTAGES if key in values)
    return _outside(highest, _PHASE_VOLTAGES) is False


def no_voltage_checks(values: Values) -> Iterator[Check]:
    """Yield the conditions of a no-voltage close."""
    yield not_closed(values)
    yield from proven_dead_bus_checks(values)
    yield Check("not_in_service", flag(values, "in_service"))


def derive(raw: Values) -> Values:
    """Return the differences, the permissions and the fault conditions."""
    closed, in_service = flag(raw, "close_completed"), flag(raw, "in_service")
    values: dict[str, Value] = dict(raw)
    if closed:
        # It stops working after a close, so its figures no longer follow the plant.
        values.update(dict.fromkeys((*FREQUENCIES, *VOLTAGES)))
    values.update(compare_sides(values))

    dead, voltage, frequency = [], [], []
    volts_range = [volts_at(values, percent) for percent in VOLTAGE_RANGE]
    for volts_key, hertz_key in zip(VOLTAGES, FREQUENCIES, strict=True):
        volts = number(values, volts_key)
        dead.append(is_dead := None if volts is None else volts < dead_below(values))
        is_outside = None if raw.get("may_be_phase_voltage") else _outside(volts, volts_range)
        voltage.append(all_of(negate(is_dead), is_outside))
        frequency.append(
            all_of(negate(is_dead), _outside(number(values, hertz_key), FREQUENCY_RANGE))
        )
    working = not closed
    faults = {
        "fault_no_pt": all_of(working, any_of(*dead)),
        "fault_voltage": all_of(working, any_of(*voltage)),
        "fault_frequency": all_of(working, any_of(*frequency)),
    }
    fault = any_of(*faults.values())
    may_close = all_of(in_service, negate(closed))
    within_limits = all_of(flag(values, "frequency_ok"), flag(values, "voltage_ok"))
    return {
        **values,
        **faults,
        "fault": fault,
        "sync_permitted": all_of(may_close, within_limits, negate(fault)),
        "no_voltage_ready": all_met(no_voltage_checks(values)),
        "synchronizing": all_of(may_close, both_live(values)),
    }
