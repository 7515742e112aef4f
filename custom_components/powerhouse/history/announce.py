"""Put each entry on Home Assistant's bus, where automations and the logbook find it."""

from dataclasses import replace
from functools import partial
from typing import Any, Final

from homeassistant.const import EVENT_CORE_CONFIG_UPDATE
from homeassistant.core import Event, HomeAssistant

from ..station.clock import Moment
from ..station.journal import Entry, Journal
from .access import configured_devices
from .delivery import HELD_FOR, Delivery
from .interrupted import is_intent
from .keys import EVENT_JOURNAL, WORDING
from .missed import KeptNews, News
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

    def __init__(self, hass: HomeAssistant, journal: Journal, delivery: Delivery) -> None:
        """Call this before the journal is opened, which already writes entries."""
        self._hass, self._delivery = hass, delivery
        self._kept = KeptNews(journal, self._announce_missed)
        self._in_flight: set[int | None] = set()
        delivery.released.subscribe(self._kept.clear)
        journal.subscribe_news(self._announce)

    async def start(self) -> None:
        """Keep the wording in the system's language."""
        await self._load_wording()
        self._hass.bus.async_listen(EVENT_CORE_CONFIG_UPDATE, self._load_wording)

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
        elif is_intent(entry):
            # An intent is stored as a kill would leave it, but so far nothing has gone wrong.
            self._in_flight.add(entry.id)
            data["event"] = "requested"
            del data["cause"]
        news = News(entry.device_id, data, time, now)
        if self._delivery.is_holding:
            self._kept.keep(news)
        self._delivery.send(partial(self._fire, news))

    def _announce_missed(self, missed: list[News]) -> None:
        self._delivery.send_first([partial(self._fire_missed, news) for news in missed])
        if not self._delivery.is_holding:
            self._kept.clear()

    def _fire_missed(self, news: News, _held_for: float | None) -> None:
        self._fire(replace(news, data=news.data | {"missed": True}), None)

    def _fire(self, news: News, held_for: float | None) -> None:
        data = news.data | ({} if held_for is None else {HELD_FOR: held_for})
        if device_id := configured_devices(self._hass).get(news.device_key):
            data["device_id"] = device_id
        time = news.time + news.made.corrected().added
        self._hass.bus.async_fire(EVENT_JOURNAL, data, time_fired=time)


def _summary(entry: Entry) -> dict[str, Any]:
    summary: dict[str, Any] = {"name": entry.device_name, "kind": entry.kind, "event": entry.event}
    summary |= {key: _short(entry.data[key]) for key in _FIELDS if entry.data.get(key) is not None}
    if "cause" in summary and (values := entry.data.get("values")):
        summary["values"] = {key: _short(value) for key, value in values.items()}
    return summary


def _short(value: Any) -> Any:
    return value if isinstance(value, int | float | None) else str(value)[:_LONGEST]
