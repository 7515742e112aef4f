"""The journal's daily round: look for damage, and forget what is past its retention."""

import asyncio
import logging
import time
from itertools import count
from typing import Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..const import CONF_RETENTION, DEFAULT_RETENTION_DAYS, DOMAIN
from ..station.journal import Journal, JournalError, believed_time
from .issues import async_drop_settled_issues

_LOGGER = logging.getLogger(__name__)

FIRST_ROUND: Final = 600
"""Seconds after the start, which lets the devices connect and the clock be set."""
HOUR: Final = 3600
DAY: Final = 24 * HOUR
CLOCK_STATE: Final = "journal.retention_clock"


async def async_keep_up(hass: HomeAssistant, journal: Journal) -> None:
    """Run until cancelled."""
    await _advance_clock(journal, 0)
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
    # At the start the clock may not be set yet, and must not drag a known date back.
    if before is not None and not running:
        return None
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
