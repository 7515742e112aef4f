"""What automations keep on a device, so that they can go on after a restart."""

import time
from asyncio import TimerHandle
from functools import partial
from typing import Any, Final

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback

from ..bus.signal import Signal
from ..configuration import subentries
from ..const import DOMAIN
from ..entity_ids import renamed
from ..hub import async_say, get_hub
from ..registry import is_out_of_use, name_of
from ..station.journal import MANUAL, MANUAL_LIMIT, Entry, Journal
from .interventions import Keeper, interventions, is_act
from .note_alarms import alarm_in, seconds_left, with_corrected_alarm
from .note_ids import PINS, Move, Note, followed, listed_pins, pinned
from .runs import RunWatch

GRACE: Final = 300.0
"""After a start, the time in which a note's automation can still finish its work."""
MOST_ALARMS: Final = 2 * MANUAL_LIMIT
"""Notes have room when `raise_alarm` has none. Past this, one alarm stands for all further ones."""


class Notes:
    """A note can raise an alarm if it is left too long, as when its automation was turned off."""

    def __init__(self, hass: HomeAssistant, journal: Journal) -> None:
        self._hass = hass
        self._journal = journal
        self._timers: dict[tuple[str, str], tuple[TimerHandle, str]] = {}
        self._watches: dict[tuple[str, str], tuple[RunWatch, str]] = {}
        """Both are by the device's subentry id and the note's name, and hold the alarm's text."""
        self._too_many = ""
        self.changed: Signal[[]] = Signal()
        """A note has come or gone, or an entity has left one."""
        self.moved: Signal[[str, str, bool]] = Signal()
        """A note's entity has a new id: the device, its registry id, and whether it is listed."""

    async def async_start(self) -> None:
        """Take up the alarms that were waiting when Home Assistant stopped."""
        self._too_many = await async_say(self._hass, "alarm_not_all_listed")
        for key in subentries(self._hass):
            for name, note in (await self._load(key)).items():
                if alarm := note["alarm"]:
                    self._arm(key, name, max(seconds_left(alarm), GRACE), alarm["text"])
        self._journal.subscribe(self._see)
        self._journal.subscribe_clock(
            lambda: self._hass.async_create_task(self.follow(), eager_start=False)
        )
        self._hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STOP, self._stop)

    async def follow(self) -> None:
        """Give every note the present ids of its entities, and the present setting of the clock."""
        for key in subentries(self._hass):
            await self._load(key)

    async def stored(self, key: str) -> dict[str, Note]:
        """Return a device's notes as they are stored."""
        return await self._load(key)

    def watch_run(self, key: str, name: str, automation: str | None, text: str = "") -> None:
        """Replace what watches the automation that works on a note."""
        if earlier := self._watches.pop((key, name), None):
            earlier[0].cancel()
        if automation:
            action = partial(self._run_ended, key, name, text)
            self._watches[key, name] = (RunWatch(self._hass, automation, action), text)

    async def _run_ended(self, key: str, name: str, text: str) -> None:
        self.watch_run(key, name, None)
        await self.alarm_now(key, name, text)

    async def forget(self, key: str, name: str) -> bool:
        """Remove a note that no automation will finish. Return whether that is on disk."""
        self.watch_run(key, name, None)
        return await self.keep(key, name, None, None, {})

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
        earlier = notes.pop(name, {})
        since = earlier.get("since", {})
        self._disarm(key, name)
        if value is not None:
            due = alarm and alarm_in(*alarm)
            notes[name] = {"value": value, "alarm": due, "keeper": keeper, "since": since}
            notes[name] = pinned(self._hass, name, notes[name], earlier)
            if alarm:
                self._arm(key, name, *alarm)
        left = earlier.get(PINS, {}).keys() - notes.get(name, {}).get(PINS, {}).keys()
        if left or bool(earlier) is not (name in notes):
            self.changed.emit()
        return await journal.secure_state(f"notes/{key}", notes)

    async def alarm_now(self, key: str, name: str, text: str) -> None:
        """Raise a note's alarm, and leave the note. That of a disabled device waits."""
        self._disarm(key, name)
        if is_out_of_use(self._hass, key) or self._awaits_reload(key):
            self._arm(key, name, GRACE, text)
            return
        self._raise(key, text)
        if name in (notes := await self._load(key)):
            notes[name] |= {"alarm": None, "raised": text}
            self._journal.save_state(f"notes/{key}", notes)

    def _awaits_reload(self, key: str) -> bool:
        """Whether a device has just been enabled, and its line still runs without it."""
        lines = self._hass.config_entries.async_loaded_entries(DOMAIN)
        is_running = key in get_hub(self._hass).station.devices
        return not is_running and any(key in line.subentries for line in lines)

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
        stored = await self._journal.load_state(f"notes/{key}") or {}
        notes, moves = followed(self._hass, stored)
        notes = {name: with_corrected_alarm(note) for name, note in notes.items()}
        if notes != stored:
            self._journal.save_state(f"notes/{key}", notes)
        self._move_alarms(key, moves)
        for _, name, changes in moves:
            listed = listed_pins(name, notes[name])
            for entity_id in changes.values():
                self.moved.emit(key, notes[name][PINS][entity_id], entity_id in listed)
        return notes

    def _move_alarms(self, key: str, moves: list[Move]) -> None:
        # All are taken out first, since two notes may have swapped their names.
        timers = [self._timers.pop((key, move.old_name), None) for move in moves]
        watches = [self._watches.pop((key, move.old_name), None) for move in moves]
        for (_, name, changes), timer, watch in zip(moves, timers, watches, strict=True):
            if timer:
                timer[0].cancel()
                left = timer[0].when() - self._hass.loop.time()
                self._arm(key, name, left, renamed(timer[1], changes))
            if watch:
                watch[0].cancel()
                self.watch_run(key, name, *renamed([watch[0].entity_id, watch[1]], changes))

    def _arm(self, key: str, name: str, seconds: float, text: str) -> None:
        timer = self._hass.loop.call_later(
            seconds, lambda: self._hass.async_create_task(self.alarm_now(key, name, text))
        )
        self._timers[key, name] = (timer, text)

    def _disarm(self, key: str, name: str) -> None:
        if timer := self._timers.pop((key, name), None):
            timer[0].cancel()

    def _raise(self, key: str, text: str) -> None:
        if self._journal.count_manual(key) >= MOST_ALARMS:
            text = self._too_many
        if device := subentries(self._hass).get(key):
            self._journal.raise_alarm(
                key, name_of(self._hass, device), MANUAL, time.time(), {"text": text}
            )

    @callback
    def _stop(self, _: Event) -> None:
        while self._timers:
            self._timers.popitem()[1][0].cancel()
