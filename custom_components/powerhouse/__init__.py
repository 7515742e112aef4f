"""Powerhouse: watch and operate a small hydro station's RS-485 devices."""

from homeassistant.const import EVENT_HOMEASSISTANT_STOP, Platform
from homeassistant.core import Event, HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from .actions import async_register_actions
from .capture_actions import async_setup_captures
from .captures import forget_line, get_captures
from .configuration import loaded_from
from .const import DOMAIN
from .coordinator import LineCoordinator, LineEntry
from .device_issues import async_follow_configuration
from .history import async_open_journal
from .hub import async_create_hub
from .internals.issues import async_check_names
from .recording import async_setup_recording
from .references import async_follow_references
from .screen import async_remove_screen, async_setup_screen
from .yaml_hubs import HubWatch, async_setup_yaml_hubs

PLATFORMS = (
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.EVENT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
)

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Set up what all lines share."""
    async_check_names(hass)
    await async_create_hub(hass, await async_open_journal(hass))
    async_follow_configuration(hass)
    await async_setup_yaml_hubs(hass, config)
    async_register_actions(hass)
    async_setup_captures(hass)
    await async_setup_screen(hass)
    await async_setup_recording(hass)
    await async_follow_references(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: LineEntry) -> bool:
    """Set up a line. Its devices appear as they answer."""
    coordinator = entry.runtime_data = LineCoordinator(hass, entry)
    loaded = loaded_from(entry)

    async def close(_event: Event) -> None:
        await coordinator.async_close()

    async def reload(_hass: HomeAssistant, _entry: LineEntry) -> None:
        if loaded_from(entry) != loaded:
            hass.config_entries.async_schedule_reload(entry.entry_id)

    entry.async_on_unload(coordinator.async_close)
    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, close))
    entry.async_on_unload(entry.add_update_listener(reload))
    await coordinator.async_prepare()
    get_captures(hass).attach(entry)
    HubWatch(hass, entry, coordinator.line).start()
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    coordinator.start()
    coordinator.follow_disabling()
    return True


async def async_unload_entry(hass: HomeAssistant, entry: LineEntry) -> bool:
    """Close a line."""
    unloaded = await hass.config_entries.async_unload_platforms(entry, PLATFORMS)
    await entry.runtime_data.async_close()
    return unloaded


async def async_remove_entry(hass: HomeAssistant, entry: LineEntry) -> None:
    """Take the cards away with the last line. The journal stays."""
    forget_line(hass, entry)
    if all(other is entry for other in hass.config_entries.async_entries(DOMAIN)):
        await async_remove_screen(hass)
