"""Keeping jitter out of the recorder."""

import asyncio
from math import inf
from typing import Final

from homeassistant.components.sensor import SensorEntity
from homeassistant.core import callback

from ..devices.reading import Value
from .rows import SensorRow

SLOWEST_REFRESH: Final = 30.0
"""No change waits longer than this."""
_BURST: Final = 2


class ThrottledSensor(SensorEntity):
    """A real step shows at once. So does a small one, unless small ones keep coming."""

    entity_description: SensorRow
    _shown: tuple[Value, Value] = (None, None)
    _shown_at = _owed_until = -inf
    _waiting: asyncio.TimerHandle | None = None

    async def async_will_remove_from_hass(self) -> None:
        self._stop_waiting()

    @callback
    def _offer(self, value: Value, deadband: float | None, subject: Value = None) -> None:
        """Show a value now or later. One that is about another subject never waits."""
        shown, shown_subject = self._shown
        if (value, subject) == self._shown:
            self._stop_waiting()
            return
        due, small = -inf, False
        if (
            deadband is not None
            and subject == shown_subject
            and isinstance(value, int | float)
            and isinstance(shown, int | float)
        ):
            due = self._shown_at + self.entity_description.least_interval
            if small := abs(value - shown) < deadband:
                due = max(due, self._owed_until - _BURST * SLOWEST_REFRESH)
        self._latest = (value, subject)
        if due <= self.hass.loop.time():
            self._show(small)
        elif self._waiting is None or self._waiting.when() != due:
            self._stop_waiting()
            self._waiting = self.hass.loop.call_at(due, self._show, small)

    def _show(self, small: bool) -> None:
        self._stop_waiting()
        self._shown, self._shown_at = self._latest, self.hass.loop.time()
        if small:
            self._owed_until = max(self._owed_until, self._shown_at) + SLOWEST_REFRESH
        self.async_write_ha_state()

    def _stop_waiting(self) -> None:
        if self._waiting:
            self._waiting.cancel()
            self._waiting = None
