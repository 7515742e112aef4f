"""What automations keep on a device, so that they can go on after a restart."""

import time
from asyncio import TimerHandle
from typing import Any, Final

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback

from ..const import DOMAIN
from ..station.journal import MANUAL, Journal

GRACE: Final = 300.0
"""After a start, the time in which a note's automation can still finish its work."""


class Notes:
    """A note can raise an alarm if it is left too long, as when its automation was turned off."""

    def __init__(self, hass: HomeAssistant, journal: Journal) -> None:
        self._hass = hass
        self._journal = journal
        self._timers: dict[tuple[str, str], TimerHandle] = {}

    async def async_start(self) -> None:
        """Take up the alarms that were waiting when Home Assistant stopped."""
        for key in self._device_names():
            for name, note in (await self._load(key)).items():
                if alarm := note["alarm"]:
                    self._arm(key, name, max(alarm["at"] - time.time(), GRACE), alarm["text"])
        self._hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STOP, self._stop)

    async def values(self, key: str) -> dict[str, Any]:
        """Return a device's notes by name."""
        return {name: note["value"] for name, note in (await self._load(key)).items()}

    async def keep(self, key: str, name: str, value: Any, alarm: tuple[float, str] | None) -> bool:
        """Replace a note, or with no value remove it. Return whether that is on disk."""
        journal, notes = self._journal, await self._load(key)
        if not journal.state_known:
            # Saving over a file that could not be read would lose the other notes.
            return False
        notes.pop(name, None)
        if timer := self._timers.pop((key, name), None):
            timer.cancel()
        if value is not None:
            due = alarm and {"at": time.time() + alarm[0], "text": alarm[1]}
            notes[name] = {"value": value, "alarm": due}
            if alarm:
                self._arm(key, name, *alarm)
        return await journal.secure_state(f"notes/{key}", notes)

    async def _load(self, key: str) -> dict[str, Any]:
        return await self._journal.load_state(f"notes/{key}") or {}

    def _device_names(self) -> dict[str, str]:
        lines = self._hass.config_entries.async_entries(DOMAIN)
        return {key: device.title for line in lines for key, device in line.subentries.items()}

    def _arm(self, key: str, name: str, seconds: float, text: str) -> None:
        self._timers[key, name] = self._hass.loop.call_later(
            seconds, lambda: self._hass.async_create_task(self._overdue(key, name, text))
        )

    async def _overdue(self, key: str, name: str, text: str) -> None:
        if device_name := self._device_names().get(key):
            self._journal.raise_alarm(key, device_name, MANUAL, time.time(), {"text": text})
        await self.keep(key, name, (await self.values(key)).get(name), None)

    @callback
    def _stop(self, _: Event) -> None:
        while self._timers:
            self._timers.popitem()[1].cancel()
