"""When to give a stop again that the plant has not shown."""

from enum import IntEnum
from math import inf
from typing import Final

from ..device import Device

FIRST_RETRY: Final = 60.0
LONGEST_RETRY: Final = 3600.0
"""A synchronizer can be off for weeks, and each try takes time from the others on its line."""


class _Reach(IntEnum):
    NO_PORT = 0
    PORT_OPEN = 1
    ANSWERING = 2

    @classmethod
    def of(cls, device: Device) -> _Reach:
        line = device.driver.line
        if device.reading.connected:
            return cls.ANSWERING
        # A line on which nothing answers is opened anew every few seconds.
        return cls.PORT_OPEN if line.up or line.renewing else cls.NO_PORT


class PendingStop:
    """It is due as soon as the port opens or the device answers again, and at times between."""

    def __init__(self) -> None:
        """Be due at once: a stop that is under way hides that, and a restart does not."""
        self.failures = 0
        self.found_nothing = False
        """The device heard the last one, and called it invalid."""
        self._due_at = -inf
        self._worst = self._worst_in_stop = _Reach.ANSWERING

    def begun(self) -> None:
        """Note that a stop is under way."""
        self._worst_in_stop = _Reach.ANSWERING

    def failed(self, device: Device, now: float, *, found_nothing: bool) -> None:
        """Count a stop that was not confirmed."""
        reach = _Reach.of(device)
        # A device that came back during the stop may have missed every frame of it.
        self._worst, self.found_nothing = min(reach, self._worst_in_stop), found_nothing
        doublings = 0 if reach is _Reach.ANSWERING else min(self.failures, 10)
        self._due_at = now + min(FIRST_RETRY * 2**doublings, LONGEST_RETRY)
        self.failures += 1

    def is_due(self, device: Device, now: float) -> bool:
        """Whether to give it again now."""
        reach = _Reach.of(device)
        self._worst, self._worst_in_stop = min(self._worst, reach), min(self._worst_in_stop, reach)
        return reach > self._worst or now >= self._due_at
