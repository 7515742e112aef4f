"""What a Y-702's flag, voltages and thresholds say about one source."""

from collections.abc import Collection
from enum import StrEnum
from math import inf
from typing import Final

from ..first_contact import Profile
from ..reading import Values, number
from . import codec

SINGLE_PHASE: Final = "single_phase"
OTHER_THRESHOLD_UNIT: Final = "other_threshold_unit"

PHASES: Final = {"normal": codec.NORMAL.keys, "standby": codec.STANDBY.keys}
LIMITS: Final = {name: (f"{name}_undervoltage", f"{name}_overvoltage") for name in PHASES}
VOLTAGES: Final = (*PHASES["normal"], *PHASES["standby"])
THRESHOLDS: Final = (*LIMITS["normal"], *LIMITS["standby"])

LEAST_SUPPLY: Final = 80
"""Volts. No threshold makes a lower phase fit for a load."""
_NO_VOLTAGE: Final = 30
_OWN_LIMITS: Final = (176, 276)
"""In place of thresholds that we cannot use: 220 V less 20 %, and 230 V plus 20 %."""
_MARGIN: Final = 5
"""Volts. The flag and the voltages are not read at the same instant."""


class Evidence(StrEnum):
    """How a source's flag compares with its voltages."""

    AGREES = "agrees"
    FLAGGED = "flagged"
    """The device calls it unfit, for which it may have reasons that we cannot see."""
    ONE_PHASE = "one_phase"
    THRESHOLDS_DIFFER = "thresholds_differ"
    """It is flagged as healthy, and has the voltages of a supply, but not within the thresholds."""
    UNFIT = "unfit"
    """It is flagged as healthy, and a phase has no voltage to speak of."""


def ignored_keys(variants: Collection[str]) -> tuple[str, ...]:
    """Name the values that mean nothing under these options."""
    phases = [key for keys in PHASES.values() for key in keys[1:]]
    return (
        *(phases if SINGLE_PHASE in variants else ()),
        *(THRESHOLDS if OTHER_THRESHOLD_UNIT in variants else ()),
    )


def is_supply(volts: float | None) -> bool:
    """Whether a phase reads as a 220 V or 230 V supply does."""
    return volts is not None and _OWN_LIMITS[0] <= volts <= _OWN_LIMITS[1]


def _volts(values: Values, source: str, profile: Profile) -> list[float | None]:
    keys = PHASES[source]
    return [number(values, key) for key in (keys[:1] if SINGLE_PHASE in profile.variants else keys)]


def _limits(values: Values, source: str, profile: Profile) -> tuple[float, float] | None:
    low, high = (number(values, key) for key in LIMITS[source])
    if low is None or high is None:
        return _OWN_LIMITS if profile.passed else None
    return (low, high or inf) if low or high else _OWN_LIMITS


def evidence(values: Values, source: str, profile: Profile) -> Evidence | None:
    """Compare a source's flag with its voltages and thresholds, if we have them."""
    if (problem := values[f"{source}_problem"]) is not False:
        return Evidence.FLAGGED if problem else None
    phases = _volts(values, source, profile)
    volts = [each for each in phases if each is not None]
    if len(volts) < len(phases):
        return None
    if min(volts) < LEAST_SUPPLY:
        is_one = volts[0] >= LEAST_SUPPLY and max(volts[1:]) < _NO_VOLTAGE
        return Evidence.ONE_PHASE if is_one else Evidence.UNFIT
    if (limits := _limits(values, source, profile)) is None:
        return None
    is_within = limits[0] - _MARGIN <= min(volts) and max(volts) <= limits[1] + _MARGIN
    return Evidence.AGREES if is_within else Evidence.THRESHOLDS_DIFFER


def figures(values: Values, source: str, profile: Profile) -> str:
    """Give a source's voltages, and the limits that they were held against."""
    volts = " / ".join(f"{each:g}" for each in _volts(values, source, profile) if each is not None)
    limits = _limits(values, source, profile)
    return f"{volts} V" + (f" ({limits[0]:g}…{limits[1]:g} V)" if limits else "")
