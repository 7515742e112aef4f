"""Any command but a stop: read, check, journal, send at most once, and confirm."""

import asyncio
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Final

from ...bus.errors import NotSentError, Unsent
from ...bus.line import Permit
from ...devices.checks import Check
from ...devices.command import UNACKNOWLEDGED, CommandError, Nature, Outcome, Work
from ...devices.reading import Reading, Values
from . import rules
from .attempt import UNCHANGED, Attempt
from .open_command import OpenCommand
from .record import Ending, Record
from .rules import Order
from .watches import Watches

SEND_WITHIN: Final = 2.0
"""Counted from the press, so it covers the fresh readings and the journal."""
_READ_BACK_CAUSES: Final = frozenset({"read_back_differs", "wrong_in_parameter_mode"})


class Operation(Attempt):
    """Every condition is checked again as each of its frames is about to leave."""

    def __init__(self, order: Order, record: Record, watches: Watches) -> None:
        super().__init__(order, record)
        self._watches, self._watch = watches, watches[order.device]
        self._opened: OpenCommand | None = None
        self._withdrawn: Ending | None = None

    def withdraw(self, cause: str, values: Values | None = None) -> None:
        self._withdrawn = self._withdrawn or (Outcome.REFUSED, cause, values or {})

    async def _carry_out(self) -> Ending:
        device = self.order.device
        with ExitStack() as listeners:
            listeners.callback(device.subscribe(self._withdraw_if_lost))
            link_changed = partial(self.withdraw, Unsent.LINK_DOWN)
            listeners.callback(device.driver.line.changed.subscribe(link_changed))
            try:
                return await self._check_and_send()
            except NotSentError as error:
                return self._withdrawn or (Outcome.REFUSED, error.reason, {})
            except CommandError as error:
                if error.cause in _READ_BACK_CAUSES and self._is_stopped_run():
                    # What it read back is the work of the stop that followed it.
                    return (Outcome.FAILED, "aborted", {})
                raise

    async def _check_and_send(self) -> Ending:
        order, send_by = self.order, self._pressed_at + SEND_WITHIN
        if order.command.nature is not Nature.CHOICE and not await self._refresh(SEND_WITHIN):
            return self._withdrawn or (Outcome.REFUSED, "no_fresh_reading", {})
        self._note_readings()
        rules.require(self._checks())
        if self._is_done():
            return UNCHANGED
        opened = self._opened = self._watch.begin(order, self._record.pressed)
        await self._record.write_intent(required=True)
        opened.record_id = self._record.id
        if opened.may_close:
            await self._secure(send_by)
        permit = Permit(send_by=send_by, holds=self._holds, sent=self._note_sent)
        result = await order.command.act(order.device.driver, order.value, permit)
        return (Outcome.CONFIRMED, "done", result or {})

    async def _secure(self, until: float) -> None:
        """Send no close that a restart would not know of."""
        try:
            async with asyncio.timeout_at(until):
                await self._watches.secure()
        except TimeoutError as error:
            raise NotSentError(Unsent.TOO_LATE) from error

    def _is_stopped_run(self) -> bool:
        opened = self._opened
        return opened is not None and opened.work is Work.RUN and opened.finished

    def _end(self, ending: Ending) -> Ending:
        if ending is UNCHANGED and self.order.command.work is Work.RUN:
            # It needed no frame, and from now on it runs because our caller wants it to.
            self._opened = self._opened or self._watch.begin(self.order, self._record.pressed)
            self._watch.note_sent(self._opened)
        if self._opened:
            in_doubt = ending[0] is Outcome.UNKNOWN or ending[2] == UNACKNOWLEDGED
            self._opened.may_start_again = in_doubt and self._opened.work is Work.RUN
            self._watch.end(self._opened, self.order, ending[0])
        return ending

    def _checks(self) -> Iterator[Check]:
        yield from rules.standing(self.order)
        yield from rules.interlocks(self.order)
        if self.order.may_close:
            yield from self._watches.checks(self.order, self._opened, self._pressed_at)

    def _holds(self) -> bool:
        if self._withdrawn is None:
            if unmet := next((check for check in self._checks() if not check.met), None):
                self._withdrawn = (Outcome.REFUSED, unmet.code, unmet.values)
            elif not self._sent and self._is_done():
                # Someone at the panel was quicker, and a write that toggles would undo that.
                self._withdrawn = UNCHANGED
        return self._withdrawn is None

    def _withdraw_if_lost(self, reading: Reading) -> None:
        if not reading.connected:
            self.withdraw("not_connected")

    def _note_sent(self, at: float) -> None:
        if self._opened and not self._sent:
            self._watch.note_sent(self._opened)
        super()._note_sent(at)
