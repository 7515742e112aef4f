"""A stop: it needs no arming, no reading and no journal, and others may join it."""

import asyncio
from collections import deque
from contextlib import suppress
from math import inf
from typing import Final

from ...bus.line import Permit, Priority
from ...devices.command import CommandError, Outcome
from ...devices.reading import Reading
from ...devices.stopping import STOP_FOR
from ..callers import Caller
from . import rules
from .attempt import UNCHANGED, Attempt
from .reasons import REPORT_WITHIN
from .record import Ending, Record
from .rules import Order
from .watch import Watch

READ_WITHIN: Final = 0.5
LAST_READ_WITHIN: Final = 5.0
"""Long enough for a lost reply, after which a device may need a pause of 2 s."""
FLOOD: Final = 5
"""More stops than this in a minute, of a device that is not running, are a flood."""
FLOOD_PAUSE: Final = 0.25
_MINUTE: Final = 60.0
_MOST_NAMES: Final = 10


class StopHistory:
    """When a device's last few stops ended."""

    def __init__(self) -> None:
        self.ends: deque[float] = deque([-inf] * FLOOD, maxlen=FLOOD)
        self.close_may_show_until = -inf
        """A stop cannot call back a pulse, and the close shows only some time after it."""

    def is_flood(self, now: float) -> bool:
        """Whether one more would be too many."""
        return now - self.ends[0] < _MINUTE


class Stop(Attempt):
    """Whatever becomes of it, the watch goes on until the plant shows the stop."""

    def __init__(self, order: Order, record: Record, watch: Watch, history: StopHistory) -> None:
        super().__init__(order, record)
        assert order.device.model.stop is not None
        self._stopping = order.device.model.stop
        self._watch, self._history = watch, history
        self._is_flood = history.is_flood(self._pressed_at) and not watch.may_be_running
        self._is_retry = watch.pending is not None and order.caller is rules.POWERHOUSE
        self._closes, self._may_be_closing = watch.closes, watch.may_be_closing(order.device)
        self.is_given = False
        """Its last frame has been sent. A call that comes now needs a stop of its own."""
        watch.stop_begun()

    def join(self, caller: Caller) -> None:
        """Count another call for the same stop."""
        data = self._record.data
        data["count"] = data.get("count", 1) + 1
        names = data.get("joined_by", [])
        if caller.name not in {*names, self.order.caller.name} and len(names) < _MOST_NAMES:
            data["joined_by"] = [*names, caller.name]

    async def _carry_out(self) -> Ending:
        try:
            ending = await self._give()
        except CommandError as error:
            ending = (error.outcome, error.cause, error.values)
        ending = self._tell_watch(ending)
        if self._watch.pending is not None:
            return ending
        is_seen = False
        with suppress(asyncio.CancelledError):
            is_seen = await self._look_for_close()
        if not self._has_closed():
            return ending if is_seen else (Outcome.UNKNOWN, "close_not_excluded", {})
        if self._stopping.goes_on_in_test_mode:
            return (Outcome.UNKNOWN, "close_in_doubt", {})
        return (Outcome.FAILED, "closed_before_stop", {})

    async def _look_for_close(self) -> bool:
        """Return whether we have read the device since a close would have shown."""
        driver, keys = self.order.device.driver, ("close_completed",)
        until = self._history.close_may_show_until
        return (
            until <= self._loop.time()
            or await driver.settle(keys, self._has_closed, until)
            or await driver.refresh(keys, until, until + LAST_READ_WITHIN)
        )

    def _has_closed(self, _reading: Reading | None = None) -> bool:
        return self._watch.closes > self._closes

    async def _give(self) -> Ending:
        order, driver = self.order, self.order.device.driver
        if self._is_flood:
            await asyncio.sleep(self._history.ends[-1] + FLOOD_PAUSE - self._pressed_at)
            self._pressed_at = self._loop.time()
        rules.require(rules.standing(order))
        if await self._is_surely_done():
            return UNCHANGED
        self._note_readings()
        if not (self._is_flood or self._is_retry):
            with driver.line.reserved():
                await self._record.write_intent(required=False)
        permit = Permit(
            send_by=self._pressed_at + STOP_FOR,
            holds=lambda: not driver.other_model_answers,
            sent=self._note_sent,
            priority=Priority.SAFETY,
        )
        await order.command.act(driver, order.value, permit)
        return (Outcome.CONFIRMED, "done", {})

    async def _is_surely_done(self) -> bool:
        # An earlier write that has not shown yet may be about to undo what we read.
        last = self.order.device.last_sent
        if self._watch.may_be_running or (last and last.outcome is not Outcome.CONFIRMED):
            return False
        return self._is_done() and await self._refresh(READ_WITHIN) and self._is_done()

    def _end(self, ending: Ending) -> Ending:
        return ending if self.is_given else self._tell_watch(ending)

    def _tell_watch(self, ending: Ending) -> Ending:
        watch, device, outcome = self._watch, self.order.device, ending[0]
        self.is_given = True
        self._history.ends.append(self._loop.time())
        if self._may_be_closing:
            self._history.close_may_show_until = self._loop.time() + REPORT_WITHIN
        # A device that has nothing to stop may say that the stop is invalid.
        if outcome is Outcome.CONFIRMED or (outcome is Outcome.FAILED and not watch.may_be_running):
            watch.stopped()
        if watch.pending is None:
            return ending
        watch.stop_failed(device, found_nothing=outcome is Outcome.FAILED)
        if self._sent is None and device.driver.other_model_answers:
            return (Outcome.REFUSED, "wrong_model", {"model": device.model.name})
        return (Outcome.UNKNOWN, self._stopping.cause, {})
