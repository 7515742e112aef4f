"""Entries that a run wrote and never announced, because it ended while they were held."""

from collections.abc import Callable
from typing import Final

from homeassistant.core import HomeAssistant

from ..station.journal import Entry, Journal, JournalError
from .delivery import MOST_HELD, Delivery

STATE_KEY: Final = "announce"
"""While entries are held, it has two ids. Entries above `after` were not announced. Those up to
`late` are from the reserve, and their triggers fired in the run before."""


class MissedEntries:
    """Keeps the mark, and passes on what lies after the mark that an earlier run left."""

    def __init__(
        self,
        hass: HomeAssistant,
        journal: Journal,
        delivery: Delivery,
        announce: Callable[[list[Entry], int], None],
    ) -> None:
        """Call this before the journal is opened, which already writes entries."""
        self._hass, self._journal, self._delivery = hass, journal, delivery
        self._announce = announce
        self._own: dict[int | None, str] = {}
        self._stop_listening = journal.subscribe(self._see)
        self._is_looking = self._has_looked = False
        delivery.released.subscribe(self._remove_mark)

    async def start(self) -> None:
        """Look now, or else when the journal can be read."""
        await self._look()
        self._journal.subscribe_health(self._look_soon)

    @property
    def is_marked(self) -> bool:
        """Whether the last run ended while entries were held. Ask while the journal opens."""
        return "after" in self._journal.lasting_state(STATE_KEY)

    def _see(self, entry: Entry) -> None:
        self._own[entry.id] = entry.kind
        if len(self._own) > MOST_HELD:
            del self._own[next(iter(self._own))]

    def _look_soon(self) -> None:
        if not self._has_looked:
            self._hass.async_create_task(self._look())

    async def _look(self) -> None:
        journal = self._journal
        if self._is_looking or not journal.state_known:
            return
        self._is_looking = True
        try:
            mark = await journal.load_state(STATE_KEY) or {}
            after = mark.get("after")
            entries = await journal.latest(1 if after is None else MOST_HELD, after or 0)
        except JournalError:
            return
        finally:
            self._is_looking = False
        self._has_looked = True
        self._stop_listening()
        if after is not None:
            self._announce([entry for entry in entries if entry.id not in self._own], mark["late"])
        elif self._delivery.is_holding:
            # A command that this run amended may be much older than the run.
            before = [id_ - 1 for id_, kind in self._own.items() if id_ and kind != "command"]
            last = entries[0].id or 0 if entries else 0
            journal.save_state(STATE_KEY, {"after": min([last, *before]), "late": last})
        self._own.clear()
        if not self._delivery.is_holding:
            self._remove_mark()

    def _remove_mark(self) -> None:
        if self._has_looked:
            self._journal.save_state(STATE_KEY, {})
