"""What follows from a PTQ2000C's run state, parameters and reports."""

from typing import Final

from ..checks import all_met
from ..reading import Reading, Value, Values, all_of, any_of, flag, negate, number
from ..synchronism import DEAD_BELOW, FREQUENCIES, LIVE_ABOVE, VOLTAGES, compare_sides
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
_CLEAR_SLIP: Final = 0.1
_CLEAR_VOLTS: Final = 2.0
_NO_UNDERVOLTAGE: Final = 105


def _status(values: Values) -> str | None:
    if values["close_completed"] is None:
        return "fault" if values["fault"] else None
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


def _is_opposite(state: Value, system: float, incoming: float, margin: float) -> bool:
    return state == ("low" if incoming > system else "high") and abs(incoming - system) > margin


def flags_disagree(raw: Values) -> bool:
    """Whether a flag that is set contradicts the figures. One that is not set proves nothing."""
    for side in ("system", "incoming"):
        if (volts := number(raw, f"{side}_voltage")) is None:
            continue
        if raw[f"fault_{side}_no_pt" if volts > LIVE_ABOVE else f"fault_{side}_overvoltage"]:
            return True
        hertz = number(raw, f"{side}_frequency")
        if volts < DEAD_BELOW and raw["same_frequency"] and not hertz:
            return True
    system, incoming = (number(raw, key) for key in VOLTAGES)
    if system is None or incoming is None:
        return False
    if raw["fault_system_undervoltage"] and system > _NO_UNDERVOLTAGE:
        return True
    if max(system, incoming) < DEAD_BELOW:
        return False
    if _is_opposite(raw["voltage_state"], system, incoming, _CLEAR_VOLTS):
        return True
    system_hz, incoming_hz = (number(raw, key) for key in FREQUENCIES)
    if system_hz is None or incoming_hz is None or min(system, incoming) < DEAD_BELOW:
        return False
    return _is_opposite(raw["frequency_state"], system_hz, incoming_hz, _CLEAR_SLIP)


def _power_angle(raw: Values) -> float | None:
    # A channel that does not use the angle reports 0 for it.
    own = number(raw, "channel_power_angle")
    return number(raw, "line_power_angle") if own == 0 else own


def derive(raw: Values) -> Values:
    """Return the differences, the permissions and the status."""
    values: dict[str, Value] = {**raw, **compare_sides(raw)}
    if _lacks_a_side(raw):
        # The frame still has two words for the angles, and 0° would read as "in phase".
        values.update(phase_angle=None, lead_angle=None)
    if values["dead_bus"] and raw["fault_selector"]:
        # A selector that connects no PT makes a live bus read as dead.
        values["dead_bus"] = None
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
        power_angle=_power_angle(raw),
    )
    values["status"] = _status(values)
    return values
