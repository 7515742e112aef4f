"""Holding back a doubtful value until another read agrees."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Final

from .reading import Field, Fields

STRIDE: Final = 10
"""A second jump that ends this many tolerances from the first is a plant on the move."""


@dataclass(frozen=True, slots=True)
class Sample:
    """One reply."""

    frame: bytes
    values: Fields
    asked_at: float


class Sieve:
    """Passes a value that is close to the last one, or that several reads in a row give."""

    def __init__(self, tolerances: Mapping[str, float], *, blind: bool = False) -> None:
        """Keys with no tolerance must be equal. A `blind` checksum cannot see bit 0."""
        self._tolerances = tolerances
        self._blind = blind
        self.held: Sample | None = None
        self.sure_since = -inf
        """The held values rest on no request that left before this."""
        self._last: Sample | None = None
        self._run = 0

    def clear(self) -> None:
        """Hold nothing."""
        self.held = self._last = None
        self.sure_since = -inf

    def offer(self, sample: Sample, needed: int) -> bool:
        """Return whether to believe the sample, where a change takes `needed` reads."""
        last, self._last = self._last, sample
        if needed == 1:
            self._run, self.sure_since = 1, sample.asked_at
        else:
            jumped = self.held is not None and last is not self.held
            stride = STRIDE if jumped and not self._blind else 1
            self._run = self._run + 1 if last and self._agree(last, sample, stride) else 1
            if self._run < needed and not (self.held and self._agree(self.held, sample)):
                return False
            if last and self._run > 1:
                self.sure_since = last.asked_at
        self.held = sample
        return True

    def _agree(self, one: Sample, other: Sample, stride: int = 1) -> bool:
        if one.values == other.values:
            return True
        if self._blind and all(a ^ b < 2 for a, b in zip(one.frame, other.frame, strict=True)):
            return False
        return all(
            _is_close(value, other.values[key], stride * self._tolerances.get(key, 0))
            for key, value in one.values.items()
        )


def _is_close(one: Field, other: Field, tolerance: float) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return abs(one - other) <= tolerance
    return one == other
