"""What automations keep on a device, so that they can go on after a restart."""

import time
from asyncio import TimerHandle
from typing import Any, Final

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback

from ..configuration import subentries
from ..hub import async_say
from ..station.clock import Moment
from ..station.journal import MANUAL, MANUAL_LIMIT, Entry, Journal
from .interventions import Keeper, interventions, is_act

GRACE: Final = 300.0
"""After a start, the time in which a note's automation can still finish its work."""
MOST_ALARMS: Final = 2 * MANUAL_LIMIT
"""Notes have room when `raise_alarm` has none. Past this, one alarm stands for all further ones."""


def _due(seconds: float, text: str) -> dict[str, Any]:
    now = Moment.now()
    return {"at": now.time + seconds, "text": text, "after": seconds, "set": now.stored()}


def _left(alarm: dict[str, Any]) -> float:
    """Return the seconds until an alarm. After a reboot only the wall clock can say."""
    by_wall_clock: float = alarm["at"] - time.time()
    whole: float = alarm.get("after", by_wall_clock)
    passed = Moment.now().since(Moment.restored(alarm.get("set"), 0))
    return min(by_wall_clock, whole) if passed is None else whole - passed


class Notes:
    """A note can raise an alarm if it is left too long, as when its automation was turned off."""

    def __init__(self, hass: HomeAssistant, journal: Journal) -> None:
        self._hass = hass
        self._journal = journal
        self._timers: dict[tuple[str, str], TimerHandle] = {}
        self._too_many = ""

    async def async_start(self) -> None:
        """Take up the alarms that were waiting when Home Assistant stopped."""
        self._too_many = await async_say(self._hass, "alarm_not_all_listed")
        for key in subentries(self._hass):
            for name, note in (await self._load(key)).items():
                if alarm := note["alarm"]:
                    self._arm(key, name, max(_left(alarm), GRACE), alarm["text"])
        self._journal.subscribe(self._see)
        self._hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STOP, self._stop)

    async def values(self, key: str) -> dict[str, Any]:
        """Return a device's notes by name."""
        return {name: note["value"] for name, note in (await self._load(key)).items()}

    async def since(self, key: str) -> dict[str, Any]:
        """Return, by name, the first stop and the first command by another since a note began."""
        return {
            name: {"stop": None, "other_command": None, **note.get("since", {})}
            for name, note in (await self._load(key)).items()
        }

    async def keep(
        self, key: str, name: str, value: Any, alarm: tuple[float, str] | None, keeper: Keeper
    ) -> bool:
        """Replace a note, or with no value remove it. Return whether that is on disk."""
        if alarm and not alarm[0]:
            # With no timer, so that the next step of a run cannot take it back.
            self._raise(key, alarm[1])
            alarm = None
        journal, notes = self._journal, await self._load(key)
        if not journal.state_known:
            # Saving over a file that could not be read would lose the other notes.
            return False
        since = notes.pop(name, {}).get("since", {})
        self._disarm(key, name)
        if value is not None:
            due = alarm and _due(*alarm)
            notes[name] = {"value": value, "alarm": due, "keeper": keeper, "since": since}
            if alarm:
                self._arm(key, name, *alarm)
        return await journal.secure_state(f"notes/{key}", notes)

    async def alarm_now(self, key: str, name: str, text: str) -> None:
        """Raise a note's alarm, and leave the note."""
        self._disarm(key, name)
        self._raise(key, text)
        if name in (notes := await self._load(key)):
            notes[name]["alarm"] = None
            self._journal.save_state(f"notes/{key}", notes)

    def _see(self, entry: Entry) -> None:
        if is_act(entry) and (device := subentries(self._hass).get(entry.device_id)):
            self._hass.async_create_task(self._add_command(entry, device.subentry_type))

    async def _add_command(self, entry: Entry, model: str) -> None:
        notes = await self._load(entry.device_id)
        for note in notes.values():
            since = note.get("since", {})
            found = interventions(self._hass, entry, model, note.get("keeper"))
            if found.keys() - since.keys():
                note["since"] = found | since
                self._journal.save_state(f"notes/{entry.device_id}", notes)

    async def _load(self, key: str) -> dict[str, Any]:
        return await self._journal.load_state(f"notes/{key}") or {}

    def _arm(self, key: str, name: str, seconds: float, text: str) -> None:
        self._timers[key, name] = self._hass.loop.call_later(
            seconds, lambda: self._hass.async_create_task(self.alarm_now(key, name, text))
        )

    def _disarm(self, key: str, name: str) -> None:
        if timer := self._timers.pop((key, name), None):
            timer.cancel()

    def _raise(self, key: str, text: str) -> None:
        if self._journal.count_manual(key) >= MOST_ALARMS:
            text = self._too_many
        if device := subentries(self._hass).get(key):
            self._journal.raise_alarm(key, device.title, MANUAL, time.time(), {"text": text})

    @callback
    def _stop(self, _: Event) -> None:
        while self._timers:
            self._timers.popitem()[1].cancel()
