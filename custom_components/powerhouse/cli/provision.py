"""Do in a running Home Assistant what a new user would do first."""

import asyncio
import os
from pathlib import Path

from homeassistant.auth.const import GROUP_ID_ADMIN
from homeassistant.auth.providers.homeassistant import async_get_provider
from homeassistant.config_entries import SOURCE_USER, ConfigEntry, ConfigEntryState
from homeassistant.const import STATE_ON, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from .errors import CommandError
from .folder import DemoFolder

DOMAIN = "powerhouse"
USERNAME = "demo"
CHECK_INTERVAL = 0.1
SETTLING_TIME = 1.0


async def ensure_owner(hass: HomeAssistant, password: str) -> None:
    """On the first start, add the demo's user and take this computer's time zone."""
    if any(user.is_owner for user in await hass.auth.async_get_users()):
        return
    provider = async_get_provider(hass)
    await provider.async_initialize()
    # The login is saved at once and the user a moment later; a kill can fall between the two.
    if not (provider.data and provider.data.users):
        await provider.async_add_auth(USERNAME, password)
    user = await hass.auth.async_create_user("Operator", group_ids=[GROUP_ID_ADMIN])
    credentials = await provider.async_get_or_create_credentials({"username": USERNAME})
    await hass.auth.async_link_user(user, credentials)
    time_zone = await hass.async_add_executor_job(local_time_zone)
    await hass.config.async_update(location_name="Powerhouse demo", time_zone=time_zone)


def local_time_zone() -> str:
    """Return this computer's IANA time zone, or UTC if it names none."""
    name = os.environ.get("TZ") or str(Path("/etc/localtime").resolve())
    name = name.removeprefix(":").rpartition("zoneinfo/")[2]
    return name if not name.startswith("/") and dt_util.get_time_zone(name) else "UTC"


async def ensure_station(hass: HomeAssistant, folder: DemoFolder) -> ConfigEntry | None:
    """Return the simulated station, adding it if there is no line at all."""
    if not hass.config_entries.async_entries(DOMAIN):
        flow = hass.config_entries.flow
        menu = await flow.async_init(DOMAIN, context={"source": SOURCE_USER})
        result = await flow.async_configure(menu["flow_id"], {"next_step_id": "simulated"})
        if result["type"] is not FlowResultType.CREATE_ENTRY:
            cause = result.get("reason") or result.get("errors") or result["type"]
            raise CommandError(f"The simulated station could not be added: {cause}.")
        await hass.async_add_executor_job(folder.remember_station, result["result"].entry_id)
    entry_id = await hass.async_add_executor_job(folder.station)
    entry = hass.config_entries.async_get_entry(entry_id) if entry_id else None
    return None if entry is None or entry.disabled_by else entry


def silent_devices(hass: HomeAssistant, station: ConfigEntry) -> list[str]:
    """Return the `connected` entities of the station's devices that have not answered."""
    return [
        entity.entity_id
        for entity in er.async_entries_for_config_entry(er.async_get(hass), station.entry_id)
        if entity.translation_key == "connected"
        and not entity.disabled
        and not hass.states.is_state(entity.entity_id, STATE_ON)
    ]


async def wait_until_live(hass: HomeAssistant, station: ConfigEntry) -> None:
    """Wait until the station is loaded, each device answers, and their first readings are in."""
    while station.state is not ConfigEntryState.LOADED or silent_devices(hass, station):
        if station.state in (ConfigEntryState.SETUP_ERROR, ConfigEntryState.MIGRATION_ERROR):
            raise CommandError("The simulated station failed to load. The cause is logged above.")
        await asyncio.sleep(CHECK_INTERVAL)
    # Some entities rightly have no value, so wait only for as long as more of them gain one.
    before = -1
    while (available := _count_available(hass, station)) > before:
        before = available
        await asyncio.sleep(SETTLING_TIME)


def _count_available(hass: HomeAssistant, station: ConfigEntry) -> int:
    return sum(
        not hass.states.is_state(entity.entity_id, STATE_UNAVAILABLE)
        for entity in er.async_entries_for_config_entry(er.async_get(hass), station.entry_id)
        if entity.entity_category is None
    )
