"""How long a gateway that queues requests waits for a device that does not answer."""

from enum import Enum, auto
from math import inf
from typing import Final

LEAST_WAIT: Final = 0.25
"""A shorter one cannot fill the gateway's queue."""
LONGEST_WAIT: Final = 3.5
"""With a longer one, the connection counts as mute."""
LONG_WAIT: Final = 0.9
"""Values are late enough for a repair."""
_MARGIN: Final = 0.1
_SHARE_FOR_OTHERS: Final = 3
_TOLD_FOR: Final = 120.0


class Timing(Enum):
    """How a reply came."""

    PROMPT = auto()
    """Within its device's usual timeout."""
    HELD = auto()
    """After that, while we still waited for the gateway."""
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
        self._timeouts = 0
        """Since the last reply."""
        self._measured_at = -inf

    def note_sent(self, address: int, at: float) -> None:
        """Note a request."""
        self._first = self._first or (address, at)

    def note_timeout(self, sent_at: float) -> None:
        """Note a request that got no reply."""
        self._timeouts += 1
        if self.seconds:
            self.busy_until = max(self.busy_until, sent_at) + self.seconds + _MARGIN

    def note_reply(self, address: int, at: float, timing: Timing) -> None:
        """Note when a reply began. A late one gives an upper limit, and later ones the wait."""
        first, timeouts = self._first, self._timeouts
        self._first, self._timeouts, self.busy_until = None, 0, -inf
        if first is None or first[0] == address or not timeouts:
            return
        silence = at - first[1]
        if timing is Timing.LATE and silence >= LEAST_WAIT:
            self.seconds = max(self.seconds, min(silence, LONGEST_WAIT))
        elif timing is Timing.HELD and self.seconds:
            self.seconds, self._measured_at = min(silence / timeouts, LONGEST_WAIT), at
        elif timing is Timing.PROMPT:
            self.seconds = 0.0

    def probe_period(self, silent_devices: int) -> float:
        """Return how seldom to ask each silent device, so that the others keep the line."""
        return self.seconds * silent_devices * (1 + _SHARE_FOR_OTHERS)

    def is_long(self, now: float) -> bool:
        """Whether a long wait has held up the line lately."""
        return self.seconds >= LONG_WAIT and now - self._measured_at < _TOLD_FOR
