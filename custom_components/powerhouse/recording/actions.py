"""Actions that let an automation work from a device alone, and outlast a restart."""

import json
from typing import Final

import probatio
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.service import async_register_admin_service

from ..const import DOMAIN
from .keys import NOTES

MOST_NOTES: Final = 50
LONGEST_NOTE: Final = 8000

_TEXT: Final = probatio.All(cv.string, probatio.Length(min=1, max=255))
_DEVICE: Final = probatio.Schema({probatio.Required("device_id"): cv.string})
_NOTE: Final = _DEVICE.extend(
    {
        probatio.Required("name"): _TEXT,
        probatio.Optional("value"): cv.match_all,
        probatio.Inclusive("alarm_after", "alarm"): cv.positive_time_period,
        probatio.Inclusive("alarm_text", "alarm"): _TEXT,
    }
)


@callback
def async_register_actions(hass: HomeAssistant) -> None:
    """Register both for administrators and automations, since automations act on notes."""
    async_register_admin_service(
        hass, DOMAIN, "describe_device", _describe_device, _DEVICE, SupportsResponse.ONLY
    )
    async_register_admin_service(hass, DOMAIN, "keep_note", _keep_note, _NOTE)


async def _describe_device(call: ServiceCall) -> ServiceResponse:
    """Answer from the registries, so also while the device's line is not loaded."""
    device, key = _find(call)
    entries = er.async_entries_for_device(er.async_get(call.hass), device.id)
    return {
        "name": device.name_by_user or device.name,
        "model": device.model,
        "language": call.hass.config.language,
        "entities": {
            entry.unique_id.removeprefix(f"{key}_"): entry.entity_id
            for entry in entries
            if entry.platform == DOMAIN
        },
        "notes": await call.hass.data[NOTES].values(key),
    }


async def _keep_note(call: ServiceCall) -> None:
    _, key = _find(call)
    notes, name, value = call.hass.data[NOTES], call.data["name"], call.data.get("value")
    try:
        length = len(json.dumps(value, allow_nan=False, ensure_ascii=False))
    except TypeError, ValueError, RecursionError:
        raise _refusal("note_not_plain") from None
    if length > LONGEST_NOTE:
        raise _refusal("note_too_long", length=length, limit=LONGEST_NOTE)
    if value is not None and len({name, *await notes.values(key)}) > MOST_NOTES:
        raise _refusal("too_many_notes", limit=MOST_NOTES)
    alarm = None
    if "alarm_after" in call.data:
        alarm = (call.data["alarm_after"].total_seconds(), call.data["alarm_text"])
    if not await notes.keep(key, name, value, alarm):
        raise HomeAssistantError(translation_domain=DOMAIN, translation_key="note_not_kept")


def _find(call: ServiceCall) -> tuple[dr.DeviceEntry, str]:
    device_id = call.data["device_id"]
    if isinstance(device := dr.async_get(call.hass).async_get(device_id), dr.DeviceEntry):
        for line in call.hass.config_entries.async_entries(DOMAIN):
            for key in line.subentries:
                if (DOMAIN, key) in device.identifiers:
                    return device, key
    raise _refusal("records_bad_device", value=device_id[:100])


def _refusal(key: str, **values: object) -> ServiceValidationError:
    placeholders = {name: str(value) for name, value in values.items()}
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=placeholders
    )
