"""An attempt's entry in the journal, and its event."""

import asyncio
from contextlib import suppress
from typing import Any, Final

from ...devices.command import CommandError, Outcome
from ...devices.reading import Value, Values
from ..callers import Caller
from ..clock import Moment
from ..device import Device, Event
from ..journal import Entry, Journal, JournalError, marks
from .repeats import Repeats

SAFETY_WAIT: Final = 0.2
"""A stop waits this long for the disk, and then goes regardless."""

type Ending = tuple[Outcome, str, Values]


class Record:
    """Until it is concluded, the entry reads `unknown`, which is what a kill leaves."""

    def __init__(
        self,
        journal: Journal,
        repeats: Repeats,
        device: Device,
        key: str,
        value: Value,
        caller: Caller,
    ) -> None:
        self._journal, self._repeats, self._device = journal, repeats, device
        self.pressed = Moment.now()
        self._intent: asyncio.Task[int] | None = None
        self.summary = {"command": key, "value": value, "user": caller.name, "user_id": caller.id}
        """What its event carries too."""
        self.data: dict[str, Any] = {}

    def _entry(self, outcome: Outcome, **more: Any) -> Entry:
        device, data = self._device, self.summary | self.data | more | marks(self.pressed)
        return Entry(self.pressed.time, device.id, device.name, "command", outcome.value, data)

    @property
    def id(self) -> int | None:
        """Its entry's id, once the intent is on disk."""
        intent = self._intent
        return intent.result() if intent and intent.done() and not intent.exception() else None

    async def write_intent(self, *, required: bool) -> None:
        """Put the intent on disk. Refuse the command if that is required and fails."""
        self._repeats.end(self._device.id)
        entry = self._entry(Outcome.UNKNOWN, cause="interrupted")
        self._intent = asyncio.create_task(self._journal.write(entry))
        await asyncio.wait([self._intent], timeout=None if required else SAFETY_WAIT)
        if required and (error := self._intent.exception()):
            raise CommandError(Outcome.REFUSED, "journal_unwritable", {"detail": str(error)})

    def refuse(self, error: CommandError) -> None:
        """Record and announce a refusal at the door."""
        ending = self._announce(error.outcome, error.cause, error.values)
        self._repeats.post(self._entry(error.outcome, **ending))

    async def conclude(self, outcome: Outcome, cause: str, values: Values) -> None:
        """Record and announce how it ended."""
        ending = self._announce(outcome, cause, values)
        entry_id = None
        with suppress(JournalError):
            entry_id = await self._intent if self._intent else None
            if entry_id is not None:
                # If this fails, the journal keeps the amendment and tries again.
                await self._journal.amend(entry_id, outcome.value, self.data | ending)
        if entry_id is None:
            self._repeats.post(self._entry(outcome, **ending))

    def _announce(self, outcome: Outcome, cause: str, values: Values) -> dict[str, Any]:
        ending = {"cause": str(cause), "values": dict(values)}
        self._device.announce(Event("command", outcome.value, self.summary | ending))
        return ending
