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

    def __init__(
        self, tolerances: Mapping[str, float], *, blind: bool = False, drift: float = 0.0
    ) -> None:
        """Keys with no tolerance must be equal. A `blind` checksum cannot see bit 0.

        Where a change must last, values may also differ by the share `drift`.
        """
        self._tolerances, self._drift = tolerances, drift
        self._blind = blind
        self.held: Sample | None = None
        self.sure_since = -inf
        """The held values rest on no request that left before this."""
        self._last: Sample | None = None
        self._run, self._run_since = 0, -inf
        self.jumped = False
        """The held values are the first, or not close to those before them."""

    def clear(self) -> None:
        """Hold nothing."""
        self.held = self._last = None
        self.sure_since = -inf

    def contradict(self, frame: bytes) -> None:
        """Count the agreeing reads anew, unless this surplus reply is the same as the last."""
        if self._last and self._last is not self.held and self._last.frame != frame:
            self._run = 0

    def offer(self, sample: Sample, needed: int, lasting: float = 0.0) -> bool:
        """Return whether to believe the sample.

        A change takes `needed` reads, of which the first and the last left `lasting` apart.
        """
        last, self._last = self._last, sample
        held, drift = self.held, self._drift if lasting else 0.0
        if needed == 1:
            self._run, self._run_since, self.sure_since = 1, sample.asked_at, sample.asked_at
        else:
            jumped = self.held is not None and last is not self.held
            stride = STRIDE if jumped and not self._blind else 1
            self._run = self._run + 1 if last and self._agree(last, sample, stride, drift) else 1
            if self._run == 1:
                self._run_since = sample.asked_at
            is_brief = lasting > 0 and sample.asked_at - self._run_since < lasting
            if (self._run < needed or is_brief) and not (
                held and self._agree(held, sample, 1, drift)
            ):
                return False
            if last and self._run > 1:
                self.sure_since = last.asked_at
        self.held = sample
        self.jumped = held is None or not self._agree(held, sample, 1, self._drift)
        return True

    def _agree(self, one: Sample, other: Sample, stride: int, drift: float) -> bool:
        if one.values == other.values:
            return True
        if self._blind and all(a ^ b < 2 for a, b in zip(one.frame, other.frame, strict=True)):
            return False
        return all(
            _is_close(
                value, other.values[key], stride * self._tolerances.get(key, 0), stride * drift
            )
            for key, value in one.values.items()
        )


def _is_close(one: Field, other: Field, tolerance: float, share: float) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return abs(one - other) <= max(tolerance, share * abs(one))
    return one == other
