"""One thing that is read from a device again and again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from math import inf
from typing import Final

from ..bus.request import Request
from .reading import Field, Fields
from .sieve import Sieve

MEASUREMENT_PERIOD: Final = 0.4
"""With the wait for a turn, this still makes two readings a second."""
SETTING_PERIOD: Final = 30.0
_GIVES_WAY_FOR: Final = 1.5
_JUMP: Final = 0.2
_DRIFT: Final = 0.05
_MOST_ALTERNATIVES: Final = 6


class Kind(Enum):
    """What a poll reads, which decides its place in the queue."""

    STATE = auto()
    MEASUREMENT = auto()
    SETTING = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class Poll:
    """A request, and what its reply means."""

    request: Request
    decode: Callable[[bytes], Fields]
    keys: tuple[str, ...]
    kind: Kind
    period: float
    tolerances: Mapping[str, float] = field(default_factory=dict)
    """How far a value may move before a doubtful reply counts as a jump."""
    data: slice[int, int, None] = slice(3, -2)
    """Where a reply holds its values."""
    breakers: tuple[str, ...] = ()
    """The keys of breaker positions. A change of these alone is never taken for filler."""
    blank_at_rest: bool = True
    """Its states can all be off while every measurement is zero."""
    blind: bool = False
    """The checksum cannot see bit 0, so every reply is doubtful."""
    proves: bool = False
    """Every device of this model has it, so one that refuses it is another model."""
    instead: Callable[[], tuple[Poll, ...]] | None = None
    """What to try when the device has never answered this."""


class Track:
    """How one poll has been going."""

    def __init__(self, poll: Poll, *, has_twin: bool) -> None:
        self.poll = poll
        self.keys = frozenset(poll.keys)
        self.has_twin = has_twin
        """Another poll's reply looks the same, and a line can repeat or reorder replies."""
        drift = _DRIFT if poll.kind is Kind.MEASUREMENT and not poll.tolerances else 0.0
        self.sieve = Sieve(poll.tolerances, blind=poll.blind, drift=drift)
        self.ever_answered = False
        self.had_content = False
        self.was_blank = False
        """The last reply that we believed was all 00 or all FF."""
        self.surplus_at = -inf
        """When its device last sent a reply that none of our requests was waiting for."""
        self.wanted = (-inf, -inf)
        """A command needs a read that left after the first time, and waits until the second."""
        self.clear()

    def clear(self) -> None:
        """Hold nothing, and read again at once."""
        self.sieve.clear()
        self.due = self.read_at = self.published_at = self.changed_at = self.jumped_at = -inf
        self.failing_since = self.blank_since = self.withheld_since = inf
        self.believed: Fields = {}
        """The last values that passed, also once they are too old to show."""
        self.misses = 0
        self.given_up = self.just_changed = self.confirming = self._held_back = False

    @property
    def lacks_first_state(self) -> bool:
        """Whether no earlier state could show that the next reply is another master's.

        Two reads of a measurement need not agree. Like a setting, it is taken back instead.
        """
        is_plain = self.poll.kind is Kind.STATE and not self.poll.request.is_specific
        return is_plain and self.sieve.held is None

    def holds_back(self, values: Fields) -> bool:
        """Whether to read again first: one reply to another master could look like this change."""
        was_held, self._held_back = self._held_back, False
        if was_held or self.has_twin or self.poll.request.is_specific or not self.sieve.held:
            return False
        before = self.sieve.held.values
        changed = {key for key, value in values.items() if value != before[key]}
        if self.poll.kind is Kind.MEASUREMENT:
            self._held_back = 2 * sum(_jumps(before[k], values[k]) for k in changed) >= len(values)
        elif self.poll.kind is Kind.STATE:
            breakers = set(self.poll.breakers)
            self._held_back = len(changed) > (0 if breakers else 1) and not changed <= breakers
        else:
            self._held_back = bool(changed)
        if self._held_back:
            self.due, self.confirming = -inf, True
        return self._held_back

    def is_wanted(self, now: float) -> bool:
        """Whether a command is waiting for this. A reply that may be filler must wait its turn."""
        if self.withheld_since < inf and now < self.due:
            return False
        return now < self.wanted[1] and self.sieve.sure_since < self.wanted[0]

    def may_send(self, frame: bytes) -> bool:
        """Whether this is its request, or while it holds nothing, one to try instead."""
        polls = [self.poll]
        for _ in range(0 if self.sieve.held else _MOST_ALTERNATIVES):
            if any(each.request.frame == frame for each in polls):
                return True
            polls = [other for each in polls if each.instead for other in each.instead()]
        return self.poll.request.frame == frame

    def gives_way(self, blocked: Sequence[Track], now: float) -> bool:
        """Whether to wait, since each read of this one puts off a look-alike's turn again."""
        if self.is_wanted(now) or now - self.due > _GIVES_WAY_FOR + 2 * self.poll.request.rest:
            return False
        request = self.poll.request
        return any(t.due < self.due and request.looks_like(t.poll.request) for t in blocked)


def _jumps(before: Field, now: Field) -> bool:
    if isinstance(before, int | float) and isinstance(now, int | float):
        return abs(now - before) > _JUMP * abs(before)
    return True


def tracks_for(polls: Sequence[Poll]) -> list[Track]:
    """Return a track for each of one device's polls."""
    return [
        Track(poll, has_twin=sum(poll.request.looks_like(each.request) for each in polls) > 1)
        for poll in polls
    ]
