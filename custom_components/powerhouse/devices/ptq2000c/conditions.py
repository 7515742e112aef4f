"""What follows from a PTQ2000C's run state, parameters and reports."""

from typing import Final

from ..checks import all_met
from ..reading import Reading, Value, Values, all_of, any_of, flag, negate, number
from ..synchronism import DEAD_BELOW, VOLTAGES, compare_sides
from .messages import FAULTS
from .permissions import approval_checks, no_voltage_checks, sync_checks

STATUSES: Final = (
    "closed",
    "close_failed",
    "fault",
    "aborted",
    "power_angle_exceeded",
    "frequency_high",
    "frequency_low",
    "voltage_high",
    "voltage_low",
    "same_frequency",
    "synchronizing",
    "normal",
)
"""The first that holds is the status."""


def _status(values: Values) -> str | None:
    if values["close_completed"] is None:
        return None
    holds = {
        **values,
        "closed": values["close_completed"],
        "aborted": values["attempt"] == "aborted",
        f"frequency_{values['frequency_state']}": True,
        f"voltage_{values['voltage_state']}": True,
        "normal": True,
    }
    return next(status for status in STATUSES if holds.get(status))


def has_closed(reading: Reading) -> bool | None:
    """Go by the report too: an abort can clear the result before the run state is read."""
    return reading.text("attempt") == "closed" or reading.flag("close_completed")


def _lacks_a_side(raw: Values) -> bool:
    volts = (number(raw, key) for key in VOLTAGES)
    is_dead = any(each is not None and each < DEAD_BELOW for each in volts)
    return is_dead or bool(raw["fault_incoming_no_pt"] or raw["fault_system_no_pt"])


def derive(raw: Values) -> Values:
    """Return the differences, the permissions and the status."""
    values: dict[str, Value] = {**raw, **compare_sides(raw)}
    if _lacks_a_side(raw):
        # The frame still has two words for the angles, and 0° would read as "in phase".
        values.update(phase_angle=None, lead_angle=None)
    if raw["channel_mode"] == "line_same_frequency":
        # Such a channel has no slip limit: the device says whether the two sides keep step.
        values.update(slip_limit=None, frequency_ok=flag(raw, "same_frequency"))
    for quantity in ("frequency", "voltage"):
        if raw[f"{quantity}_state"] in {"high", "low"}:
            values[f"{quantity}_ok"] = False

    fault = any_of(*(flag(raw, key) for key in ("controller_fault", *FAULTS)))
    ended = any_of(flag(raw, "close_completed"), flag(raw, "close_failed"))
    started = None if raw["attempt"] is None else raw["attempt"] == "started"
    values.update(fault=fault, synchronizing=all_of(started, negate(ended)))
    values.update(
        sync_permitted=all_met(sync_checks(values)),
        waiting_for_approval=all_met(approval_checks(values)),
        no_voltage_ready=all_met(no_voltage_checks(values)),
        # A channel that does not use the angle reports 0 for it.
        power_angle=number(raw, "channel_power_angle") or number(raw, "line_power_angle"),
    )
    values["status"] = _status(values)
    return values
