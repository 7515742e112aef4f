"""Reading the lockout tags at the start, and keeping them through a full disk or a set clock."""

import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Final

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval

from .configuration import places
from .const import DOMAIN
from .registry import name_of
from .station.journal import Entry, Journal
from .station.lockouts import Lockouts
from .station.station import Station

UNSAVED: Final = "lockouts.unsaved"
"""Saved state of the journal, which has a reserve for a full disk."""
RETRY_INTERVAL: Final = timedelta(minutes=1)


async def async_load_lockouts(
    hass: HomeAssistant, journal: Journal, if_unreadable: str, if_restored: str
) -> Lockouts:
    """Read the tags. If some may be lost, place our own, with one of the two reasons."""
    lockouts = Lockouts(Path(hass.config.path(DOMAIN, "lockouts.json")))
    lockouts.unsaved = (await journal.load_state(UNSAVED) or {}).get("tags", [])
    lockouts.unsaved_changed.subscribe(
        lambda: journal.save_state(UNSAVED, {"tags": lockouts.unsaved})
    )
    entries = hass.config_entries.async_entries(DOMAIN)
    devices = [(entry, each) for entry in entries for each in entry.subentries.values()]
    known = {each.subentry_id: places(entry, each) for entry, each in devices}
    await lockouts.load(known, if_unreadable)
    names = {each.subentry_id: name_of(hass, each) for _, each in devices}
    if await lockouts.lock_if_restored(names, if_restored):
        for device_id, name in names.items():
            journal.post(Entry(time.time(), device_id, name, "event", "lockout.restored"))
    return lockouts


@callback
def async_keep_lockouts(hass: HomeAssistant, station: Station) -> None:
    """Correct the tags' times when the clock is set, and save again what could not be saved."""
    lockouts = station.lockouts

    async def retry(_now: object) -> None:
        if lockouts.unsaved:
            with suppress(OSError):
                await lockouts.save()

    def correct() -> None:
        lockouts.correct_times()
        for device in station.devices.values():
            device.guards_changed()
        hass.async_create_task(lockouts.try_to_save(), eager_start=False)

    station.journal.subscribe_clock(lambda: hass.loop.call_soon(correct))
    async_track_time_interval(hass, retry, RETRY_INTERVAL, cancel_on_shutdown=True)
