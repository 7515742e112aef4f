"""What a synchronizer last showed of its work. Silence does not change that."""

from math import inf
from typing import Final

from ...devices.reading import Reading
from ...devices.stopping import Stopping

SILENT_FOR: Final = 60.0
"""A synchronization that began at the panel counts for this long after the device fell silent."""
OURS_SILENT_FOR: Final = 600.0
"""The same for our own. A synchronizer is often switched off before we have seen its close."""


class LastShown:
    """A reading forgets everything when contact is lost, and the plant does not."""

    def __init__(self, now: float) -> None:
        self.running: bool | None = None
        self._closed = False
        self.closes = 0
        """How often it has newly shown a close."""
        self._synchronizing_at, self._heard_at = -inf, now

    def see(self, reading: Reading, stop: Stopping, now: float) -> bool:
        """Take a reading, and return whether it newly shows the device stopped."""
        synchronizing, running = reading.flag("synchronizing"), reading.flag(stop.running)
        if (closed := stop.has_closed(reading)) is not None:
            self.closes += closed and not self._closed
            self._closed = closed
        if reading.connected:
            self._heard_at = now
        if synchronizing is False:
            self._synchronizing_at = -inf
        elif synchronizing or (reading.connected and self._synchronizing_at > -inf):
            self._synchronizing_at = now
        # Before the first measurement, a converter hands over old reports: a start may follow.
        if running is self.running or not (running or (running is False and reading.measured_at)):
            return False
        self.running = running
        return not running

    def note_stop(self) -> None:
        """Take a stop that was confirmed."""
        self.running, self._synchronizing_at = False, -inf

    def may_be_synchronizing(self, now: float, *, by_us: bool) -> bool:
        """Answer for a device that does not show it now."""
        ours_until = self._heard_at + OURS_SILENT_FOR if by_us else -inf
        return now < max(ours_until, self._synchronizing_at + SILENT_FOR)
