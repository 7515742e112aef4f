"""Holding a Y-702's values against each other, and hiding those that stay contradicted."""

from collections.abc import Iterator, Mapping
from typing import Final

from ..doubts import Cause, Doubt
from ..first_contact import Profile
from ..reading import Value, Values, any_of, number
from . import codec, sources
from .sources import LEAST_SUPPLY, LIMITS, PHASES, SINGLE_PHASE, THRESHOLDS, VOLTAGES, Evidence

FLAG_FOLLOWS_WITHIN: Final = 15.0
"""A controller may take this long to flag a source. A close is refused meanwhile too."""
_FIRST_DOUBT_AFTER: Final = 5.0
"""For a source whose flag and voltages have never agreed."""
_NOT_CONNECTED: Final = str(0xFFFF)
_CONTRADICTIONS: Final = (Evidence.ONE_PHASE, Evidence.THRESHOLDS_DIFFER, Evidence.UNFIT)
_AFTER_THE_FIRST: Final = tuple(
    key for block in (codec.NORMAL, codec.STANDBY, *codec.SETTINGS) for key in block.keys[1:]
)


class Agreement:
    """Follows one device for as long as it answers."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._since: dict[str, tuple[Evidence | None, float]] = {}
        self._three_phase: set[str] = set()
        self._has_agreed: set[str] = set()
        self._thresholds: dict[str, Doubt] = {}
        """By source. Such a doubt lasts until they agree, since a dead source shows nothing."""
        self.doubts: list[Doubt] = []

    def examine(self, raw: Values, unexpected: Mapping[str, str], now: float) -> Values:
        """Return what the interlocks need, and `None` for each value that is in doubt."""
        self.doubts = list(_layout_doubts(raw))
        usable = {**raw, **{key: None for doubt in self.doubts for key in doubt.keys}}
        # One odd voltage is one odd field. Several are another scale, or another model.
        is_foreign = (
            sum(unexpected.get(key, _NOT_CONNECTED) != _NOT_CONNECTED for key in VOLTAGES) > 1
        )
        derived: dict[str, Value] = dict.fromkeys(VOLTAGES if is_foreign else ())
        usable |= derived
        for source in PHASES:
            derived |= self._examine_source(usable, source, now)
        self.doubts += self._thresholds.values()
        derived |= {key: None for doubt in self.doubts for key in doubt.keys}
        derived["single_phase"] = SINGLE_PHASE in self._profile.variants
        derived["identified"] = not is_foreign and (self._profile.passed or _has_limits(usable))
        return derived

    def _examine_source(self, values: Values, source: str, now: float) -> Values:
        found = sources.evidence(values, source, self._profile)
        if (number(values, PHASES[source][1]) or 0) >= LEAST_SUPPLY:
            self._three_phase.add(source)
        if found is Evidence.ONE_PHASE and source in self._three_phase:
            found = Evidence.UNFIT
        before, since = self._since.get(source, (None, now))
        self._since[source] = (found, since := since if found is before else now)
        figures = None
        if found is Evidence.AGREES:
            self._thresholds.pop(source, None)
            self._has_agreed.add(source)
        elif found in _CONTRADICTIONS:
            figures = sources.figures(values, source, self._profile)
            # With thresholds that have once fitted, the flag is only late.
            is_late = source in self._has_agreed
            if now - since >= (FLAG_FOLLOWS_WITHIN if is_late else _FIRST_DOUBT_AFTER):
                found = Evidence.UNFIT if is_late else found
                self._doubt(source, found, figures)
        return {f"{source}_evidence": found and found.value, f"{source}_disagreement": figures}

    def _doubt(self, source: str, found: Evidence | None, figures: str) -> None:
        phases = PHASES[source]
        if found is Evidence.THRESHOLDS_DIFFER:
            self._thresholds[source] = Doubt(Cause.FLAGS_DISAGREE, THRESHOLDS, figures)
        elif found is Evidence.ONE_PHASE:
            self.doubts.append(Doubt(Cause.SINGLE_PHASE, phases[1:], figures))
        else:
            self.doubts.append(Doubt(Cause.FLAGS_DISAGREE, (f"{source}_problem",), figures))


def _layout_doubts(raw: Values) -> Iterator[Doubt]:
    for source, keys in LIMITS.items():
        low, high = (number(raw, key) for key in keys)
        if low and high and low >= high:
            # A device that returns every second register gives the two overvoltages as a pair.
            skips = source == "normal" and low == high
            yield Doubt(
                Cause.VALUES_DISAGREE,
                _AFTER_THE_FIRST if skips else keys,
                f"{low:g} V ≥ {high:g} V",
            )


def _has_limits(values: Values) -> bool | None:
    """Whether the thresholds suit a supply, or none is set and a phase reads as a supply."""
    if all(values[key] == 0 for key in THRESHOLDS):
        return any(sources.is_supply(number(values, key)) for key in VOLTAGES)
    pairs = ([number(values, key) for key in keys] for keys in LIMITS.values())
    return any_of(
        *(None if low is None or high is None else high >= LEAST_SUPPLY for low, high in pairs)
    )
