"""One admitted command, from the press to its outcome."""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import inf
from typing import Final

from ...bus.errors import NotSentError, Unsent
from ...bus.line import Permit, Priority
from ...devices.command import Check, CommandError, Nature, Outcome
from ...devices.reading import Reading
from ..device import Sent
from . import rules
from .record import Ending, Record
from .rules import Order

SEND_WITHIN: Final = 2.0
"""Counted from the press, so it covers the fresh readings and the journal."""
SAFETY_READ_WITHIN: Final = 0.5
UNKNOWN_LASTS: Final = 30.0
"""A close whose outcome is unknown may still come, so it counts as under way for this long."""

_UNCHANGED: Final[Ending] = (Outcome.CONFIRMED, "unchanged", {})


class Attempt:
    """Reads, checks, journals, sends at most once, and confirms."""

    def __init__(
        self, order: Order, record: Record, interlocks: Callable[[Order, float], Iterator[Check]]
    ) -> None:
        self.order = order
        self.ended = False
        self.counts_until = -inf
        """Once past its interlocks, it counts against any close that is pressed before this."""
        self._record = record
        self._interlocks = interlocks
        self._pressed_at = asyncio.get_running_loop().time()
        self._send_by = self._pressed_at + SEND_WITHIN
        self._sent: Sent | None = None
        self._stopped: Ending | None = None

    def withdraw(self, cause: str) -> None:
        """Let no further byte leave."""
        self._stopped = self._stopped or (Outcome.REFUSED, cause, {})

    def abandon(self, cause: str) -> None:
        """Send nothing for a caller who has gone, but finish what has begun."""
        if self._sent is None and not self.order.is_safe:
            self.withdraw(cause)

    async def run(self) -> Ending:
        """Return how it ended. Even if it is cancelled, the journal is told."""
        device = self.order.device
        stop_watching = device.subscribe(self._watch)
        stop_watching_link = device.driver.line.changed.subscribe(
            partial(self.withdraw, Unsent.LINK_DOWN)
        )
        ending: Ending = (Outcome.UNKNOWN, "interrupted", {})
        try:
            ending = await self._carry_out()
        except CommandError as error:
            ending = (error.outcome, error.cause, error.values)
        except NotSentError as error:
            ending = self._stopped or (Outcome.REFUSED, error.reason, {})
        finally:
            stop_watching()
            stop_watching_link()
            self._end(ending[0])
            await self._record.conclude(*ending)
        return ending

    def _end(self, outcome: Outcome) -> None:
        self.ended, self.counts_until = True, -inf
        if self._sent:
            doubt = UNKNOWN_LASTS if outcome is Outcome.UNKNOWN else 0
            self.counts_until = asyncio.get_running_loop().time() + doubt
            if self.order.device.last_sent is self._sent:
                self._show(replace(self._sent, outcome=outcome))

    async def _carry_out(self) -> Ending:
        order = self.order
        if order.is_safe:
            if await self._is_surely_done():
                return _UNCHANGED
            self._note_readings()
            with order.device.driver.line.reserved():
                await self._record.write_intent(required=False)
        else:
            if order.command.nature is not Nature.CHOICE and not await self._refresh(SEND_WITHIN):
                return self._stopped or (Outcome.REFUSED, "no_fresh_reading", {})
            self._note_readings()
            rules.require(self._checks())
            if self._is_done():
                return _UNCHANGED
            self.counts_until = inf
            await self._record.write_intent(required=True)
        permit = Permit(
            send_by=self._send_by,
            holds=self._holds,
            sent=self._note_sent,
            priority=Priority.SAFETY if order.is_safe else Priority.COMMAND,
        )
        result = await order.command.act(order.device.driver, order.value, permit)
        return (Outcome.CONFIRMED, "done", result or {})

    async def _refresh(self, seconds: float) -> bool:
        driver, since = self.order.device.driver, self._pressed_at
        return await driver.refresh(self.order.command.reads, since, since + seconds)

    def _is_done(self) -> bool:
        return self.order.command.is_done(self.order.device.reading, self.order.value)

    async def _is_surely_done(self) -> bool:
        # An earlier write that has not shown yet may be about to undo what we read.
        last = self.order.device.last_sent
        if last and last.outcome is not Outcome.CONFIRMED:
            return False
        return self._is_done() and await self._refresh(SAFETY_READ_WITHIN) and self._is_done()

    def _checks(self) -> Iterator[Check]:
        yield from rules.standing(self.order)
        yield from self._interlocks(self.order, self._pressed_at)

    def _holds(self) -> bool:
        """Check everything again as each frame is about to leave."""
        if self._stopped is None:
            if unmet := next((check for check in self._checks() if not check.met), None):
                self._stopped = (Outcome.REFUSED, unmet.code, unmet.values)
            elif not (self._sent or self.order.is_safe) and self._is_done():
                # Someone at the panel was quicker, and a write that toggles would undo that.
                self._stopped = _UNCHANGED
        return self._stopped is None

    def _watch(self, reading: Reading) -> None:
        if not reading.connected:
            self.withdraw("not_connected")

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
