"""Holds what is meant for automations until they listen."""

import asyncio
import logging
from bisect import insort
from collections import deque
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Final

from homeassistant.core import HomeAssistant
from homeassistant.helpers.start import async_at_started
from homeassistant.setup import async_when_setup

from ..bus.signal import Signal
from ..const import DOMAIN

_LOGGER = logging.getLogger(__name__)

MOST_HELD: Final = 5000
HELD_FOR: Final = "held_for"

type Notice = Callable[[float | None], None]
"""Fires one event. It is given the seconds for which it was held, or None if it was not."""


class Delivery:
    """One queue for bus events and event entities, so that their order is kept.

    Automations attach their triggers just before Home Assistant announces that it has started.
    """

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._held: deque[tuple[Notice, float]] = deque(maxlen=MOST_HELD)
        self._overdue: deque[tuple[Notice, float]] = deque()
        self._dropped = 0
        self.is_holding = True
        self.released: Signal[[]] = Signal()
        # Our own set-up counts too: an automation may need our actions.
        async_when_setup(hass, DOMAIN, self._wait_for_start)

    def send(self, notice: Notice) -> None:
        """Fire a notice as soon as automations listen. A full queue loses its oldest."""
        if not self.is_holding:
            notice(None)
            return
        self._dropped += len(self._held) == MOST_HELD
        self._held.append((notice, self._hass.loop.time()))

    def send_first(self, notices: Sequence[Notice]) -> None:
        """Fire older notices ahead of all that are held."""
        later = list(self._held)
        self._held.clear()
        for notice in notices:
            self.send(notice)
        self._dropped += max(len(self._held) + len(later) - MOST_HELD, 0)
        self._held.extend(later)

    def call_at(self, when: float, action: Callable[[], None]) -> Callable[[], None]:
        """Act at a time of the loop, and return what cancels that.

        While held events are being fired, a time in the past takes its place among theirs.
        """
        is_cancelled = False

        def notice(_held_for: float | None) -> None:
            if not is_cancelled:
                action()

        def cancel() -> None:
            nonlocal is_cancelled
            is_cancelled = True
            if timer:
                timer.cancel()

        if self.is_holding and when <= self._hass.loop.time():
            timer = None
            insort(self._overdue, (notice, when), key=itemgetter(1))
        else:
            timer = self._hass.loop.call_at(when, self.send, notice)
        return cancel

    async def _wait_for_start(self, hass: HomeAssistant, _domain: str) -> None:
        async_at_started(hass, self._release)

    async def _release(self, hass: HomeAssistant) -> None:
        while self._held or self._overdue:
            # Lets each trigger start its run before the next event, the start trigger first.
            await asyncio.sleep(0)
            earliest = min(filter(None, (self._held, self._overdue)), key=lambda each: each[0][1])
            notice, since = earliest.popleft()
            try:
                notice(round(hass.loop.time() - since, 3))
            except Exception:
                _LOGGER.exception("An event that was held could not be fired")
        self.is_holding = False
        if self._dropped:
            _LOGGER.warning(
                "%d events from the start-up did not reach automations; the journal has them",
                self._dropped,
            )
        self.released.emit()
