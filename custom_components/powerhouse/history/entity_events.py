"""The way from a device's events to its event entities, which a reload replaces."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Final

from homeassistant.core import HomeAssistant

from ..bus.signal import Signal
from ..station.clock import Moment
from ..station.device import Event
from .delivery import HELD_FOR, Delivery

RELOAD_TIME: Final = 30.0
"""An event waits this long for its entity. After that, the line is off or the entity disabled."""
MOST_WAITING: Final = 1000

type Address = tuple[str, str]
"""A device's id and an entity's key."""
type Show = Callable[[str, dict[str, Any]], None]


class EntityEvents:
    """Shows each event once, on whichever entity has its address when automations listen."""

    def __init__(self, hass: HomeAssistant, delivery: Delivery) -> None:
        self._loop = hass.loop
        self._delivery = delivery
        self._entities: dict[Address, Show] = {}
        self._waiting: dict[Address, deque[tuple[Event, Moment, float]]] = {}
        self.unobserved: Signal[[Address, Event]] = Signal()
        """Changes that were found afterwards. No entity shows them."""

    def send(self, device_id: str, event: Event) -> None:
        """Pass an event on."""
        self._delivery.send(partial(self._deliver, (device_id, event.key), event, Moment.now()))

    def send_unobserved(self, device_id: str, event: Event) -> None:
        """Pass on a change that was found afterwards, in its place among the events."""
        self._delivery.send(lambda _: self.unobserved.emit((device_id, event.key), event))

    def connect(self, address: Address, show: Show) -> Callable[[], None]:
        """Connect an entity that is being added, and return what disconnects it."""

        def begin() -> None:
            self._entities[address] = show
            for event, sent, since in self._waiting.pop(address, ()):
                if self._loop.time() - since <= RELOAD_TIME:
                    show(event.type, _held(event.data, sent))

        # After the entity's first state: a change from no state, or unavailable, fires no trigger.
        soon = self._loop.call_soon(begin)

        def disconnect() -> None:
            soon.cancel()
            self._entities.pop(address, None)

        return disconnect

    def _deliver(
        self, address: Address, event: Event, sent: Moment, held_for: float | None
    ) -> None:
        if show := self._entities.get(address):
            show(event.type, dict(event.data) if held_for is None else _held(event.data, sent))
            return
        waiting, now = (
            self._waiting.setdefault(address, deque(maxlen=MOST_WAITING)),
            self._loop.time(),
        )
        waiting.append((event, sent, now))
        while now - waiting[0][2] > RELOAD_TIME:
            waiting.popleft()


def _held(data: Mapping[str, Any], sent: Moment) -> dict[str, Any]:
    attributes = {**data, HELD_FOR: round(Moment.now().at - sent.at, 3)}
    if "timestamp" in data:
        attributes["timestamp"] = round(data["timestamp"] + sent.corrected().added, 3)
    return attributes
