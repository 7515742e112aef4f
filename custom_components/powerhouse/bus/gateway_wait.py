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
_SILENCES_NEEDED: Final = 3
_MARGIN: Final = 0.1
_SPARE: Final = 1.25
"""If we waited for less than the gateway does, its queue would never empty."""
_SHARE_FOR_OTHERS: Final = 3
_LAST_REPLIES_WITHIN: Final = 1.0
_LONGEST_BACKLOG: Final = 60.0
_TOLD_FOR: Final = 120.0


class Timing(Enum):
    """How a reply came."""

    PROMPT = auto()
    """As soon as its device has answered lately."""
    HELD = auto()
    """Later than that, while we still waited."""
    LATE = auto()
    """It answers, or may answer, a request that we had given up."""


class GatewayWait:
    """Such a gateway holds back the requests that follow an unanswered one.

    Our own timeouts are shorter, so we would send faster than it can, and its queue would grow
    without end. Its wait shows as a silence of the whole line. A network that stalls gives one
    too, so it takes several in a row: of equal length, or with no reply in time between them.
    """

    def __init__(self) -> None:
        """Start with a gateway that does not wait."""
        self.seconds = 0.0
        self.busy_until = -inf
        """It may still be waiting for the last request that timed out."""
        self._first: tuple[int, float] | None = None
        """The address and the time of the first request since the last reply."""
        self._timeouts: Counter[int] = Counter()
        """By address, since we were last in step with the gateway, unless it has answered."""
        self._behind_since: float | None = None
        """From when replies have come too late for their exchanges."""
        self._has_backlog = False
        self._suspect: int | None = None
        self._silences: list[float] = []
        """Those in a row that followed a request to the silent `_suspect`."""
        self._replied_at = self._measured = self._measured_at = -inf

    def note_sent(self, address: int, at: float) -> None:
        """Note a request."""
        self._first = self._first or (address, at)

    def note_timeout(self, address: int, sent_at: float) -> None:
        """Note a request that got no reply."""
        self._timeouts[address] += 1
        if self.seconds:
            self.busy_until = max(self.busy_until, sent_at) + _SPARE * self.seconds + _MARGIN

    def note_reply(self, address: int, at: float, timing: Timing) -> None:
        """Note when a reply began."""
        first, self._first, self.busy_until = self._first, None, -inf
        before, self._replied_at = self._replied_at, at
        del self._timeouts[address]
        if address == self._suspect:
            self._suspect, self._silences = None, []
        if self.backlog_until > at:
            return
        if self._has_backlog:
            self._note_in_step()
        elif self._behind_since is not None:
            if timing is Timing.LATE and self._suspect is not None:
                self._note_silence(at - before)
        elif first and self._timeouts[first[0]]:
            self._note_after_timeout(*first, at, timing)
        if timing is not Timing.LATE:
            self._note_in_step()
        elif self._behind_since is not None and self.seconds and self._timeouts.total() > 1:
            self._has_backlog = True

    def _note_after_timeout(self, silent: int, sent_at: float, at: float, timing: Timing) -> None:
        silence = at - sent_at
        if timing is Timing.PROMPT:
            self.seconds, self._suspect, self._silences = 0.0, None, []
        elif self.seconds and timing is Timing.HELD:
            # One reply from a backlog can look like the answer, and give too short a wait.
            before, self._measured = self._measured, silence / self._timeouts.total()
            if abs(self._measured - before) < _MARGIN:
                self.seconds = min(self._measured, LONGEST_WAIT)
            self._measured_at = at
        else:
            if not self._silences or abs(silence - self._silences[-1]) > _MARGIN:
                self._suspect, self._silences = silent, []
            self._behind_since = sent_at
            self._note_silence(silence)

    def _note_silence(self, seconds: float) -> None:
        if seconds >= LEAST_WAIT:
            self._silences.append(seconds)
        if len(self._silences) >= _SILENCES_NEEDED:
            self.seconds = max(self.seconds, min(*self._silences, LONGEST_WAIT))
            self._suspect, self._silences = None, []

    def _note_in_step(self) -> None:
        self._timeouts.clear()
        self._behind_since, self._has_backlog = None, False

    @property
    def backlog_until(self) -> float:
        """Until when a reply may answer any request that we sent before we knew the wait."""
        if not self._has_backlog or self._behind_since is None:
            return -inf
        lasts = self.seconds * self._timeouts.total() + _LAST_REPLIES_WITHIN
        return self._behind_since + min(lasts, _LONGEST_BACKLOG)

    def next_probe(self, pace: Pace, paces: Collection[Pace]) -> float:
        """Return when to ask a silent device: once the queue is empty, and sparing the others."""
        if not (self.seconds and pace.misses):
            return -inf
        silent = sum(each.misses > 0 for each in paces)
        if silent == len(paces):
            return self.backlog_until
        period = self.seconds * silent * (1 + _SHARE_FOR_OTHERS)
        return max(pace.asked_at + period, self.backlog_until, self.busy_until)

    def is_long(self, now: float) -> bool:
        """Whether a long wait has held up the line lately."""
        return self.seconds >= LONG_WAIT and now - self._measured_at < _TOLD_FOR
