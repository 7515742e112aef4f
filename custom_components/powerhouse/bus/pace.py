"""How long to wait for one device, learned from its replies."""

from collections import deque
from typing import Final

LEAST_PATIENCE: Final = 0.06
MOST_PATIENCE: Final = 1.5
FIRST_PATIENCE: Final = 0.1
LONG_PATIENCE: Final = 0.3
"""Every fourth try at a silent device waits this long, in case it is only slow."""
COMMAND_PATIENCE: Final = 0.5
"""A device may write its memory before it acknowledges."""
_DELAYS_KEPT: Final = 8
_SPREAD: Final = 0.1


class Pace:
    """One device's delay beyond the wire's own time, and when it may next be asked."""

    def __init__(self) -> None:
        """Start with nothing known."""
        self._delay: float | None = None
        self.misses = 0
        self.spaced_until = 0.0
        self.rests_until = 0.0
        self.asked_at = 0.0
        self.undisturbed: deque[float] = deque(maxlen=_DELAYS_KEPT)
        """The latest delays of exchanges that followed no timeout."""

    @property
    def patience(self) -> float:
        """Seconds to wait on top of the time that request and reply spend on the wire."""
        usual = FIRST_PATIENCE
        if self._delay is not None:
            usual = min(max(2 * self._delay + 0.04, LEAST_PATIENCE), MOST_PATIENCE)
        return max(usual, LONG_PATIENCE) if self.misses % 4 == 3 else usual

    def note_reply(self, delay: float) -> None:
        """Rise quickly, though not for a single straggler, and fall slowly."""
        delay = max(delay, 0.0)
        self.misses = 0
        if self._delay is None:
            self._delay = delay
        elif delay > self._delay:
            self._delay = min(delay, 2 * self._delay + 0.05)
        else:
            self._delay += (delay - self._delay) * 0.05

    def is_usual(self, delay: float) -> bool:
        """Whether a delay is no longer than the latest undisturbed ones, if there are any."""
        return delay <= max(self.undisturbed, default=delay) + _SPREAD

    def note_miss(self) -> None:
        """Count a timeout."""
        self.misses += 1
