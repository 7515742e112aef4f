"""Holds what is meant for automations until they listen."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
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

    async def _wait_for_start(self, hass: HomeAssistant, _domain: str) -> None:
        async_at_started(hass, self._release)

    async def _release(self, hass: HomeAssistant) -> None:
        while self._held:
            # Lets each trigger start its run before the next event, the start trigger first.
            await asyncio.sleep(0)
            notice, since = self._held.popleft()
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
