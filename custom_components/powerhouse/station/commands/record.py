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
        self._wait: asyncio.Task[JournalError | None] | None = None
        """Ends with the intent's write, or when that has taken too long."""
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
        has_ended = intent and intent.done() and not intent.cancelled()
        return intent.result() if intent and has_ended and not intent.exception() else None

    async def write_intent(self, *, required: bool) -> None:
        """Put the intent on disk. Refuse the command if that is required and fails."""
        self._repeats.end(self._device.id)
        entry = self._entry(Outcome.UNKNOWN, cause="interrupted")
        self._intent = self._journal.begin_write(entry)
        self._wait = asyncio.create_task(self._failure_of(self._intent))
        await asyncio.wait([self._wait], timeout=None if required else SAFETY_WAIT)
        if required and (error := self._wait.result()):
            raise CommandError(Outcome.REFUSED, "journal_unwritable", {"detail": str(error)})

    async def _failure_of(self, intent: asyncio.Task[int]) -> JournalError | None:
        try:
            await self._journal.in_time(intent)
        except JournalError as error:
            return error
        return None

    def refuse(self, error: CommandError) -> None:
        """Record and announce a refusal at the door."""
        ending = self._announce(error.outcome, error.cause, error.values)
        self._repeats.post(self._entry(error.outcome, **ending))

    async def conclude(self, outcome: Outcome, cause: str, values: Values) -> None:
        """Record and announce how it ended."""
        ending = self._announce(outcome, cause, values)
        if self._wait:
            await self._wait
        if self._intent and not self._intent.done():
            # Nobody waits for a slow disk, but the intent may still land.
            self._intent.add_done_callback(lambda _: self._post(outcome, ending))
        elif self.id is None:
            self._post(outcome, ending)
        else:
            # If this fails, the journal keeps the amendment and tries again.
            with suppress(JournalError):
                await self._journal.amend(self.id, outcome.value, self.data | ending)

    def _post(self, outcome: Outcome, ending: dict[str, Any]) -> None:
        if self.id is None:
            self._repeats.post(self._entry(outcome, **ending))
        else:
            self._journal.post_amendment(self.id, outcome.value, self.data | ending)

    def _announce(self, outcome: Outcome, cause: str, values: Values) -> dict[str, Any]:
        ending = {"cause": str(cause), "values": dict(values)}
        self._device.announce(Event("command", outcome.value, self.summary | ending))
        return ending
