"""Ending the commands that a kill or a power cut left in flight."""

from contextlib import suppress
from typing import Final

from homeassistant.core import HomeAssistant

from ..devices.command import Outcome
from ..station.device import Event
from ..station.journal import Entry, Journal, JournalError
from .entity_events import EntityEvents

_LOOKED_AT: Final = 200
_LONGEST_COMMAND: Final = 900.0
_SUMMARY: Final = ("command", "value", "user", "user_id", "cause")


def is_intent(entry: Entry) -> bool:
    """Whether it is a command's record with no ending yet."""
    is_interrupted = entry.kind == "command" and entry.data.get("cause") == "interrupted"
    return is_interrupted and "values" not in entry.data


def async_end_interrupted(hass: HomeAssistant, journal: Journal, events: EntityEvents) -> None:
    """At each gap in the journal, give the commands just before it their event."""
    ended: set[int] = set()

    async def end(entry_id: int, entry: Entry) -> None:
        # If this fails or is slow, the journal still makes the amendment later.
        with suppress(JournalError):
            await journal.amend(entry_id, entry.event, {"values": {}})
        data = {key: entry.data.get(key) for key in _SUMMARY} | {"values": {}, "missed": True}
        events.send(entry.device_id, Event("command", Outcome.UNKNOWN.value, data))

    async def end_before(gap: Entry) -> None:
        with suppress(JournalError):
            for entry in await journal.latest(_LOOKED_AT):
                is_recent = entry.time >= gap.data["start"] - _LONGEST_COMMAND
                is_open = is_intent(entry) and entry.id not in ended
                if is_open and is_recent and entry.id and entry.id < (gap.id or 0):
                    # The gaps of several starts can be written together.
                    ended.add(entry.id)
                    await end(entry.id, entry)

    def see(entry: Entry) -> None:
        if entry.event == "journal.gap":
            hass.async_create_task(end_before(entry))

    journal.subscribe(see)
