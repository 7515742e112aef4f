"""Put each entry on Home Assistant's bus, where automations and the logbook find it."""

from functools import partial
from typing import Any, Final

from homeassistant.const import EVENT_CORE_CONFIG_UPDATE
from homeassistant.core import Event, HomeAssistant

from ..station.clock import Moment
from ..station.journal import Entry, Journal
from .access import configured_devices
from .delivery import HELD_FOR, Delivery
from .keys import DELIVERY, EVENT_JOURNAL, WORDING
from .missed import MissedEntries
from .wording import Wording

# The recorder stores every event, so one carries only what its sentence needs.
_FIELDS: Final = (
    "command", "value", "user", "cause", "reason", "text", "relay", "count", "unobserved",
    "because", "owner",
)  # fmt: skip
_ADDED: Final = frozenset({"last_time", "late_effect"})
_LONGEST: Final = 255


class Announcer:
    """Fires an event for each entry but traces."""

    def __init__(self, hass: HomeAssistant, journal: Journal) -> None:
        """Call this before the journal is opened, which already writes entries."""
        self._hass = hass
        self._delivery = hass.data[DELIVERY] = Delivery(hass)
        self._missed = MissedEntries(hass, journal, self._delivery, self._announce_missed)
        self._in_flight: set[int | None] = set()
        self._is_open = False
        journal.subscribe(self._announce)

    async def start(self) -> None:
        """Take up what an earlier run left, and keep the wording in the system's language."""
        self._is_open = True
        await self._load_wording()
        self._hass.bus.async_listen(EVENT_CORE_CONFIG_UPDATE, self._load_wording)
        await self._missed.start()

    async def _load_wording(self, _: Event | None = None) -> None:
        self._hass.data[WORDING] = await Wording.load(self._hass, self._hass.config.language)

    def _announce(self, entry: Entry) -> None:
        # A count or a late effect that is added to a command is no new command.
        if entry.kind == "trace" or (entry.kind == "command" and _ADDED & entry.data.keys()):
            return
        data, time, now = _summary(entry), entry.time, Moment.now()
        if entry.id in self._in_flight:
            self._in_flight.remove(entry.id)
            time = max(time, now.stamped)
        elif self._is_open and entry.kind == "command" and data.get("cause") == "interrupted":
            # An intent is stored as a kill would leave it, but so far nothing has gone wrong.
            self._in_flight.add(entry.id)
            data["event"] = "requested"
            del data["cause"]
        # What is written while the journal opens was stamped by an earlier run's clock.
        stamped = now if self._is_open else None
        if not self._is_open and entry.device_id and self._missed.is_marked:
            data["missed"] = True
        self._delivery.send(partial(self._fire, entry.device_id, data, time, stamped))

    def _announce_missed(self, entries: list[Entry], late: int) -> None:
        notices = []
        for entry in entries:
            if entry.kind != "trace":
                data = _summary(entry) | ({"missed": True} if (entry.id or 0) > late else {})
                notices.append(partial(self._fire, entry.device_id, data, entry.time, None))
        self._delivery.send_first(notices)

    def _fire(
        self,
        key: str,
        data: dict[str, Any],
        time: float,
        stamped: Moment | None,
        held_for: float | None,
    ) -> None:
        if device_id := configured_devices(self._hass).get(key):
            data["device_id"] = device_id
        if held_for is not None and stamped:
            data[HELD_FOR] = held_for
            time += stamped.corrected().added
        self._hass.bus.async_fire(EVENT_JOURNAL, data, time_fired=time)


def _summary(entry: Entry) -> dict[str, Any]:
    summary: dict[str, Any] = {"name": entry.device_name, "kind": entry.kind, "event": entry.event}
    summary |= {key: _short(entry.data[key]) for key in _FIELDS if entry.data.get(key) is not None}
    if "cause" in summary and (values := entry.data.get("values")):
        summary["values"] = {key: _short(value) for key, value in values.items()}
    return summary


def _short(value: Any) -> Any:
    return value if isinstance(value, int | float | None) else str(value)[:_LONGEST]
