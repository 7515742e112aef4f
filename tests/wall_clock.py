"""Setting the wall clock and rebooting, as this process sees them."""

import time

from custom_components.powerhouse.station import clock

WEEK = 7 * 86_400


class WallClock:
    """`true` is what the clock should show."""

    def __init__(self, monkeypatch):
        self.error = self._suspended = 0
        self.true, read = time.time, time.clock_gettime
        self._monkeypatch = monkeypatch
        monkeypatch.setattr(time, "time", lambda: self.true() + self.error)
        monkeypatch.setattr(time, "clock_gettime", lambda which: read(which) + self._suspended)

    def reboot(self, error=0):
        self.error = error
        self._monkeypatch.setattr(clock, "_BOOT_ID", clock.boot_id() + "+")

    def suspend(self, seconds):
        """The monotonic clock stands still meanwhile."""
        self.error += seconds
        self._suspended += seconds
