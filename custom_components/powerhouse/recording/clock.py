"""What an automation needs to know about the wall clock before it trusts it."""

import time
from contextlib import suppress
from typing import Any, Final, Self

from ..station.clock import Moment
from ..station.journal import Journal, JournalError

TOLERANCE: Final = 60.0
_LOOKED_AT: Final = 25


class ClockCheck:
    """Compares the clock with the last record that a device had before this start."""

    def __init__(self, last_record: float) -> None:
        self._last_record = last_record
        self._start = Moment.now()

    @classmethod
    async def start(cls, journal: Journal) -> Self:
        """Call this before any line is set up."""
        times = []
        with suppress(JournalError):
            times = [entry.time for entry in await journal.latest(_LOOKED_AT) if entry.device_id]
        return cls(times[-1] if times else 0)

    def describe(self) -> dict[str, Any]:
        """Return whether the clock is known to be behind, and a clock that does not jump."""
        now, was_set = Moment.now(), abs(self._start.corrected().added) > TOLERANCE
        return {
            "behind": not was_set and time.time() < self._last_record - TOLERANCE,
            "boot": now.boot,
            "uptime": round(now.at, 3),
        }
