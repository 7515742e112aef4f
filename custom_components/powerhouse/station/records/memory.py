"""What a device's watchers keep across restarts."""

import asyncio
from math import inf
from typing import Any, Final

from ...bus.signal import Signal
from ..journal import Journal

COUNT_PERIOD: Final = 300.0
"""A running time is saved and shown this often, which is the step of HA's statistics."""


class Memory:
    """The last seen states, and the totals. A total is never shown before it is saved."""

    def __init__(self, journal: Journal, device_id: str) -> None:
        self._journal = journal
        self._key = f"records/{device_id}"
        self._loop = asyncio.get_running_loop()
        self._facts: dict[str, Any] = {}
        self._totals: dict[str, float] = {}
        self._known = False
        self._saved_at = -inf
        self._soon: asyncio.Handle | None = None
        self.shown: dict[str, float] | None = None
        """The totals as last saved, or None while the journal cannot be read."""
        self.last_seen: float | None = None
        """When the device last answered, in seconds since the epoch."""
        self.saved: Signal[[]] = Signal()

    @property
    def is_known(self) -> bool:
        """Whether what was saved before has been read."""
        return self._known

    async def load(self) -> None:
        """Read what was saved. If that comes late, what was seen meanwhile is the newer."""
        saved = await self._journal.load_state(self._key) or {}
        if self._known or not self._journal.state_known:
            return
        self._known = True
        self._facts = {**saved.get("facts", {}), **self._facts}
        self.last_seen = self.last_seen or saved.get("last_seen")
        for key, amount in saved.get("totals", {}).items():
            self._totals[key] = self._totals.get(key, 0) + amount
        self.shown = dict(self._totals)
        self.saved.emit()

    def get(self, key: str) -> Any:
        """Return a fact, or None."""
        return self._facts.get(key)

    def set(self, key: str, value: Any) -> None:
        """Keep a fact."""
        if self._facts.get(key) != value:
            self._facts[key] = value
            self._save_soon()

    def count(self, key: str) -> None:
        """Add one to a total."""
        self._totals[key] = self._totals.get(key, 0) + 1
        self._save_soon()

    def add_time(self, key: str, seconds: float) -> None:
        """Add to a running time."""
        self._totals[key] = self._totals.get(key, 0) + seconds
        if self._loop.time() - self._saved_at >= COUNT_PERIOD:
            self._save_soon()

    def save(self) -> None:
        """Hand everything to the journal."""
        if self._soon:
            self._soon.cancel()
        self._soon, self._saved_at = None, self._loop.time()
        if self._known:
            state = {"facts": self._facts, "totals": self._totals, "last_seen": self.last_seen}
            self._journal.save_state(self._key, state)
            self.shown = dict(self._totals)
        self.saved.emit()

    def _save_soon(self) -> None:
        # One reading can change several facts, which belong in one write.
        self._soon = self._soon or self._loop.call_soon(self.save)
