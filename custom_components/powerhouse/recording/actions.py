"""Actions that let an automation work from a device alone, and outlast a restart."""

import json
from typing import Any, Final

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

from ..configuration import subentry_of
from ..const import CONF_PERMISSIVES, DOMAIN
from ..devices.checks import Check
from ..entity_ids import renamed
from ..history.access import Viewer
from ..hub import async_say, get_hub
from ..registry import is_left_out, is_out_of_use, name_of, require_enabled
from .keys import CLOCK, NOTES

MOST_NOTES: Final = 50
LONGEST_NOTE: Final = 8000

_TEXT: Final = probatio.All(cv.string, probatio.Length(min=1, max=255))
_DEVICE: Final = probatio.Schema({probatio.Required("device_id"): cv.string})
_DESCRIBE: Final = _DEVICE.extend(
    {probatio.Optional("needs", default=list): probatio.All(cv.ensure_list, [cv.string])}
)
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
    register(DOMAIN, "describe_device", _describe_device, _DESCRIBE, SupportsResponse.ONLY)
    note = probatio.All(_NOTE, cv.key_dependency("automation", "alarm_text"))
    register(DOMAIN, "keep_note", _keep_note, note)


async def _describe_device(call: ServiceCall) -> ServiceResponse:
    """Answer from the registries, so also while the device's line is not loaded."""
    device, subentry = await _find(call)
    key = subentry.subentry_id
    ours = {
        entry.unique_id.removeprefix(f"{key}_"): entry
        for entry in er.async_entries_for_device(er.async_get(call.hass), device.id, True)
        if entry.platform == DOMAIN
    }
    needs = call.data["needs"]
    disabled = [
        Check("entity_disabled", met=False, values={"entity": entry.entity_id})
        for name, entry in ours.items()
        if name in needs and is_left_out(entry)
    ]
    # A run of an automation that was renamed meanwhile looks for its notes under the old id.
    back = {
        new: old for old, new in get_hub(call.hass).origins.renamed_in_run(call.context).items()
    }
    notes, since = await call.hass.data[NOTES].values(key), await call.hass.data[NOTES].since(key)
    stop = get_hub(call.hass).station.commands.watches.last_stops.get(key)
    return {
        "name": device.name_by_user or device.name,
        "model": device.model,
        "language": call.hass.config.language,
        "clock": call.hass.data[CLOCK].describe(),
        "entities": {
            name: entry.entity_id
            for name, entry in ours.items()
            if name in needs or not is_left_out(entry)
        },
        "notes": _also_as(notes, back),
        "since_note": _also_as(since, back),
        "last_stop": {"excludes_close": stop.excludes_close} if stop else None,
        "permissives": list(subentry.data.get(CONF_PERMISSIVES, ())),
        "obstacles": [
            {"cause": check.code, "message": await _message(call.hass, check)}
            for check in (*await _obstacles(call, subentry), *disabled)
        ],
    }


def _also_as(by_name: dict[str, Any], changes: dict[str, str]) -> dict[str, Any]:
    moved = {new: each for name, each in by_name.items() if (new := renamed(name, changes)) != name}
    others = {name: each for name, each in by_name.items() if name not in changes.values()}
    return others | moved


async def _obstacles(call: ServiceCall, subentry: ConfigSubentry) -> list[Check]:
    hub, key = get_hub(call.hass), subentry.subentry_id
    if is_out_of_use(call.hass, key):
        return [
            Check("device_disabled", met=False, values={"device": name_of(call.hass, subentry)})
        ]
    caller = await hub.caller(call.context)
    if (device := hub.station.devices.get(key)) is None:
        return [Check("not_loaded", met=False)]
    return hub.station.commands.obstacles(device, caller)


async def _message(hass: HomeAssistant, check: Check) -> str:
    return (await async_say(hass, check.code)).format_map(check.values)


async def _keep_note(call: ServiceCall) -> None:
    subentry, hub = (await _find(call))[1], get_hub(call.hass)
    key, notes, value = subentry.subentry_id, call.hass.data[NOTES], call.data.get("value")
    try:
        length = len(json.dumps(value, allow_nan=False, ensure_ascii=False))
    except TypeError, ValueError, RecursionError:
        raise _refusal("note_not_plain") from None
    if length > LONGEST_NOTE:
        raise _refusal("note_too_long", length=length, limit=LONGEST_NOTE)
    caller = await hub.caller(call.context)
    name, automation = renamed(
        [call.data["name"], call.data.get("automation")], hub.origins.renamed_in_run(call.context)
    )
    if value is not None and len({name, *await notes.values(key)}) > MOST_NOTES:
        raise _refusal("too_many_notes", limit=MOST_NOTES)
    alarm = None
    if "alarm_after" in call.data:
        alarm = (call.data["alarm_after"].total_seconds(), call.data["alarm_text"])
        if not alarm[0]:
            require_enabled(call.hass, subentry)
    keeper = {"user_id": caller.id, "automation": automation}
    # Before the write, in the middle of which the run may be cut off.
    notes.watch_run(key, name, None if value is None else automation, alarm[1] if alarm else "")
    if not await notes.keep(key, name, value, alarm, keeper):
        raise HomeAssistantError(translation_domain=DOMAIN, translation_key="note_not_kept")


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
