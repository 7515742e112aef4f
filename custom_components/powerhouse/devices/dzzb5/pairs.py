"""The four bytes that hold both frequencies, or both voltages."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

from ..doubts import Cause
from ..proof import has_a_working_side
from ..reading import Field, Fields, Unexpected, Value, known
from ..restart import is_blank
from ..synchronism import FREQUENCIES, VOLTAGES
from .variants import (
    BINARY,
    FREQUENCIES_SWAPPED,
    LOW_BYTE_FIRST,
    ONE_SIDE,
    PADDED_SIDE,
    VOLTAGES_SWAPPED,
)

type Variants = frozenset[str]

USUAL: Final[Variants] = frozenset()
_FORMATS: Final = tuple(map(frozenset, ((LOW_BYTE_FIRST,), (BINARY,), (BINARY, LOW_BYTE_FIRST))))
_DIGITS: Final = (range(10), range(0x30, 0x3A))
"""As numbers, or as ASCII characters."""


def _has_one_digit_per_byte(data: bytes) -> bool:
    return any(all(byte in digits for byte in data) for digits in _DIGITS)


@dataclass(frozen=True, slots=True)
class Pair:
    """The system side's value, then the incoming side's, in two BCD bytes each."""

    keys: tuple[str, str]
    step: float
    high: int
    swapped_by: str

    def decode(self, data: bytes, variants: Variants = USUAL) -> Fields:
        """Read the sides that such a device sends."""
        for key, variant in zip(self.keys, ONE_SIDE, strict=True):
            if variant in variants:
                digits = "".join(str(byte & 0x0F) for byte in data)
                return {key: self._value(digits if _has_one_digit_per_byte(data) else "", data)}
        for key, variant in zip(self.keys, PADDED_SIDE, strict=True):
            if variant in variants:
                return {key: self._side(data[:2], variants)}
        keys = self.keys[::-1] if self.swapped_by in variants else self.keys
        sides = zip(keys, (data[:2], data[2:]), strict=True)
        return {key: self._side(side, variants) for key, side in sides}

    def _side(self, data: bytes, variants: Variants) -> Field:
        ordered = data[::-1] if LOW_BYTE_FIRST in variants else data
        digits = str(int.from_bytes(ordered)) if BINARY in variants else ordered.hex()
        return self._value(digits, data)

    def _value(self, digits: str, data: bytes) -> Field:
        if digits.isdecimal() and int(digits) <= self.high:
            return round(int(digits) * self.step, 2)
        return Unexpected(data.hex(" ").upper())


FREQUENCY: Final = Pair(FREQUENCIES, 0.01, 9999, FREQUENCIES_SWAPPED)
# Two frequencies that were read as voltages would be about 500 V each.
VOLTAGE: Final = Pair(VOLTAGES, 0.1, 2500, VOLTAGES_SWAPPED)


def read_both(frequencies: bytes, voltages: bytes, variants: Variants) -> dict[str, Value]:
    """Return the measurements of a device with these variants."""
    return known({**FREQUENCY.decode(frequencies, variants), **VOLTAGE.decode(voltages, variants)})


def candidates(protocol: str | None, voltages: bytes) -> Iterator[Variants]:
    """Yield each way to read the two pairs. Protocol II's example settles the frequencies."""
    orders = [USUAL, frozenset({VOLTAGES_SWAPPED})]
    if protocol != "vendor":
        yield from orders
        return
    orders += [order | {FREQUENCIES_SWAPPED} for order in orders]
    yield from (numbers | order for numbers in (USUAL, *_FORMATS) for order in orders)
    # Zeros would pass for whichever side is dead.
    if any(byte & 0x0F for byte in voltages):
        yield from (frozenset({variant}) for variant in ONE_SIDE)
    if any(voltages[:2]) and is_blank(voltages[2:]):
        yield from (frozenset({variant}) for variant in PADDED_SIDE)


def other_format(frequencies: bytes, voltages: bytes) -> Cause | None:
    """Return the sign that protocol I's numbers may have another format than the usual one."""
    if any(frequencies) and _has_one_digit_per_byte(frequencies + voltages):
        return Cause.ONE_DIGIT_PER_BYTE
    others = (read_both(frequencies, voltages, numbers) for numbers in _FORMATS)
    return Cause.NUMBER_FORMAT if any(map(has_a_working_side, others)) else None
