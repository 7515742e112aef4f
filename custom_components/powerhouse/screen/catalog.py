"""The lines and devices that a user can see, whether or not their line is running."""

from typing import Any

import probatio
from homeassistant.auth.models import User
from homeassistant.components.websocket_api import ActiveConnection, websocket_command
from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_TYPE
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..const import CONF_ACCESS, CONF_UNIT, DOMAIN, LineType
from ..devices import MODELS
from ..registry import is_disabled
from .permissions import entity_ids, permit


def own_id(registered: dr.DeviceEntry) -> str | None:
    """Return the id of the line or subentry that a registry device stands for."""
    return next((value for domain, value in registered.identifiers if domain == DOMAIN), None)


def describe(hass: HomeAssistant, user: User) -> dict[str, list[dict[str, Any]]]:
    """Return every line and device of which the user may read an entity."""
    lines, devices = [], []
    for entry in hass.config_entries.async_entries(DOMAIN, include_disabled=False):
        registered = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
        for item in registered:
            if is_disabled(hass, own_id(item) or "") or not (
                common := _common(hass, user, entry, item)
            ):
                continue
            if subentry := entry.subentries.get(own_id(item) or ""):
                devices.append(common | _device(subentry))
            else:
                lines.append(common)
    return {"lines": lines, "devices": devices}


def _common(
    hass: HomeAssistant, user: User, entry: ConfigEntry, item: dr.DeviceEntry
) -> dict[str, Any] | None:
    if not (readable := permit(hass, user, item.id)):
        return None
    return {
        "device_id": item.id,
        "name": item.name_by_user or item.name,
        "line": entry.entry_id,
        "simulated": entry.data[CONF_TYPE] == LineType.SIMULATED,
        "entities": entity_ids(hass, item.id, readable),
    }


def _device(subentry: ConfigSubentry) -> dict[str, Any]:
    model = MODELS[subentry.subentry_type]
    return {
        "id": subentry.subentry_id,
        "model": model.key,
        "model_name": model.name,
        "role": model.role,
        "unit": subentry.data.get(CONF_UNIT) or None,
        "access": subentry.data[CONF_ACCESS],
    }


@websocket_command({probatio.Required("type"): "powerhouse/devices"})
@callback
def list_devices(hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]) -> None:
    """Answer with what the strategy builds a dashboard from."""
    connection.send_result(msg["id"], describe(hass, connection.user))
