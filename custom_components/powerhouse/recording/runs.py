"""Noticing that an automation's run was cut off before it had finished its work."""

from asyncio import TimerHandle
from collections.abc import Callable, Coroutine
from typing import Any, Final

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers.event import async_track_state_change_event

RESUME_WITHIN: Final = 30.0
"""The time in which an automation that was edited or turned off can start a new run."""

type Action = Callable[[], Coroutine[Any, Any, None]]


class RunWatch:
    """Acts once, when an automation has had no run for a while, whatever ended the last one."""

    def __init__(self, hass: HomeAssistant, entity_id: str, action: Action) -> None:
        self._hass = hass
        self.entity_id = entity_id
        self._action = action
        self._timer: TimerHandle | None = None
        self._undo = [
            async_track_state_change_event(hass, entity_id, self._check),
            # A shutdown ends every run, and the next start takes them up again.
            hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self.cancel),
        ]
        self._check()

    @callback
    def cancel(self, _: Event | None = None) -> None:
        """Stop watching."""
        self._cancel_timer()
        while self._undo:
            self._undo.pop()()

    @callback
    def _check(self, _: Event[Any] | None = None) -> None:
        state = self._hass.states.get(self.entity_id)
        if state and state.attributes.get("current"):
            self._cancel_timer()
        elif self._timer is None:
            self._timer = self._hass.loop.call_later(RESUME_WITHIN, self._expire)

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _expire(self) -> None:
        self.cancel()
        self._hass.async_create_task(self._action())
