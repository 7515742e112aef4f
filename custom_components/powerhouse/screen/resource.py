"""Have every dashboard load the cards."""

from homeassistant.components import frontend
from homeassistant.components.lovelace.const import LOVELACE_DATA
from homeassistant.components.lovelace.resources import ResourceStorageCollection
from homeassistant.core import HomeAssistant

from .files import PREFIX


async def async_add_resource(hass: HomeAssistant, url: str) -> None:
    """List this version of the cards, in place of any other."""
    if (resources := await _stored_resources(hass)) is None:
        # Resources kept in YAML are the user's file. This way loads on every page instead.
        if frontend.DATA_EXTRA_MODULE_URL in hass.data:
            frontend.add_extra_js_url(hass, url)
        return
    wanted = {"res_type": "module", "url": url}
    if not (ours := _ours(resources)):
        await resources.async_create_item(wanted)
        return
    (first, listed), *copies = ours.items()
    if listed != url:
        await resources.async_update_item(first, wanted)
    for copy, _ in copies:
        await resources.async_delete_item(copy)


async def async_remove_resource(hass: HomeAssistant) -> None:
    """Take the cards off both lists."""
    if (resources := await _stored_resources(hass)) is not None:
        for resource_id in _ours(resources):
            await resources.async_delete_item(resource_id)
    if extra := hass.data.get(frontend.DATA_EXTRA_MODULE_URL):
        for url in extra.urls:
            if url.startswith(PREFIX):
                frontend.remove_extra_js_url(hass, url)


async def _stored_resources(hass: HomeAssistant) -> ResourceStorageCollection | None:
    lovelace = hass.data.get(LOVELACE_DATA)
    if lovelace is None or not isinstance(lovelace.resources, ResourceStorageCollection):
        return None
    await lovelace.resources.async_get_info()  # The list is empty until something loads it.
    return lovelace.resources


def _ours(resources: ResourceStorageCollection) -> dict[str, str]:
    items = resources.async_items()
    return {item["id"]: item["url"] for item in items if item["url"].startswith(PREFIX)}
