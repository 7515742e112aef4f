"""Telling a line that repeats our replies from another master that reads what we read."""

from collections import deque
from collections.abc import Collection
from itertools import pairwise
from typing import Final

from .request import Form

_ORIGINALS_KEPT: Final = 256
_REPEATED_WITHIN: Final = 5.0
_COPIES_KEPT: Final = 64
_COPIES_COUNT_FOR: Final = 250.0
_LEAST_COPIES: Final = 3
_LEAST_SHARE: Final = 0.05
_ROUND_GAP: Final = 0.5
"""Copies that are closer together belong to one round of polls."""
_PERIOD_TOLERANCE: Final = 0.2
"""Its requests may wait for ours."""
_RUN: Final = 5
_EVEN_PACE: Final = 1.3
_BY_CHANCE: Final = 3e-5
_SUSPECT_BY_CHANCE: Final = 1e-3
_MOST_SPREAD: Final = 0.05
"""Of the period."""


class Copies:
    """A faulty line repeats any reply, at any time. A master asks for the same ones, on time."""

    def __init__(self) -> None:
        """Start with nothing heard."""
        self._originals: deque[tuple[float, bytes, Form]] = deque(maxlen=_ORIGINALS_KEPT)
        self._copies: deque[tuple[float, Form]] = deque(maxlen=_COPIES_KEPT)

    @property
    def forms(self) -> set[Form]:
        """The forms of the recent copies."""
        return {form for _, form in self._copies}

    def note_original(self, reply: bytes, form: Form, at: float) -> None:
        """Keep a reply to a request of ours."""
        self._originals.append((at, reply, form))

    def age_of_original(self, frame: bytes, at: float) -> float | None:
        """Return how long ago we had the same bytes as a reply, if that was lately."""
        for then, reply, _ in reversed(self._originals):
            if at - then > _REPEATED_WITHIN:
                break
            if reply == frame:
                return at - then
        return None

    def note_copy(self, form: Form, at: float) -> None:
        """Count a surplus frame that has an original."""
        while self._copies and at - self._copies[0][0] > _COPIES_COUNT_FOR:
            self._copies.popleft()
        self._copies.append((at, form))

    def share_of(self, forms: Collection[Form]) -> float:
        """Return the share of the recent copies that have these forms."""
        return sum(form in forms for _, form in self._copies) / len(self._copies)

    def show_a_master(self) -> bool:
        """Whether the copies are too many, too much alike or too regular to be a fault."""
        count = len(self._copies)
        if count < _LEAST_COPIES:
            return False
        if self._is_steady_run():
            return True
        since = self._copies[0][0]
        if count == _COPIES_KEPT and sum(at >= since for at, _, _ in self._originals) < 2 * count:
            return True
        return self._chance_of_forms() * self._chance_of_period() < _BY_CHANCE

    def suspected_period(self) -> float | None:
        """Return the period of a master that is likely, or 0 in what may be its first round."""
        starts = self._round_starts()
        if len(starts) == 1 and len(self._copies) == _LEAST_COPIES:
            return 0.0
        if len(starts) < _LEAST_COPIES:
            return None
        if self._chance_of_forms() * self._chance_of_period() >= _SUSPECT_BY_CHANCE:
            return None
        return max(b - a for a, b in pairwise(starts[-_LEAST_COPIES:]))

    def _chance_of_forms(self) -> float:
        """Return the chance that a faulty line repeats only replies of these forms."""
        forms = self.forms
        share = sum(form in forms for _, _, form in self._originals) / len(self._originals)
        # Any few copies have few forms, so each further form counts against a master.
        return max(share, _LEAST_SHARE) ** (len(self._copies) - 2 * (len(forms) - 1))

    def _round_starts(self) -> list[float]:
        times = [at for at, _ in self._copies]
        return [times[0], *(b for a, b in pairwise(times) if b - a > _ROUND_GAP)]

    def _is_steady_run(self) -> bool:
        """Whether copies keep coming at an even pace, though we have had no reply since."""
        times = [at for at, _ in self._copies if at > self._originals[-1][0]][-_RUN:]
        gaps = [b - a for a, b in pairwise(times)]
        return len(times) == _RUN and max(gaps) < _EVEN_PACE * min(gaps)

    def _chance_of_period(self) -> float:
        """Return the chance that the last rounds are as evenly spaced as they are."""
        starts, chance = self._round_starts(), 1.0
        for count in range(_LEAST_COPIES, len(starts) + 1):
            rounds = starts[-count:]
            period = (rounds[-1] - rounds[0]) / (count - 1)
            offsets = [at - number * period for number, at in enumerate(rounds)]
            spread = max(max(offsets) - min(offsets), _PERIOD_TOLERANCE)
            # A network that delays some replies widens the spread, which then proves less.
            if spread <= max(_PERIOD_TOLERANCE, _MOST_SPREAD * period):
                each = min(1.0, spread / (period - _ROUND_GAP))
                chance = min(chance, each ** (count - 2))
        return chance
