"""The figures of one synchronization."""

from typing import Any, Final

from ...devices.reading import Reading

LEAD_TIME_STEP: Final = 10
_FIGURES: Final = (
    "slip",
    "slip_limit",
    "system_frequency",
    "incoming_frequency",
    "system_voltage",
    "incoming_voltage",
    "voltage_difference",
    "voltage_limit",
    "phase_angle",
    "lead_angle",
    "lead_time",
)
ESTIMATES: Final = ("breaker_time", "estimated_closing_error", "suggested_lead_time")


def figures(before: Reading | None, close: Reading) -> dict[str, Any]:
    """Return what the device last showed before a close, and how long before."""
    values = before.values if before else {}
    measured_at = before and before.measured_at
    generator = values.get("channel_mode") == "generator"
    return {
        **{key: values.get(key) for key in _FIGURES},
        **dict.fromkeys(ESTIMATES),
        "angle_limit": values.get("generator_angle_limit" if generator else "power_angle"),
        "slip_ok": values.get("frequency_ok"),
        "voltage_ok": values.get("voltage_ok"),
        "no_voltage": values.get("dead_bus") is True,
        "reading_age": round(close.at - measured_at, 2) if measured_at else None,
    }


def estimates(breaker_time: float, slip: float | None, lead_time: float | None) -> dict[str, Any]:
    """Return what follows from a measured breaker time. Times are in milliseconds."""
    error = None
    if slip is not None and lead_time is not None:
        error = round(360 * slip * (breaker_time - lead_time) / 1000, 1) + 0.0
    return dict(zip(ESTIMATES, (breaker_time, error, right_lead_time(breaker_time)), strict=True))


def right_lead_time(breaker_time: float) -> int:
    """Return the setting nearest to a breaker's closing time."""
    return LEAD_TIME_STEP * int(breaker_time / LEAD_TIME_STEP + 0.5)
