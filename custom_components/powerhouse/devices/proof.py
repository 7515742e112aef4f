"""Whether a synchronizer's voltages and frequencies are proven to be what we take them for."""

from collections.abc import Iterator
from enum import StrEnum
from math import inf
from typing import Final, NamedTuple

from .checks import Check, all_met
from .doubts import Cause, Doubt
from .driver import Driver
from .reading import Value, Values, flag, number
from .restart import SETTLES_FOR, Restart
from .synchronism import FREQUENCIES, MEASURED, VOLTAGES, dead_below, dead_bus_checks, live_above

LASTING: Final = 3.0
"""A voltage and its frequency are not measured at one instant, so they may disagree briefly."""
WORKING_HERTZ: Final = (45, 65)
POSSIBLE_HERTZ: Final = (20, 100)
"""No machine gives its working voltage outside this range."""
DISAGREEMENTS: Final = (
    Cause.VOLTAGE_WITHOUT_FREQUENCY,
    Cause.SIDES_CROSSED,
    Cause.ONE_DIGIT_PER_BYTE,
    Cause.NUMBER_FORMAT,
    Cause.FLAGS_DISAGREE,
)
"""Each is also the cause of a refused command."""
MAY_NOT_BE_MEASURING: Final = "may_not_be_measuring"
_MOST_OVER_LIVE: Final = 1.75
"""A working voltage is below 140 % of rated."""


class _Known(StrEnum):
    """What the device has shown before."""

    PROVEN = "proven"
    CROSSED = "crossed"


class _Side(NamedTuple):
    works: bool
    """It is live at a plausible frequency."""
    lacks_frequency: bool
    is_dead: bool
    hums: bool


def _side(values: Values, volts: float | None, hertz: float | None) -> _Side:
    if volts is None or hertz is None:
        return _Side(works=False, lacks_frequency=False, is_dead=False, hums=False)
    live, dead = live_above(values), volts < dead_below(values)
    is_working = WORKING_HERTZ[0] <= hertz <= WORKING_HERTZ[1]
    return _Side(
        works=is_working and live < volts < live * _MOST_OVER_LIVE,
        lacks_frequency=volts > live and not POSSIBLE_HERTZ[0] <= hertz <= POSSIBLE_HERTZ[1],
        is_dead=dead,
        hums=dead and is_working,
    )


def _readings(values: Values) -> list[tuple[float | None, float | None]]:
    sides = zip(VOLTAGES, FREQUENCIES, strict=True)
    return [(number(values, volts), number(values, hertz)) for volts, hertz in sides]


def has_a_working_side(values: Values) -> bool:
    """Whether a side is live at a plausible frequency."""
    return any(_side(values, *each).works for each in _readings(values))


def figures(values: Values) -> str:
    """Return the system side's voltage and frequency, then the incoming side's."""

    def text(value: float | None, digits: int) -> str:
        return "—" if value is None else f"{value:.{digits}f}"

    return " / ".join(f"{text(v, 1)} V, {text(hz, 2)} Hz" for v, hz in _readings(values))


