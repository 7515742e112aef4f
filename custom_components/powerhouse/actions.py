"""The actions that command a device."""

from contextlib import suppress
from typing import Final

import probatio
from homeassistant.const import ATTR_DEVICE_ID, CONF_ADDRESS, Platform
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er

from .configuration import placement
from .const import DOMAIN
from .devices.checks import Check
from .devices.reading import Value
from .errors import translated
from .hub import get_hub
from .registry import name_of
from .station.callers import Caller
from .station.device import Device
from .station.lockouts import REASON_LIMIT

_LOCK_OUT: Final = probatio.Schema(
    {
        probatio.Required(ATTR_DEVICE_ID): cv.string,
        probatio.Required("reason"): probatio.All(
            cv.string, str.strip, probatio.Length(1, REASON_LIMIT)
        ),
    }
)
_DEVICE: Final = probatio.Schema({probatio.Required(ATTR_DEVICE_ID): cv.string})
_LIFT_LOCKOUT: Final = _DEVICE.extend(
    {probatio.Required("owner"): probatio.All(cv.string, probatio.Length(1, 255))}
)
_MAINTENANCE: Final = probatio.Schema(
    {
        probatio.Required(ATTR_DEVICE_ID): cv.string,
        probatio.Required("item"): probatio.All(cv.string, probatio.Length(max=64)),
        probatio.Optional("value"): probatio.All(cv.string, probatio.Length(max=64)),
    }
)


@callback
def async_register_actions(hass: HomeAssistant) -> None:
    """Register them. Who may call is decided on the command path, as for entities."""
    hass.services.async_register(DOMAIN, "lock_out", _lock_out, _LOCK_OUT)
    hass.services.async_register(DOMAIN, "lift_lockout", _lift_lockout, _LIFT_LOCKOUT)
    hass.services.async_register(DOMAIN, "confirm_stopped", _confirm_stopped, _DEVICE)
    hass.services.async_register(
        DOMAIN, "maintenance", _maintenance, _MAINTENANCE, SupportsResponse.OPTIONAL
    )


async def _admit(call: ServiceCall) -> Caller:
    """Return the caller, who must be allowed to control the device's `lockout` switch."""
    hub = get_hub(call.hass)
    key = hub.subentry_for(call.data[ATTR_DEVICE_ID]).subentry_id
    switch = er.async_get(call.hass).async_get_entity_id(Platform.SWITCH, DOMAIN, f"{key}_lockout")
    await hub.origins.require_control(call.context, switch or "")
    return await hub.caller(call.context)


def _deliberate(call: ServiceCall) -> list[Check]:
    """Return the condition that no assistant, sentence or call to several scripts is behind it."""
    return [Check("not_named", get_hub(call.hass).origins.is_named(call.context, ""))]


async def _lock_out(call: ServiceCall) -> None:
    hub, caller = get_hub(call.hass), await _admit(call)
    with translated():
        await hub.lock_out(hub.subentry_for(call.data[ATTR_DEVICE_ID]), caller, call.data["reason"])


async def _lift_lockout(call: ServiceCall) -> None:
    hub, caller = get_hub(call.hass), await _admit(call)
    device = hub.device_for(call.data[ATTR_DEVICE_ID])
    with translated():
        await hub.station.commands.release(device, caller, _deliberate(call), call.data["owner"])


async def _confirm_stopped(call: ServiceCall) -> None:
    hub, caller = get_hub(call.hass), await _admit(call)
    device = hub.device_for(call.data[ATTR_DEVICE_ID])
    with translated():
        await hub.station.commands.confirm_stopped(device, caller, _deliberate(call))


def _typed(text: str | None) -> Value:
    """Take a number as it was typed, also in full-width digits or as hexadecimal."""
    if text is None:
        return None
    for parse in (int, lambda each: int(each, 0), float):
        with suppress(ValueError):
            # What JSON cannot carry stays text, so that its refusal can be recorded.
            if abs(number := parse(text)) < 2**53:
                return number
    return text.strip()


async def _maintenance(call: ServiceCall) -> ServiceResponse:
    hub = get_hub(call.hass)
    device = hub.device_for(call.data[ATTR_DEVICE_ID])
    item, value = call.data["item"], _typed(call.data.get("value"))
    caller = await hub.caller(call.context)
    conditions = _address_is_free(call.hass, device, value) if item == CONF_ADDRESS else ()
    with translated():
        result = await hub.station.commands.execute(
            device, item, value, caller, [*_deliberate(call), *conditions], maintenance=True
        )
    if item == CONF_ADDRESS:
        _follow_address(call.hass, device, value)
    return dict(result) if call.return_response else None


def _address_is_free(hass: HomeAssistant, device: Device, address: Value) -> list[Check]:
    # From the configuration, since a disabled device still answers at its address.
    return [
        Check("address_in_use", met=False, values={"other": name_of(hass, other), "value": address})
        for line in hass.config_entries.async_entries(DOMAIN)
        if device.id in line.subentries
        for key, other in line.subentries.items()
        if key != device.id and placement(other)[1] == address
    ]


def _follow_address(hass: HomeAssistant, device: Device, address: Value) -> None:
    for entry in hass.config_entries.async_entries(DOMAIN):
        if subentry := entry.subentries.get(device.id):
            data = {**subentry.data, CONF_ADDRESS: int(float(str(address)))}
            hass.config_entries.async_update_subentry(entry, subentry, data=data)
