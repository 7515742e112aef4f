"""The journal's rounds: note that we run, look for damage, and forget what has expired."""

import asyncio
import logging
import time
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import count
from typing import Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval

from ..const import CONF_RETENTION, DEFAULT_RETENTION_DAYS, DOMAIN
from ..station.journal import Journal, JournalError, Query, believed_time
from .issues import async_drop_settled_issues

_LOGGER = logging.getLogger(__name__)

FIRST_ROUND: Final = 600
"""Seconds after the start, which lets the devices connect and the clock be set."""
HOUR: Final = 3600
DAY: Final = 24 * HOUR
CLOCK_STATE: Final = "journal.retention_clock"
RUNNING_NOTE: Final = timedelta(minutes=5)


async def async_start_upkeep(hass: HomeAssistant, journal: Journal) -> None:
    """Start the rounds, which end with Home Assistant."""
    if journal.problem is None and await journal.load_state(CLOCK_STATE) is None:
        # With no date of our own yet, the latest entry vouches for the clock.
        with suppress(JournalError):
            latest = (await journal.query(Query(limit=1))).entries
            clock = min([time.time(), *(entry.time for entry in latest)])
            journal.save_state(CLOCK_STATE, {"time": believed_time(None, clock, 0)})
    hass.async_create_background_task(_keep_up(hass, journal), "powerhouse journal upkeep")

    @callback
    def note_running(_now: datetime) -> None:
        journal.note_running()

    async_track_time_interval(hass, note_running, RUNNING_NOTE, cancel_on_shutdown=True)


async def _keep_up(hass: HomeAssistant, journal: Journal) -> None:
    for hour in count():
        pause = HOUR if hour else FIRST_ROUND
        await asyncio.sleep(pause)
        # Hourly, so that a computer that is restarted every day still gets credit for running.
        today = await _advance_clock(journal, pause)
        await async_drop_settled_issues(hass)
        if hour % 24:
            continue
        try:
            await journal.verify()
            if today is not None:
                await _purge(hass, journal, today)
        except JournalError as error:
            _LOGGER.warning("The journal's daily upkeep is put off: %s", error)


async def _advance_clock(journal: Journal, running: float) -> float | None:
    if not journal.state_known:
        return None
    before = (await journal.load_state(CLOCK_STATE) or {}).get("time")
    today = believed_time(before, time.time(), running)
    if today != before:
        journal.save_state(CLOCK_STATE, {"time": today})
    return today


async def _purge(hass: HomeAssistant, journal: Journal, today: float) -> None:
    lines = hass.config_entries.async_entries(DOMAIN)
    days = {key: _retention(line) for line in lines for key in line.subentries}
    longest = max(map(_retention, lines), default=DEFAULT_RETENTION_DAYS)
    for key in await journal.device_ids():
        await journal.purge(key, today - days.get(key, longest) * DAY)


def _retention(line: ConfigEntry) -> float:
    return float(line.options.get(CONF_RETENTION) or DEFAULT_RETENTION_DAYS)
