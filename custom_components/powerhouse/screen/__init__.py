"""The server's side of the operator's screen: the cards' files and their websocket commands."""

from homeassistant.components import websocket_api
from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..const import DOMAIN
from .catalog import list_devices
from .files import CardFiles
from .live import subscribe
from .operate import cancel, execute, preview, select
from .resource import async_add_resource, async_remove_resource


async def async_setup_screen(hass: HomeAssistant) -> None:
    """Serve the cards, have dashboards load them, and answer their commands."""
    for command in (list_devices, subscribe, preview, select, cancel, execute):
        websocket_api.async_register_command(hass, command)
    files = await hass.async_add_executor_job(CardFiles.read)
    hass.http.register_view(files)
    await async_add_resource(hass, files.entry_url)

    @callback
    def restore(change: ConfigEntryChange, entry: ConfigEntry) -> None:
        # The resource goes with the last line, and setup does not run again for the next one.
        if change is ConfigEntryChange.ADDED and entry.domain == DOMAIN:
            hass.async_create_task(async_add_resource(hass, files.entry_url))

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, restore)


async def async_remove_screen(hass: HomeAssistant) -> None:
    """Stop dashboards from loading the cards."""
    await async_remove_resource(hass)