class Proof:
    """Proven by the first-contact check, or by a side that has been live at its frequency."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._low_since: dict[str, float] = {}
        self._since = inf
        self.doubt: Doubt | None = None

    @property
    def _subject(self) -> str:
        """Name what is proven. Another address or variant must be proven again."""
        driver = self._driver
        return " ".join(
            [str(driver.protocol), str(driver.address), *sorted(driver.profile.variants)]
        )

    @property
    def _known(self) -> Value:
        remembered = self._driver.remembered
        return remembered.get("proof") if remembered.get("proof_of") == self._subject else None

    @property
    def holds(self) -> bool:
        """Whether the readings have been proven, now or earlier."""
        return self.has_read_live and not self._driver.profile.contradicted

    @property
    def has_read_live(self) -> bool:
        """Whether the readings have made sense, whatever a later check of the panel said."""
        return self._driver.profile.passed or self._known == _Known.PROVEN

    def without_early_zeros(self, values: Values, restart: Restart, now: float) -> dict[str, Value]:
        """Hide a side that has read as dead only since the device came back."""
        hidden: list[str] = []
        reads_nothing = self.holds and all(number(values, key) == 0 for key in VOLTAGES)
        is_early = restart.may_read_low(now) or (reads_nothing and restart.is_new(now))
        for volts_key, hertz_key in zip(VOLTAGES, FREQUENCIES, strict=True):
            volts = number(values, volts_key)
            if volts is None or volts >= dead_below(values):
                self._low_since.pop(volts_key, None)
                continue
            since = self._low_since.setdefault(volts_key, now if is_early else -inf)
            if is_early and now - since < SETTLES_FOR:
                hidden += (volts_key, hertz_key)
        return {**values, **dict.fromkeys(hidden), "zeros_doubted": bool(hidden) or None}

    def examine(
        self, values: Values, now: float, found: Cause | None = None, *, can_prove: bool = True
    ) -> dict[str, Value]:
        """Return the values, without any that disagree. `found` is what the model has noticed."""
        sides = [_side(values, *each) for each in _readings(values)]
        if not found and any(side.lacks_frequency for side in sides):
            is_crossed = any(side.hums for side in sides)
            found = Cause.SIDES_CROSSED if is_crossed else Cause.VOLTAGE_WITHOUT_FREQUENCY
        self._since = min(self._since, now) if found else inf
        is_lasting = now - self._since >= LASTING
        if found or (can_prove and None not in (values[key] for key in VOLTAGES)):
            self._learn(sides, found, is_lasting=is_lasting)
        if self._known == _Known.CROSSED and not self._driver.profile.passed:
            found = Cause.SIDES_CROSSED
        hides = found and (is_lasting or not self.has_read_live or found is Cause.SIDES_CROSSED)
        has_figures = any(number(values, key) is not None for key in VOLTAGES)
        text = figures(values) if found or (has_figures and not self.holds) else None
        self.doubt = None
        if found and hides:
            self.doubt = Doubt(found, MEASURED, text or "")
        elif has_figures and not self.holds:
            self.doubt = Doubt(Cause.UNPROVEN, ("dead_bus",), text or "")
        return {
            **values,
            **(dict.fromkeys(MEASURED) if hides else {}),
            "readings_proven": (self.holds and not found) if has_figures else None,
            "disagreement": found.value if found else None,
            "doubted_readings": text,
            "zeros_doubted": values.get("zeros_doubted"),
        }

    def _learn(self, sides: list[_Side], found: Cause | None, *, is_lasting: bool) -> None:
        known = self._known
        if found is Cause.SIDES_CROSSED and is_lasting:
            known = _Known.CROSSED
        elif found and is_lasting and known == _Known.PROVEN:
            known = None
        elif not found and any(side.works for side in sides):
            # Crossed sides agree too, while both are live or the dead one shows hum.
            tells_sides_apart = any(side.is_dead and not side.hums for side in sides)
            if known != _Known.CROSSED or tells_sides_apart:
                known = _Known.PROVEN
        if known != self._known:
            self._driver.remembered.update(proof=known and str(known), proof_of=self._subject)


def agreement_checks(values: Values) -> Iterator[Check]:
    """Yield what disagrees, if anything does."""
    if isinstance(cause := values["disagreement"], str):
        yield Check(cause, met=False, values={"readings": values["doubted_readings"]})
    elif values.get("zeros_doubted"):
        yield Check(MAY_NOT_BE_MEASURING, met=False)
    elif any(v is not None and v > live_above(values) and f is None for v, f in _readings(values)):
        yield Check(Cause.VOLTAGE_WITHOUT_FREQUENCY.value, None, {"readings": figures(values)})


def proven_dead_bus_checks(values: Values) -> Iterator[Check]:
    """Yield the conditions under which a low voltage permits a close."""
    about = {"readings": values["doubted_readings"]}
    proven = Check(Cause.UNPROVEN.value, flag(values, "readings_proven"), about)
    voltages, trust = [*dead_bus_checks(values)], [*agreement_checks(values), proven]
    # Voltages that are in doubt are missing, and the message must give the cause of that.
    is_hidden = all_met(voltages) is None and any(check.met is False for check in trust)
    yield from (*trust, *voltages) if is_hidden else (*voltages, *trust)
