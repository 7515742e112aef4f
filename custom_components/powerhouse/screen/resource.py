"""Have every dashboard load the cards."""

from contextlib import suppress
from typing import Any, Final

from homeassistant.components import frontend
from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..internals import web
from ..internals.names import MissingNameError
from .files import PREFIX

_EXTRA_URL: Final[HassKey[str]] = HassKey(f"{DOMAIN}_extra_url")


async def async_add_resource(hass: HomeAssistant, url: str) -> None:
    """List this version of the cards, in place of any other."""
    if (resources := await _stored_resources(hass)) is None:
        # Resources kept in YAML are the user's file. This way loads on every page instead.
        if frontend.DOMAIN in hass.config.components:
            frontend.add_extra_js_url(hass, url)
            hass.data[_EXTRA_URL] = url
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
    if url := hass.data.pop(_EXTRA_URL, None):
        frontend.remove_extra_js_url(hass, url)


async def _stored_resources(hass: HomeAssistant) -> Any | None:
    with suppress(MissingNameError):
        if (resources := web.stored_resources(hass)) is not None:
            await resources.async_get_info()  # The list is empty until something loads it.
            return resources
    return None


def _ours(resources: Any) -> dict[str, str]:
    items = resources.async_items()
    return {item["id"]: item["url"] for item in items if item["url"].startswith(PREFIX)}
