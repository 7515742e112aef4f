"""Placing and lifting lockout tags."""

import time

from ...devices.command import Check, CommandError, Outcome
from ..callers import Caller
from ..device import Device
from ..lockouts import REASON_LIMIT, Tag
from . import rules
from .record import Record


async def place(device: Device, caller: Caller, reason: str, record: Record) -> None:
    """Tag a device. The tag holds at once, even if it cannot be saved."""
    rules.require([Check("reason_too_long", len(reason) <= REASON_LIMIT, {"limit": REASON_LIMIT})])
    record.data["reason"] = reason
    _require_own(device, caller)
    device.lockouts.place(device.id, Tag(reason, caller.name, caller.id, time.time()))
    device.arming.clear()
    device.guards_changed()
    try:
        await device.lockouts.save()
    except OSError as error:
        raise CommandError(Outcome.UNKNOWN, "tag_not_saved", {"detail": str(error)}) from error


async def lift(device: Device, caller: Caller, record: Record) -> None:
    """Take a tag off. That is no move toward safety, so it needs the journal."""
    _require_own(device, caller)
    tag = device.lockout
    await record.write_intent(required=True)
    rules.require([Check("busy", device.lockout is tag)])
    try:
        await device.lockouts.save(lifting=device.id)
    except OSError as error:
        raise CommandError(Outcome.FAILED, "tag_not_lifted", {"detail": str(error)}) from error
    device.guards_changed()


def _require_own(device: Device, caller: Caller) -> None:
    """Only whoever placed a tag, or an admin, may change it."""
    if tag := device.lockout:
        own = caller.kind == "admin" or caller.id == tag.by_id
        rules.require([Check("not_your_tag", own, {"user": tag.by, "reason": tag.reason})])
