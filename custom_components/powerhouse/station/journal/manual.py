"""The limit on manual alarms, kept in memory so that a refusal does not need the disk."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Final

from .alarms import MANUAL
from .model import Alarm, Entry
from .problems import JournalError

MANUAL_LIMIT: Final = 100
"""How many manual alarms one device can have listed before callers are refused."""


class ManualTexts:
    """The texts of each device's manual alarms, listed or waiting to be written."""

    def __init__(self, read: Callable[[], Awaitable[list[Alarm]]]) -> None:
        self._read = read
        self._texts: dict[str, set[object]] = {}
        self._current = False
        self._reading = asyncio.Lock()

    def of(self, device_id: str) -> set[object]:
        """Return a device's texts."""
        return self._texts.setdefault(device_id, set())

    def add(self, device_id: str, text: object) -> None:
        """Count an alarm that is on its way to the list."""
        self.of(device_id).add(text)
        self._current &= not self._reading.locked()

    def follow(self, entry: Entry) -> None:
        """Take note of an entry that was written."""
        if entry.event == f"{MANUAL}.raised":
            self.of(entry.device_id).add(entry.data.get("text"))
        elif entry.event == f"{MANUAL}.cleared":
            self.of(entry.device_id).discard(entry.data.get("text"))
            self._current &= not self._reading.locked()

    def invalidate(self) -> None:
        """Have the list read again, since the file may be another one."""
        self._current = False

    async def refresh(self, *, all_written: bool) -> None:
        """Read the list if that is needed. While the file cannot be read, count what we know."""
        if self._current and not self._reading.locked():
            return
        async with self._reading:
            if self._current:
                return
            self._current = True
            try:
                listed = await self._read()
            except JournalError:
                return
            except asyncio.CancelledError:
                self._current = False
                raise
            if all_written and self._current:
                self._texts.clear()
            for alarm in listed:
                if alarm.code == MANUAL:
                    self.of(alarm.device_id).add(alarm.data.get("text"))
