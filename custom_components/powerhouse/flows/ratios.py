"""Checking a device's PT ratios against the switchboard's meters."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isclose, sqrt
from typing import Any, Final

import probatio

from ..const import CONF_CHANNELS
from ..devices import Model
from ..devices.dzzb5.variants import PHASE_VOLTAGE
from ..devices.reading import Values
from ..devices.synchronism import DEAD_BELOW
from ..entities import TABLES
from ..entities.rows import PrimaryRow
from . import typed
from .errors import FormError
from .fields import TypedText
from .words import Words

TOLERANCE: Final = 0.03
"""More than a switchboard meter's error, and less than the step from 10 kV to 10.5 kV."""
PHASE_VOLTAGE_BELOW: Final = 70
"""Such an input has a phase voltage, while a meter shows the line voltage."""
USUAL_PHASE_VOLTAGES: Final = (52, 64)
KILOVOLTS_BELOW: Final = 45
"""A lower number with no unit is in kV. A higher one could be a secondary voltage."""
USUAL_RATIOS: Final = (3.8, 4, 6.9, 30, 31.5, 60, 63, 100, 105, 110, 138, 157.5, 350)
MOST_SECONDARY: Final = 150
LEAST_PRIMARY: Final = 300


@dataclass(frozen=True, slots=True)
class Side:
    """One PT of a device."""

    row: PrimaryRow
    stored: float | None
    reported: float
    """The voltage that the device reports."""
    secondary: float
    """The voltage at the PT. A PTQ2000C reports 100 V for rated, whatever that is."""
    channel: str | None
    """The channel to which a correction belongs, if not to the whole device."""
    is_phase: bool
    """The input has a phase voltage, so the primary voltage that we show is one too."""

    @property
    def line_voltage(self) -> float:
        """The secondary voltage between two phases, to which a meter's corresponds."""
        return self.secondary * (sqrt(3) if self.is_phase else 1)

    def gives(self, ratio: float, primary: float) -> bool:
        """Whether a meter's voltage is what this ratio makes of ours."""
        factors = (1, sqrt(3)) if self.secondary < PHASE_VOLTAGE_BELOW else (1,)
        ours = self.secondary * ratio
        return any(isclose(ours * each, primary, rel_tol=TOLERANCE) for each in factors)

    def is_primary(self, shown: float) -> bool:
        """Whether a voltage that was given for the panel's is from the PT's other side."""
        if not DEAD_BELOW <= self.reported <= MOST_SECONDARY:
            return False
        ratios = (self.stored,) if self.stored else USUAL_RATIOS
        in_kilovolts = any(self.gives(ratio, shown * 1000) for ratio in ratios)
        return in_kilovolts or shown >= LEAST_PRIMARY


def sides(
    model: Model, data: Mapping[str, Any], values: Values, options: Collection[str] = ()
) -> Iterator[Side]:
    """Yield a device's PTs, from its stored data, its readings and its options."""
    for row in TABLES[model.key].primaries:
        active = values.get("active_channel") if row.per_channel else None
        own = data.get(CONF_CHANNELS, {}).get(str(active), {}).get(row.ratio)
        # Other channels may rest on the device's ratio, and their PTs have not been checked.
        channel = str(active) if active and (own or values.get("multi_channel")) else None
        reported = float(values.get(row.secondary) or 0)
        rated = float(values.get(row.rated) or 0) if row.rated else 100
        secondary = reported * rated / 100
        is_phase = USUAL_PHASE_VOLTAGES[0] <= secondary <= USUAL_PHASE_VOLTAGES[1]
        if PHASE_VOLTAGE in model.panel.options:
            is_phase = PHASE_VOLTAGE in options
        yield Side(row, own or data.get(row.ratio), reported, secondary, channel, is_phase)


def schema(pts: Sequence[Side]) -> probatio.Schema:
    """Return the fields: for each PT, its meter and its ratio."""
    keys = (key for side in pts for key in (side.row.key, side.row.ratio))
    return probatio.Schema({probatio.Optional(key): TypedText() for key in keys})


def _volts(volts: float) -> str:
    return f"{volts / 1000:.4g} kV" if volts >= 1000 else f"{volts:.4g} V"


def note(words: Words, pts: Sequence[Side]) -> str:
    """Return why our primary voltage is not the meter's, if it is not."""
    return words("phase_primary") if any(side.is_phase for side in pts) else ""


def present(words: Words, pts: Sequence[Side]) -> dict[str, str]:
    """Return what is stored now, and what follows from it, for each field's description."""
    texts = {"note": note(words, pts)}
    for side in pts:
        stored = f"{side.stored:g}" if side.stored else words("no_ratio")
        if side.channel:
            stored = words("of_channel", text=stored, channel=side.channel)
        texts[side.row.ratio] = stored
        primary = side.secondary * (side.stored or 0)
        texts[side.row.key] = _volts(primary) if primary else "—"
    return texts


def _ratio(side: Side, answers: Mapping[str, Any]) -> float | None:
    field = side.row.key
    given = typed.ratio(answers, side.row.ratio)
    primary = typed.quantity(answers, field, "V")
    if primary is None or (not primary and side.secondary < DEAD_BELOW):
        return given or side.stored
    if side.secondary < DEAD_BELOW:
        raise FormError("side_dead", field)
    is_ours = isclose(primary, side.reported, rel_tol=TOLERANCE)
    if primary < KILOVOLTS_BELOW and not (is_ours or typed.has_unit(answers, field)):
        primary *= 1000
    if 0 < primary <= MOST_SECONDARY:
        raise FormError("secondary_voltage", field)
    if (known := given or side.stored) and side.gives(known, primary):
        return known
    measured = float(f"{primary / side.line_voltage:.3g}")
    if not 1 <= measured <= typed.MOST_RATIO:
        raise FormError("bad_meter", field, secondary=_volts(side.secondary))
    if given:
        raise FormError("ratio_differs", field, measured=f"{measured:g}", given=f"{given:g}")
    return measured


def read(pts: Sequence[Side], answers: Mapping[str, Any]) -> dict[Side, float]:
    """Return the ratio of each PT that has one. Empty fields keep the stored ratio."""
    return {side: ratio for side in pts if (ratio := _ratio(side, answers))}


def changes(data: Mapping[str, Any], ratios: Mapping[Side, float]) -> dict[str, Any]:
    """Return the part of a device's data that these ratios change."""
    changed: dict[str, Any] = {}
    for side, ratio in ratios.items():
        if ratio == side.stored:
            continue
        if side.channel is None:
            changed[side.row.ratio] = ratio
            continue
        channels = changed.setdefault(CONF_CHANNELS, dict(data.get(CONF_CHANNELS, {})))
        channels[side.channel] = {**channels.get(side.channel, {}), side.row.ratio: ratio}
    return changed
