"""Put each entry on Home Assistant's bus, where the logbook finds it."""

from time import time as now
from typing import Any, Final

from homeassistant.const import EVENT_CORE_CONFIG_UPDATE
from homeassistant.core import Event, HomeAssistant

from ..station.journal import Entry, Journal
from .access import configured_devices
from .keys import EVENT_JOURNAL, WORDING
from .wording import Wording

# The recorder stores every event, so one carries only what its sentence needs.
_FIELDS: Final = (
    "command", "value", "user", "cause", "reason", "text", "relay", "count", "unobserved",
    "because", "owner",
)  # fmt: skip
_ADDED: Final = frozenset({"last_time", "late_effect"})
_LONGEST: Final = 255


async def async_announce_entries(hass: HomeAssistant, journal: Journal) -> None:
    """Fire an event for each entry but traces, and keep the wording in the system's language."""
    in_flight: set[int | None] = set()

    async def load_wording(_: Event | None = None) -> None:
        hass.data[WORDING] = await Wording.load(hass, hass.config.language)

    def announce(entry: Entry) -> None:
        # A count or a late effect that is added to a command is no new command.
        if entry.kind == "trace" or (entry.kind == "command" and _ADDED & entry.data.keys()):
            return
        time = entry.time
        data = {"name": entry.device_name, "kind": entry.kind, "event": entry.event}
        data |= _summary(entry)
        if entry.id in in_flight:
            in_flight.remove(entry.id)
            time = max(time, now())
        elif entry.kind == "command" and data.get("cause") == "interrupted":
            # An intent is stored as a kill would leave it, but so far nothing has gone wrong.
            in_flight.add(entry.id)
            data["event"] = "requested"
            del data["cause"]
        if device_id := configured_devices(hass).get(entry.device_id):
            data["device_id"] = device_id
        hass.bus.async_fire(EVENT_JOURNAL, data, time_fired=time)

    await load_wording()
    hass.bus.async_listen(EVENT_CORE_CONFIG_UPDATE, load_wording)
    journal.subscribe(announce)


def _summary(entry: Entry) -> dict[str, Any]:
    summary = {key: _short(entry.data[key]) for key in _FIELDS if entry.data.get(key) is not None}
    if "cause" in summary and (values := entry.data.get("values")):
        summary["values"] = {key: _short(value) for key, value in values.items()}
    return summary


def _short(value: Any) -> Any:
    return value if isinstance(value, int | float | None) else str(value)[:_LONGEST]
