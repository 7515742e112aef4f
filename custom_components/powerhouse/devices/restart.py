"""Not believing a device that is starting up."""

from math import inf
from typing import Final

ABSENT_AFTER: Final = 1.0
"""Silence or filler for this long may have been a restart."""
SETTLES_FOR: Final = 5.0
"""After a restart, measurements may read zero for this long while all else is true."""
_SHORT_SILENCE: Final = 0.3
"""Longer than one lost reply. A restart this short can still leave a voltage reading low."""


def is_blank(data: bytes) -> bool:
    """Whether a frame's data could be filler: all 00, or all FF."""
    return set(data) in ({0x00}, {0xFF})


class Restart:
    """Tells when a device has come back, from its silence and from frames with no content."""

    def __init__(self) -> None:
        self.content_at = -inf
        """When it last sent a frame that was not blank."""
        self.measured_at = self.at_rest_at = -inf
        """When it last sent a measurement with content, and when zeros in all of them."""
        self._first_at = inf
        self.returned_at = self._silence_ended_at = -inf
        self._absent_since = self._silent_since = inf
        self._was_lost = False
        self._is_measuring = True

    def note_absence(self, now: float) -> None:
        """Record a blank reply that is not believed."""
        self._absent_since = min(self._absent_since, now)

    def note_silence(self, now: float) -> None:
        """Record a missing reply."""
        self._silent_since = min(self._silent_since, now)
        self.note_absence(now)

    def note_loss(self) -> None:
        """Record that every value was dropped."""
        self._absent_since, self._was_lost = -inf, True

    def note_content(self, now: float) -> bool:
        """Record a frame that is not blank, and return whether the device is back with it."""
        is_back, self._first_at = self.is_absent(now), min(self._first_at, now)
        if is_back:
            self.returned_at, self._is_measuring = now, False
        if now - self._silent_since >= _SHORT_SILENCE:
            self._silence_ended_at = now
        self.content_at, self._absent_since, self._silent_since = now, inf, inf
        return is_back

    def note_measuring(self) -> None:
        """Record that its measurements are no filler."""
        self._was_lost, self._is_measuring = False, True

    def is_absent(self, now: float) -> bool:
        """Whether it has sent no content for long enough to have restarted."""
        return now - self._absent_since >= ABSENT_AFTER

    def is_settling(self, now: float) -> bool:
        """Whether a measurement of zero may still be filler."""
        return self.is_absent(now) or now - self.returned_at < SETTLES_FOR

    def is_new(self, now: float) -> bool:
        """Whether we have only just begun to read it, so that it too may have just started."""
        return now - self._first_at < SETTLES_FOR

    def may_read_low(self, now: float) -> bool:
        """Whether a low voltage may be that of a device that is not measuring yet."""
        return self.is_settling(now) or now - self._silence_ended_at < SETTLES_FOR

    def awaits_measurements(self, now: float) -> bool:
        """Whether it is back, and has measured nothing yet. Its states follow from those."""
        return not self._is_measuring and self.is_settling(now)

    def is_starting(self, now: float) -> bool:
        """Whether it was lost, and has measured nothing since. Its states may be filler too."""
        self._was_lost = self._was_lost and self.is_settling(now)
        return self._was_lost
