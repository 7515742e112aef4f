"""Select before operate, for the cards. Every decision is the station's."""

from typing import Any

import probatio
from homeassistant.components.websocket_api import (
    ActiveConnection,
    async_response,
    websocket_command,
)
from homeassistant.core import HomeAssistant

from ..hub import get_hub
from ..station.commands import Caller, CommandError
from ..station.device import Device
from .permissions import permit, require_control

COMMAND: dict[Any, Any] = {
    probatio.Required("device_id"): str,
    probatio.Required("command"): probatio.All(str, probatio.Length(max=64)),
    probatio.Optional("value", default=None): probatio.Any(
        None, bool, int, float, probatio.All(str, probatio.Length(max=64))
    ),
}


async def _admit(
    hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any], *keys: str
) -> tuple[Device, Caller]:
    require_control(hass, connection.user, msg["device_id"], *keys)
    hub = get_hub(hass)
    caller = await hub.caller(connection.context(msg))
    return hub.device_for(msg["device_id"]), caller


def _failure(error: CommandError, *, detailed: bool) -> dict[str, Any]:
    values = dict(error.values) if detailed else {}
    return {"outcome": error.outcome, "cause": error.cause, "values": values}


def _sees_all(hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]) -> bool:
    """Tell whether the readings that a check quotes may be shown to this user."""
    return permit(hass, connection.user, msg["device_id"]).whole


def _checks(
    hass: HomeAssistant, device: Device, caller: Caller, msg: dict[str, Any], *, detailed: bool
) -> list[dict[str, Any]]:
    checks = get_hub(hass).station.commands.preview(device, msg["command"], msg["value"], caller)
    return [
        {
            "code": check.code,
            "met": bool(check.met),
            "values": dict(check.values) if detailed else {},
        }
        for check in checks
    ]


@websocket_command({probatio.Required("type"): "powerhouse/preview", **COMMAND})
@async_response
async def preview(hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]) -> None:
    """Answer with each check of a command, as things stand."""
    device, caller = await _admit(hass, connection, msg, msg["command"])
    detailed = _sees_all(hass, connection, msg)
    result: dict[str, Any] = {"checks": [], "refusal": None}
    try:
        result["checks"] = _checks(hass, device, caller, msg, detailed=detailed)
    except CommandError as error:
        result["refusal"] = _failure(error, detailed=detailed)
    connection.send_result(msg["id"], result)


@websocket_command({probatio.Required("type"): "powerhouse/select", **COMMAND})
@async_response
async def select(hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]) -> None:
    """Arm the device for this one command, and answer with its checks."""
    device, caller = await _admit(hass, connection, msg, msg["command"], "armed")
    detailed = _sees_all(hass, connection, msg)
    result: dict[str, Any] = {"checks": [], "refusal": None}
    try:
        result["checks"] = _checks(hass, device, caller, msg, detailed=detailed)
        get_hub(hass).station.commands.arm(device, caller, msg["command"], msg["value"])
    except CommandError as error:
        result["refusal"] = _failure(error, detailed=detailed)
    connection.send_result(msg["id"], result)


@websocket_command(
    {probatio.Required("type"): "powerhouse/cancel", probatio.Required("device_id"): str}
)
@async_response
async def cancel(hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]) -> None:
    """Give up one's own selection. Someone else's, made since, is left alone."""
    device, caller = await _admit(hass, connection, msg, "armed")
    if (owner := device.arming.owner) and owner.id == caller.id:
        get_hub(hass).station.commands.disarm(device, caller)
    connection.send_result(msg["id"])


@websocket_command({probatio.Required("type"): "powerhouse/execute", **COMMAND})
@async_response
async def execute(hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]) -> None:
    """Carry out a command, and answer when its outcome is known."""
    device, caller = await _admit(hass, connection, msg, msg["command"])
    result: dict[str, Any] = {"outcome": "confirmed", "cause": None, "values": {}}
    try:
        await get_hub(hass).station.commands.execute(device, msg["command"], msg["value"], caller)
    except CommandError as error:
        result = _failure(error, detailed=_sees_all(hass, connection, msg))
    connection.send_result(msg["id"], result)
