"""One admitted command, from the press to its outcome."""

import asyncio
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Final

from ...devices.command import CommandError, Outcome
from ...devices.reading import Values
from ..device import Sent
from .record import Ending, Record
from .rules import Order

UNCHANGED: Final[Ending] = (Outcome.CONFIRMED, "unchanged", {})


class Attempt(ABC):
    """What an operation and a stop share: however it ends, the journal and the cards are told."""

    def __init__(self, order: Order, record: Record) -> None:
        self.order = order
        self.ended = False
        self._record = record
        self._loop = asyncio.get_running_loop()
        self._pressed_at = self._loop.time()
        self._sent: Sent | None = None
        # A task of its own, so that a caller who goes away cannot cut a sequence in half.
        self.task = asyncio.create_task(self._run())

    def withdraw(self, cause: str, values: Values | None = None) -> None:  # noqa: B027
        """Let no further byte leave, unless it is a stop."""

    def abandon(self, cause: str, values: Values | None = None) -> None:
        """Send nothing for a caller who has gone, but finish what has begun."""
        if self._sent is None:
            self.withdraw(cause, values)

    @abstractmethod
    async def _carry_out(self) -> Ending: ...

    @abstractmethod
    def _end(self, ending: Ending) -> Ending:
        """Pass the ending on to the device's watch, and return what the caller is told."""

    async def _run(self) -> Ending:
        ending: Ending = (Outcome.UNKNOWN, "interrupted", {})
        try:
            ending = await self._carry_out()
        except CommandError as error:
            ending = (error.outcome, error.cause, error.values)
        except asyncio.CancelledError:
            # Its callers wait on this task, and must still learn how it ended.
            pass
        finally:
            ending = self._end(ending)
            self.ended = True
            if self._sent and self.order.device.last_sent is self._sent:
                self._show(replace(self._sent, outcome=ending[0]))
            await self._record.conclude(*ending)
        return ending

    async def _refresh(self, seconds: float) -> bool:
        driver, since = self.order.device.driver, self._pressed_at
        return await driver.refresh(self.order.command.reads, since, since + seconds)

    def _is_done(self) -> bool:
        return self.order.command.is_done(self.order.device.reading, self.order.value)

    def _note_readings(self) -> None:
        values, command = self.order.device.reading.values, self.order.command
        self._record.data["old"] = values.get(command.key)
        self._record.data["readings"] = {key: values[key] for key in command.reads}

    def _note_sent(self, at: float) -> None:
        if self._sent is None:
            self._sent = Sent(self.order.command.key, self.order.value, at, self.order.caller)
            self._show(self._sent)

    def _show(self, sent: Sent) -> None:
        self.order.device.last_sent = sent
        self.order.device.guards_changed()
