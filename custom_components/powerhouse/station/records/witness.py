"""Believing a change only when a second frame repeats it."""

from dataclasses import dataclass
from typing import Final

from ...devices.reading import Reading
from .memory import Memory

LONGEST_GAP: Final = 10.0
"""After so long without a value we were not watching, whatever the link says."""
SHARP_GAP: Final = 3.0
"""A change that fell in a longer gap between frames is not timed."""


@dataclass(frozen=True, slots=True)
class Change[T]:
    """A value that two frames agree on."""

    old: T | None
    """None when this is the first that was ever seen."""
    new: T
    before: Reading | None
    """The last reading of the old value, if we were watching."""
    left: Reading
    """The first reading of anything else."""
    first: Reading
    """The first reading of the new value."""

    @property
    def observed(self) -> bool:
        """Whether we saw it happen."""
        return self.before is not None

    @property
    def sharp(self) -> bool:
        """Whether we know when it happened."""
        return self.before is not None and self.left.at - self.before.at <= SHARP_GAP

    @property
    def is_news(self) -> bool:
        """Whether it differs from something that was seen before."""
        return self.old is not None


class Witness[T]:
    """Follows one value. With a memory, it picks up where the last run left off."""

    __slots__ = ("_before", "_first", "_key", "_left", "_memory", "_offered", "_seen_at", "value")

    def __init__(self, memory: Memory | None = None, key: str = "") -> None:
        self._memory, self._key = memory, key
        self.value: T | None = memory.get(key) if memory else None
        self._before: Reading | None = None
        self._left: Reading | None = None
        self._first: Reading | None = None
        self._offered: T | None = None
        self._seen_at = 0.0

    @property
    def watching(self) -> bool:
        """Whether `value` was read since the last loss of sight."""
        return self._before is not None

    def lose_sight(self) -> None:
        """Take the next change as unobserved."""
        self._before = self._left = self._first = self._offered = None

    def assume(self, value: T) -> None:
        """Hold a value, with no change to show for it."""
        self.value = value
        if self._memory:
            self._memory.set(self._key, value)

    def offer(self, value: T | None, reading: Reading) -> Change[T] | None:
        """Take a reading's value, and return the change that it confirms."""
        if value is None:
            return None
        if reading.at - self._seen_at > LONGEST_GAP:
            self.lose_sight()
        self._seen_at = reading.at
        first = self._first
        if value == self.value:
            self._before, self._left, self._first = reading, None, None
            return None
        if first is None or value != self._offered or not first.fresh:
            self._left, self._first, self._offered = self._left or reading, reading, value
            return None
        if first.fresh.isdisjoint(reading.fresh):
            # Another poll's reading only carries the value along.
            return None
        change = Change(self.value, value, self._before, self._left or first, first)
        self._before, self._left, self._first = reading, None, None
        self.assume(value)
        return change
