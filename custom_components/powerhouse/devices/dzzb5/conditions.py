"""What a DZZB-5 shows on its lamps and does not report."""

from collections.abc import Iterator
from typing import Final

from ..checks import Check, all_met
from ..proof import proven_dead_bus_checks
from ..reading import Value, Values, all_of, any_of, flag, negate, number
from ..synchronism import (
    DEAD_BELOW,
    FREQUENCIES,
    VOLTAGES,
    both_live,
    compare_sides,
    not_closed,
)

VOLTAGE_RANGE: Final = (80, 120)
FREQUENCY_RANGE: Final = (47, 53)


def _outside(value: float | None, limits: tuple[int, int]) -> bool | None:
    return None if value is None else not limits[0] <= value <= limits[1]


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
    for volts_key, hertz_key in zip(VOLTAGES, FREQUENCIES, strict=True):
        volts = number(values, volts_key)
        dead.append(is_dead := None if volts is None else volts < DEAD_BELOW)
        voltage.append(all_of(negate(is_dead), _outside(volts, VOLTAGE_RANGE)))
        frequency.append(
            all_of(negate(is_dead), _outside(number(values, hertz_key), FREQUENCY_RANGE))
        )
    working = negate(closed)
    faults = {
        "fault_no_pt": all_of(working, any_of(*dead)),
        "fault_voltage": all_of(working, any_of(*voltage)),
        "fault_frequency": all_of(working, any_of(*frequency)),
    }
    fault = any_of(*faults.values())
    may_close = all_of(in_service, working)
    within_limits = all_of(flag(values, "frequency_ok"), flag(values, "voltage_ok"))
    return {
        **values,
        **faults,
        "fault": fault,
        "sync_permitted": all_of(may_close, within_limits, negate(fault)),
        "no_voltage_ready": all_met(no_voltage_checks(values)),
        "synchronizing": all_of(may_close, both_live(values)),
    }
