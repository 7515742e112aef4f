"""How long a gateway that queues requests waits for a device that does not answer."""

from collections import Counter
from collections.abc import Collection
from enum import Enum, auto
from math import inf
from typing import Final

from .pace import Pace

LEAST_WAIT: Final = 0.25
"""A shorter one cannot fill the gateway's queue."""
LONGEST_WAIT: Final = 3.5
"""With a longer one, the connection counts as mute."""
LONG_WAIT: Final = 0.9
"""Values are late enough for a repair."""
HELD_AFTER: Final = 0.1
_MARGIN: Final = 0.1
_SHARE_FOR_OTHERS: Final = 3
_LAST_REPLIES_WITHIN: Final = 1.0
_LONGEST_BACKLOG: Final = 60.0
_TOLD_FOR: Final = 120.0


class Timing(Enum):
    """How a reply came."""

    PROMPT = auto()
    """About as soon as its device can answer."""
    HELD = auto()
    """Later than that, while we still waited."""
    LATE = auto()
    """After we had given it up."""
    UNKNOWN = auto()
    """It may answer an earlier request."""


class GatewayWait:
    """Such a gateway holds back the requests that follow an unanswered one.

    Our own timeouts are shorter, so we would send faster than it can, and its queue would grow
    without end. Its wait shows as a silence of the whole line that begins with a request to one
    device, and ends with a late reply from another.
    """

    def __init__(self) -> None:
        """Start with a gateway that does not wait."""
        self.seconds = 0.0
        self.busy_until = -inf
        """It may still be waiting for the last request that timed out."""
        self._first: tuple[int, float] | None = None
        """The address and the time of the first request since the last reply."""
        self._timeouts: Counter[int] = Counter()
        """By address: since the last reply, or since a backlog began, unless it has answered."""
        self._backlog_since: float | None = None
        self._measured_at = -inf

    def note_sent(self, address: int, at: float) -> None:
        """Note a request."""
        self._first = self._first or (address, at)

    def note_timeout(self, address: int, sent_at: float) -> None:
        """Note a request that got no reply."""
        self._timeouts[address] += 1
        if self.seconds:
            self.busy_until = max(self.busy_until, sent_at) + self.seconds + _MARGIN

    def note_reply(self, address: int, at: float, timing: Timing) -> None:
        """Note when a reply began. A late one gives an upper limit, and later ones the wait."""
        first, self._first, self.busy_until = self._first, None, -inf
        del self._timeouts[address]
        if self.backlog_until > at:
            return
        was_behind, self._backlog_since = self._backlog_since is not None, None
        timeouts = self._timeouts.total()
        if first and first[0] != address and timeouts and not was_behind:
            silence = at - first[1]
            if timing is Timing.LATE and silence >= LEAST_WAIT:
                self.seconds = max(self.seconds, min(silence, LONGEST_WAIT))
                self._backlog_since = first[1] if timeouts > 1 else None
            elif timing is Timing.HELD and self.seconds:
                self.seconds, self._measured_at = min(silence / timeouts, LONGEST_WAIT), at
            elif timing is Timing.PROMPT:
                self.seconds = 0.0
        if self._backlog_since is None:
            self._timeouts.clear()

    @property
    def backlog_until(self) -> float:
        """Until when a reply may answer any request that we sent before we knew the wait."""
        if self._backlog_since is None:
            return -inf
        lasts = self.seconds * self._timeouts.total() + _LAST_REPLIES_WITHIN
        return self._backlog_since + min(lasts, _LONGEST_BACKLOG)

    def next_probe(self, pace: Pace, paces: Collection[Pace]) -> float:
        """Return when to ask a silent device: once the queue is empty, and sparing the others."""
        if not (self.seconds and pace.misses):
            return -inf
        silent = sum(each.misses > 0 for each in paces)
        period = self.seconds * silent * (1 + _SHARE_FOR_OTHERS) if silent < len(paces) else 0
        return max(pace.asked_at + period, self.backlog_until)

    def is_long(self, now: float) -> bool:
        """Whether a long wait has held up the line lately."""
        return self.seconds >= LONG_WAIT and now - self._measured_at < _TOLD_FOR
