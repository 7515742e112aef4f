"""Give Home Assistant's backups a consistent journal, and a mark that tells of a restore."""

from datetime import datetime, timedelta
from typing import Final

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant
from homeassistant.helpers.event import async_call_later
from homeassistant.util.hass_dict import HassKey

from .const import DOMAIN
from .hub import HUB

LONGEST_BACKUP: Final = timedelta(hours=12)
_CANCEL_DEADLINE: HassKey[CALLBACK_TYPE] = HassKey(f"{DOMAIN}_backup_deadline")


async def async_pre_backup(hass: HomeAssistant) -> None:
    """Make our files safe to copy."""
    if (hub := hass.data.get(HUB)) is None:
        return

    # A Supervisor that dies half-way never reports the end, and the log would grow for ever.
    async def give_up(_: datetime) -> None:
        await async_post_backup(hass)

    if cancel := hass.data.get(_CANCEL_DEADLINE):
        cancel()
    job = HassJob(give_up, cancel_on_shutdown=True)
    hass.data[_CANCEL_DEADLINE] = async_call_later(hass, LONGEST_BACKUP, job)
    await hub.station.lockouts.begin_backup()
    await hub.journal.begin_backup()


async def async_post_backup(hass: HomeAssistant) -> None:
    """Go back to normal."""
    if cancel := hass.data.pop(_CANCEL_DEADLINE, None):
        cancel()
        await hass.data[HUB].journal.end_backup()
        await hass.data[HUB].station.lockouts.end_backup()
