"""The six words of the run state, and finding out how a device encodes them."""

import struct
from dataclasses import dataclass, replace
from math import inf
from typing import TYPE_CHECKING, Final

from ..frames import measure
from ..proof import WORKING_HERTZ
from ..reading import Field, Fields, Unexpected, Values, known, number
from ..synchronism import FREQUENCIES, LIVE_ABOVE, MEASURED, VOLTAGES

if TYPE_CHECKING:
    from ..driver import Driver

ANGLES: Final = ("phase_angle", "lead_angle")
FINE_STEP: Final = 0.018
COARSE_STEP: Final = 0.1
_USUAL_LEAD_TIME: Final = 0.3
_VOTES: Final = 3
_CLEAR_LEAD: Final = (5, 180)
_CLEAR_TURN: Final = (8, 90)
"""Degrees between two frames. Less is noise, and more could be a turn the other way."""
_LONGEST_GAP: Final = 1.5


@dataclass(frozen=True, slots=True)
class Encoding:
    """How the words are written."""

    high_byte_first: bool
    degrees_per_step: float
    angle_reversed: bool = False
    system_first: bool = False


def _wrapped(degrees: float) -> float:
    return degrees if abs(degrees) <= 180 else (degrees + 180) % 360 - 180


def _signed(word: int, step: float) -> tuple[float, float]:
    """Read a word as sign and magnitude, and as two's complement."""
    if word < 0x8000:
        return word * step, word * step
    return (0x8000 - word) * step, (word - 0x10000) * step


def _phase_angle(word: int, encoding: Encoding) -> Field:
    # Within these ranges no word has two meanings.
    usual, complement = _signed(word, encoding.degrees_per_step)
    if abs(usual) > 360 and abs(complement) > 180:
        return Unexpected(f"{word:04X}")
    degrees = _wrapped(usual if abs(usual) <= 360 else complement)
    return round(-degrees if encoding.angle_reversed else degrees, 2) + 0.0


def _slip(values: Values) -> float:
    system, incoming = (number(values, key) or 0 for key in FREQUENCIES)
    return incoming - system if system and incoming else 0


def read(record: bytes, encoding: Encoding, lead_time: float | None = None) -> dict[str, Field]:
    """Read the words. The lead time, in seconds, tells which sign format the lead angle has."""
    words = struct.unpack_from(">6H" if encoding.high_byte_first else "<6H", record)
    order = 1 if encoding.system_first else -1
    fields = {
        key: measure(word, 0, highest, step)
        for keys, pair, highest, step in (
            (FREQUENCIES, words[:2], 15000, 0.01),
            (VOLTAGES, words[2:4], 3000, 0.1),
        )
        for key, word in zip(keys, pair[::order], strict=True)
    }
    expected = 360 * abs(_slip(known(fields))) * (lead_time or _USUAL_LEAD_TIME)
    leads = _signed(words[5], encoding.degrees_per_step)
    lead = min(leads, key=lambda each: abs(abs(each) - expected))
    return {
        **fields,
        "phase_angle": _phase_angle(words[4], encoding),
        "lead_angle": round(lead, 2) + 0.0,
    }


def _is_possible(fields: Fields) -> bool:
    return not any(isinstance(fields[key], Unexpected) for key in MEASURED)


def _working_sides(values: Values) -> int:
    low, high = WORKING_HERTZ
    return sum(
        (number(values, volts) or 0) > LIVE_ABOVE and low <= (number(values, hertz) or 0) <= high
        for volts, hertz in zip(VOLTAGES, FREQUENCIES, strict=True)
    )


def _is_convincing(fields: Fields) -> bool:
    return _is_possible(fields) and _working_sides(known(fields)) > 0


class Detector:
    """Finds the byte order, the angles' scale and the phase angle's sign, and remembers them."""

    def __init__(self, driver: Driver, usual: Encoding) -> None:
        self._driver, self._usual = driver, usual
        self._votes = {"degrees_per_step": 0, "angle_reversed": 0}
        self._last_angle = (0.0, -inf)

    def _key(self, name: str) -> str:
        return f"{self._driver.protocol} {name}"

    @property
    def _encoding(self) -> Encoding:
        usual, found = self._usual, self._driver.remembered
        step = found.get(self._key("degrees_per_step"))
        return Encoding(
            bool(found.get(self._key("high_byte_first"), usual.high_byte_first)),
            step if isinstance(step, float) else usual.degrees_per_step,
            bool(found.get(self._key("angle_reversed"))),
            "system_first" in self._driver.profile.variants,
        )

    def read(self, record: bytes, lead_time: float | None, at: float) -> dict[str, Field]:
        """Read the words. The angles are missing while their encoding is in doubt."""
        self._find_byte_order(record)
        values = known(read(record, self._encoding, lead_time))
        if _working_sides(values) == len(VOLTAGES):
            self._find_scale(values, lead_time)
            self._find_sign(values, at)
        else:
            self._votes = dict.fromkeys(self._votes, 0)
        in_doubt = dict.fromkeys(ANGLES) if any(self._votes.values()) else {}
        return {**read(record, self._encoding, lead_time), **in_doubt}

    def _find_byte_order(self, record: bytes) -> None:
        ours, found, key = self._encoding, self._driver.remembered, self._key("high_byte_first")
        fields = read(record, ours)
        if key in found and _is_possible(fields):
            return
        other = replace(ours, high_byte_first=not ours.high_byte_first)
        fits, other_fits = _is_convincing(fields), _is_convincing(read(record, other))
        if fits != other_fits:
            found[key] = (ours if fits else other).high_byte_first

    def _find_scale(self, values: Values, lead_time: float | None) -> None:
        """Compare the lead angle with what the slip turns in the lead time."""
        step = self._encoding.degrees_per_step
        other = FINE_STEP if step == COARSE_STEP else COARSE_STEP
        expected = 360 * abs(_slip(values)) * (lead_time or 0)
        lead = abs(number(values, "lead_angle") or 0) * other / step
        is_clear = _CLEAR_LEAD[0] <= expected <= _CLEAR_LEAD[1]
        self._vote("degrees_per_step", other, is_for=is_clear and abs(lead / expected - 1) < 0.25)

    def _find_sign(self, values: Values, at: float) -> None:
        """Expect the phase angle to rise while the incoming side is the faster one."""
        if (angle := number(values, "phase_angle")) is None:
            return
        (before, then), is_reversed = self._last_angle, self._encoding.angle_reversed
        expected = 360 * _slip(values) * (at - then) if at - then < _LONGEST_GAP else 0
        if not expected or abs(expected) >= _CLEAR_TURN[0]:
            self._last_angle = (angle, at)
        elif not self._votes["degrees_per_step"]:
            return
        is_clear = _CLEAR_TURN[0] <= abs(expected) <= _CLEAR_TURN[1]
        is_against = is_clear and -2 < _wrapped(angle - before) / expected < -0.5
        is_for = is_against and not self._votes["degrees_per_step"]
        self._vote("angle_reversed", not is_reversed, is_for=is_for)

    def _vote(self, name: str, other: float | bool, *, is_for: bool) -> None:
        self._votes[name] = self._votes[name] + 1 if is_for else 0
        if self._votes[name] >= _VOTES:
            self._driver.remembered[self._key(name)] = other
            self._votes[name], self._last_angle = 0, (0.0, -inf)
