"""When to stop polling for a moment, so that another master can be heard."""

from math import inf
from typing import Final

_BEFORE: Final = 0.15
_AFTER: Final = 0.2
_LONGEST: Final = 1.5
_ROUND_GAP: Final = 0.3
"""Disturbances that are closer together belong to one round of the other master's polls."""
_PERIODS: Final = (0.9, 330.0)
"""We keep every round free for a master whose period is in this range."""
_RESTS: Final = (3.0, 300.0)
"""The least and the most time between two pauses. Each one in which nothing is heard doubles it."""


class Listening:
    """Our polls fill the line, so a master that does not listen first shows only as lost replies.

    A master keeps a period. After two disturbances, we are silent when the third is due.
    """

    def __init__(self) -> None:
        """Start with no pause planned."""
        self._last_at = self._round_at = self._due = self._next_at = -inf
        self._began = self._until = -inf
        """A pause in which something has been heard."""
        self._rest = _RESTS[0]

    def free_at(self, now: float) -> float:
        """Return when a read that is ready now may be sent."""
        is_due = self._due - _BEFORE <= now
        return max(now, self._until, self._due + _AFTER if is_due else now)

    def note_frame(self, at: float) -> None:
        """Note a frame that may be another master's."""
        if at >= self._until and self.free_at(at) > at:
            self._began, self._until, self._due, self._rest = at, at + _AFTER, -inf, _RESTS[0]
            is_slow = at - self._round_at >= _PERIODS[0] and at - self._last_at > _ROUND_GAP
            self._next_at = at if is_slow else at + _LONGEST + self._rest
        elif at < self._until:
            self._until = min(at + _AFTER, self._began + _LONGEST)
        self.note_disturbance(at)

    def note_disturbance(self, at: float) -> None:
        """Note the time of an exchange that may have collided."""
        period, is_new_round = at - self._round_at, at - self._last_at > _ROUND_GAP
        self._last_at = max(self._last_at, at)
        if is_new_round:
            self._round_at = at
        elif period < _ROUND_GAP:
            return
        due = at + (period if is_new_round else _BEFORE)
        if is_new_round and period > _PERIODS[1]:
            self._rest = _RESTS[0]
        elif at >= self._next_at:
            self._due, self._next_at = due, due + self._rest
            self._rest = min(2 * self._rest, _RESTS[1])
        elif due < self._due - _LONGEST:
            # They come more often than the pause was planned for.
            self._due, self._next_at = due, due + self._rest
