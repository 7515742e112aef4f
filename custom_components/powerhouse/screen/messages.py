"""The station's objects as the cards receive them.

Durations are sent instead of deadlines, because a browser's clock may be wrong.
"""

from typing import Any

from homeassistant.auth.models import User

from ..devices.reading import Reading
from ..station.device import Device
from .permissions import Permit


def age_of(reading: Reading, now: float) -> float | None:
    """Return the seconds since the oldest measurement on show, or None for a silent device."""
    if not reading.connected:
        return None
    return round(now - (reading.at if reading.measured_at is None else reading.measured_at), 3)


def describe_device(device: Device, entities: dict[str, str]) -> dict[str, Any]:
    """Return what does not change until the line is reloaded or the device is renamed."""
    return {
        "id": device.id,
        "name": device.name,
        "model": device.model.key,
        "model_name": device.model.name,
        "role": device.model.role,
        "access": device.access,
        "simulated": device.simulated,
        "usually_off": device.model.usually_off,
        "unit": device.unit,
        "channel_names": {str(number): name for number, name in device.channel_names.items()},
        "commands": sorted(device.model.commands),
        "entities": entities,
    }


def describe_guards(device: Device, user: User, readable: Permit, now: float) -> dict[str, Any]:
    """Return who has armed the device, its lockout tags, and the last command that left."""
    guards: dict[str, Any] = {"arming": None, "lockout": None, "lockouts": [], "command": None}
    if (owner := device.arming.owner) and "armed" in readable:
        guards["arming"] = {
            "by": owner.name,
            "mine": owner.id == user.id,
            "expires_in": round(device.arming.expires - now, 3),
        }
    if (tag := device.lockout) and "lockout" in readable:
        guards["lockout"] = {"reason": tag.reason, "by": tag.by, "time": tag.time}
        guards["lockouts"] = [
            {
                "reason": each.reason,
                "by": each.by,
                "time": each.time,
                "owner": each.by_id or each.by,
                "mine": each.by_id == user.id,
            }
            for each in device.tags
        ]
    guards["stop_pending"] = device.stop_pending and "command" in readable
    if (sent := device.last_sent) and "command" in readable:
        guards["command"] = {
            "command": sent.key,
            "value": sent.value,
            "by": sent.caller.name,
            "outcome": sent.outcome,
        }
    return guards
