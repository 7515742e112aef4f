"""Waiting after a transfer, to see whether the switch goes straight back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import CALLBACK_TYPE, Context, HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..station.device import Event
from .delivery import HELD_FOR
from .entity_events import Address
from .keys import DELIVERY, ENTITY_EVENTS


class Move(NamedTuple):
    """What a trigger passes to its action."""

    payload: dict[str, Any]
    description: str
    context: Context | None


@dataclass(slots=True)
class _Wait:
    origin: str
    until: float
    latest: Move
    undo: tuple[CALLBACK_TYPE, ...]


class BlipFilter:
    """Passes on a switch's latest move, some time after its first, unless it is back."""

    def __init__(self, hass: HomeAssistant, seconds: float, tell: Callable[[Move], None]) -> None:
        self._hass, self._seconds, self._tell = hass, seconds, tell
        self._waits: dict[str, _Wait] = {}

    def see(self, move: Move) -> None:
        """Take a move. The wait counts from when it happened, however long it was held."""
        if not self._seconds:
            self._tell(move)
            return
        entity_id, about = move.payload[ATTR_ENTITY_ID], move.payload["to_state"].attributes
        moved_at, data = self._hass.loop.time() - about.get(HELD_FOR, 0), self._hass.data
        # Moves that waited for a reload arrive together, however far apart they were.
        if entity_id in self._waits and moved_at > self._waits[entity_id].until:
            self._decide(entity_id)
        if wait := self._waits.get(entity_id):
            wait.latest = move
            return
        until = moved_at + self._seconds
        undo = (
            data[DELIVERY].call_at(until, partial(self._decide, entity_id)),
            data[ENTITY_EVENTS].unobserved.subscribe(partial(self._see_unobserved, entity_id)),
        )
        self._waits[entity_id] = _Wait(about.get("from"), until, move, undo)

    def stop(self) -> None:
        """Drop every wait."""
        for entity_id in list(self._waits):
            self._end(entity_id)

    def _see_unobserved(self, entity_id: str, address: Address, _event: Event) -> None:
        """Drop a move that is no longer the switch's latest."""
        entry = er.async_get(self._hass).async_get(entity_id)
        if entry and address == (entry.config_subentry_id, entry.translation_key):
            self._end(entity_id)

    def _decide(self, entity_id: str) -> None:
        wait = self._end(entity_id)
        if wait.latest.payload["to_state"].attributes.get("to") != wait.origin:
            self._tell(wait.latest)

    def _end(self, entity_id: str) -> _Wait:
        wait = self._waits.pop(entity_id)
        for undo in wait.undo:
            undo()
        return wait
