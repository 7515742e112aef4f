"""What a device's watchers keep across restarts."""

import asyncio
from math import inf
from typing import Any, Final

from ...bus.signal import Signal
from ..clock import Moment
from ..journal import Journal

COUNT_PERIOD: Final = 300.0
"""Running times are saved and shown this often, which is the step of HA's statistics."""
MOMENTS: Final = ("outage_start", "standby_since", "due_since", "flags_seen")
"""The facts that are times."""


class Memory:
    """The last seen states, and the totals. A total is shown only once it is on the disk."""

    def __init__(self, journal: Journal, device_id: str) -> None:
        self._journal = journal
        self._key = f"records/{device_id}"
        self._loop = asyncio.get_running_loop()
        self._facts: dict[str, Any] = {}
        self._moments: dict[str, Moment | None] = {}
        self._totals: dict[str, float] = {}
        self._known = False
        self._saved_at = -inf
        self._soon: asyncio.Handle | None = None
        self.last_seen: Moment | None = None
        """When the device last answered."""
        self.saved: Signal[[]] = Signal()
        self._undo = [
            journal.subscribe_saved(self._on_disk),
            journal.subscribe_clock(self._correct),
        ]

    @property
    def shown(self) -> dict[str, float] | None:
        """The totals that a restart would find, or None while the journal cannot be read."""
        return self._journal.lasting_state(self._key).get("totals", {}) if self._known else None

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
        times, moments = saved.get("facts", {}) | saved, saved.get("moments", {})
        found = {
            key: Moment.restored(moments.get(key), times[key])
            for key in ("last_seen", *MOMENTS)
            if times.get(key) is not None
        }
        self.last_seen = self.last_seen or found.get("last_seen")
        self._moments = {key: found.get(key) for key in MOMENTS} | self._moments
        self._correct()
        for key, amount in saved.get("totals", {}).items():
            self._totals[key] = self._totals.get(key, 0) + amount
        self.saved.emit()

    def close(self) -> None:
        """Save, and leave no listener."""
        self.save()
        while self._undo:
            self._undo.pop()()

    def get(self, key: str) -> Any:
        """Return a fact, or None."""
        return self._facts.get(key)

    def set(self, key: str, value: Any) -> None:
        """Keep a fact."""
        if self._facts.get(key) != value:
            self._facts[key] = value
            self._save_soon()

    def moment(self, key: str) -> Moment | None:
        """Return one of the `MOMENTS`."""
        return self._moments.get(key)

    def set_moment(self, key: str, moment: Moment | None) -> None:
        """Keep one of the `MOMENTS`."""
        self._moments[key] = moment and moment.corrected()
        self.set(key, moment and moment.time)

    def note_moment(self, key: str, moment: Moment) -> None:
        """Keep one of the `MOMENTS` that changes with each reading. It waits for the next save."""
        self._moments[key], self._facts[key] = moment, moment.stamped

    def count(self, key: str) -> None:
        """Add one to a total."""
        self._totals[key] = self._totals.get(key, 0) + 1
        self._save_soon()

    def add_time(self, key: str, seconds: float) -> None:
        """Add to a running time."""
        self._totals[key] = self._totals.get(key, 0) + seconds

    def note_seen(self, moment: Moment) -> None:
        """Note that the device has answered. That and the running times are saved now and then."""
        self.last_seen = moment
        if self._loop.time() - self._saved_at >= COUNT_PERIOD:
            self._save_soon()

    def save(self) -> None:
        """Hand everything to the journal."""
        if self._soon:
            self._soon.cancel()
        self._soon, self._saved_at = None, self._loop.time()
        if self._known:
            self._journal.save_state(self._key, self._stored())
        self.saved.emit()

    def _stored(self) -> dict[str, Any]:
        moments = self._moments | {"last_seen": self.last_seen}
        return {
            "facts": self._facts,
            "totals": self._totals,
            "last_seen": self.last_seen and self.last_seen.time,
            "moments": {key: each.stored() for key, each in moments.items() if each},
        }

    def _correct(self) -> None:
        for key, moment in self._moments.items():
            self.set_moment(key, moment)
        if self.last_seen and (seen := self.last_seen.corrected()) != self.last_seen:
            self.last_seen = seen
            self._save_soon()

    def _on_disk(self, key: str) -> None:
        if key == self._key:
            self.saved.emit()

    def _save_soon(self) -> None:
        # One reading can change several facts, which belong in one write.
        self._soon = self._soon or self._loop.call_soon(self.save)
