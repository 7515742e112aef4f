"""Whether an NHR-3800's frequency, speed and percentage agree, given its rated values."""

from collections.abc import Collection, Iterable
from typing import Final

from ..reading import Fields, Values, number
from .registers import RELAYS

KEYS: Final = ("frequency", "speed", "speed_percent")
SCALES: Final = {"frequency_in_tenths": "frequency", "voltage_in_volts": "voltage"}
"""By variant, the quantity whose counts are ten times as large as the manual's."""
_FACTOR: Final = 1.5
"""The figures may be averaged differently, and so differ while the speed changes."""
_NEAR_REST: Final = 2.0
_LOW_VOLTAGE: Final = 30.0
_LEAST_VOLTAGE: Final = 0.5
"""A panel cannot tell a lower voltage from ten times as much."""


def with_peaks(keys: Iterable[str]) -> tuple[str, ...]:
    """Add each quantity's peak, which has the same scale."""
    return tuple(each for key in keys for each in (key, f"peak_{key}"))


def rescale(fields: Fields, variants: Collection[str]) -> Fields:
    """Apply the scales that the first-contact check found."""
    keys = with_peaks(key for name, key in SCALES.items() if name in variants)
    return {
        key: round(10 * each, 1) if key in keys and isinstance(each, float) else each
        for key, each in fields.items()
    }


def possible_scales(live: Values) -> list[str]:
    """Name the scales worth comparing. Not every panel shows the voltage."""
    voltage = live.get("voltage")
    is_low = isinstance(voltage, float) and _LEAST_VOLTAGE <= voltage < _LOW_VOLTAGE
    return [name for name, key in SCALES.items() if key != "voltage" or is_low]


def _percent(value: float | None, rated: float | None) -> float | None:
    return 100 * value / rated if value is not None and rated else None


def _agree(one: float | None, *others: float | None) -> bool | None:
    """Whether a percentage is near any of the others."""
    if one is None or not (known := [each for each in others if each is not None]):
        return None
    return any(max(one, each) <= _FACTOR * min(one, each) + _NEAR_REST for each in known)


def _is_shown_by_relay(values: Values, percent: float) -> bool:
    return any(
        values[f"relay_{n}"]
        and values[f"relay_{n}_direction"] == "rising"
        and 100 < (number(values, f"relay_{n}_threshold") or 0) <= percent
        for n in RELAYS
    )


def disagreeing(values: Values) -> tuple[str, ...]:
    """Name the figures that contradict another, and agree with none."""
    frequency, speed, percent = (number(values, key) for key in KEYS)
    rated = number(values, "rated_frequency")
    by_frequency = _percent(frequency, rated)
    by_speed = _percent(speed, number(values, "rated_speed"))
    by_wheel = (
        _percent(speed, 60 * rated / count)
        for key in ("pole_pairs", "pulses_per_revolution")
        if rated and (count := number(values, key))
    )
    pairs = {
        ("frequency", "speed_percent"): _agree(by_frequency, percent),
        ("speed", "speed_percent"): _agree(by_speed, percent),
        ("frequency", "speed"): _agree(by_frequency, by_speed, *by_wheel),
    }
    if frequency == 0:
        # A frequency that is taken from the PT is zero until the unit is excited.
        pairs = {pair: agree for pair, agree in pairs.items() if agree or "frequency" not in pair}
    agreed = {key for pair, agree in pairs.items() if agree for key in pair}
    contradicted = {key for pair, agree in pairs.items() if agree is False for key in pair} - agreed
    if percent and "speed_percent" in contradicted and _is_shown_by_relay(values, percent):
        contradicted.remove("speed_percent")
    return tuple(key for key in KEYS if key in contradicted)


def figures(values: Values) -> str:
    """Give each figure beside its rated value."""
    shown = {key: "?" if value is None else value for key, value in values.items()}
    return (
        "{frequency} Hz / {rated_frequency} Hz, {speed} r/min / {rated_speed} r/min, "
        "{speed_percent} %"
    ).format_map(shown)
