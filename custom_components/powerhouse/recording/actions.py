"""Actions that let an automation work from a device alone, and outlast a restart."""

import json
from functools import partial
from typing import Final

import probatio
from homeassistant.config_entries import ConfigSubentry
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
from homeassistant.util.hass_dict import HassKey

from ..configuration import subentry_of
from ..const import CONF_PERMISSIVES, DOMAIN
from ..devices.checks import Check
from ..history.access import Viewer
from ..hub import async_say, get_hub
from .keys import CLOCK, NOTES
from .runs import RunWatch

MOST_NOTES: Final = 50
LONGEST_NOTE: Final = 8000

_WATCHES: Final[HassKey[dict[tuple[str, str], RunWatch]]] = HassKey(f"{DOMAIN}_run_watches")
"""By the device's subentry id and the note's name."""
_TEXT: Final = probatio.All(cv.string, probatio.Length(min=1, max=255))
_DEVICE: Final = probatio.Schema({probatio.Required("device_id"): cv.string})
_NOTE: Final = _DEVICE.extend(
    {
        probatio.Required("name"): _TEXT,
        probatio.Optional("value"): cv.match_all,
        probatio.Inclusive("alarm_after", "alarm"): cv.positive_time_period,
        probatio.Inclusive("alarm_text", "alarm"): _TEXT,
        probatio.Optional("automation"): cv.entity_domain("automation"),
    }
)


@callback
def async_register_actions(hass: HomeAssistant) -> None:
    """Register both for those who may operate the device, since automations act on notes."""
    register = hass.services.async_register
    register(DOMAIN, "describe_device", _describe_device, _DEVICE, SupportsResponse.ONLY)
    note = probatio.All(_NOTE, cv.key_dependency("automation", "alarm_text"))
    register(DOMAIN, "keep_note", _keep_note, note)


async def _describe_device(call: ServiceCall) -> ServiceResponse:
    """Answer from the registries, so also while the device's line is not loaded."""
    device, subentry = await _find(call)
    key = subentry.subentry_id
    entries = er.async_entries_for_device(er.async_get(call.hass), device.id)
    return {
        "name": device.name_by_user or device.name,
        "model": device.model,
        "language": call.hass.config.language,
        "clock": call.hass.data[CLOCK].describe(),
        "entities": {
            entry.unique_id.removeprefix(f"{key}_"): entry.entity_id
            for entry in entries
            if entry.platform == DOMAIN
        },
        "notes": await call.hass.data[NOTES].values(key),
        "since_note": await call.hass.data[NOTES].since(key),
        "permissives": list(subentry.data.get(CONF_PERMISSIVES, ())),
        "obstacles": [
            {"cause": check.code, "message": await _message(call.hass, check)}
            for check in await _obstacles(call, key)
        ],
    }


async def _obstacles(call: ServiceCall, key: str) -> list[Check]:
    hub = get_hub(call.hass)
    caller = await hub.caller(call.context)
    if (device := hub.station.devices.get(key)) is None:
        return [Check("not_loaded", met=False)]
    return hub.station.commands.obstacles(device, caller)


async def _message(hass: HomeAssistant, check: Check) -> str:
    return (await async_say(hass, check.code)).format_map(check.values)


async def _keep_note(call: ServiceCall) -> None:
    key = (await _find(call))[1].subentry_id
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
    caller = await get_hub(call.hass).caller(call.context)
    keeper = {"user_id": caller.id, "automation": call.data.get("automation")}
    # Before the write, in the middle of which the run may be cut off.
    _watch_run(call, key)
    if not await notes.keep(key, name, value, alarm, keeper):
        raise HomeAssistantError(translation_domain=DOMAIN, translation_key="note_not_kept")


def _watch_run(call: ServiceCall, key: str) -> None:
    """Replace what watches the automation that works on a note."""
    hass, name = call.hass, call.data["name"]
    watches = hass.data.setdefault(_WATCHES, {})
    if watch := watches.pop((key, name), None):
        watch.cancel()
    if "automation" in call.data and call.data.get("value") is not None:
        action = partial(hass.data[NOTES].alarm_now, key, name, call.data["alarm_text"])
        watches[key, name] = RunWatch(hass, call.data["automation"], action)


async def _find(call: ServiceCall) -> tuple[dr.DeviceEntry, ConfigSubentry]:
    device_id = call.data["device_id"]
    device = dr.async_get(call.hass).async_get(device_id)
    if isinstance(device, dr.DeviceEntry) and (subentry := subentry_of(call.hass, device)):
        (await Viewer.of(call.hass, call.context)).require_operator(subentry.subentry_id)
        return device, subentry
    raise _refusal("records_bad_device", value=device_id[:100])


def _refusal(key: str, **values: object) -> ServiceValidationError:
    placeholders = {name: str(value) for name, value in values.items()}
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=placeholders
    )
