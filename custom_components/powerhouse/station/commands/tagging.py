"""Placing and lifting lockout tags."""

import time
from collections.abc import Awaitable, Callable, Iterable

from ...devices.command import Check, CommandError, Outcome
from ..callers import Caller
from ..device import Device
from ..lockouts import REASON_LIMIT, Tag
from . import rules
from .record import Ending, Record

type Change = Callable[[Device, Caller, Record], Awaitable[None]]


async def carry_out(change: Change, device: Device, caller: Caller, record: Record) -> Ending:
    """Make a change. Only whoever placed a tag, or an admin, may change that one."""
    tag = device.lockout
    record.data["old"] = tag is not None
    ending: Ending = (Outcome.CONFIRMED, "done", {})
    try:
        rules.require(rules.who(device, caller))
        if tag:
            own = caller.kind == "admin" or caller.id == tag.by_id
            rules.require([Check("not_your_tag", own, {"user": tag.by, "reason": tag.reason})])
        await change(device, caller, record)
    except CommandError as error:
        ending = (error.outcome, error.cause, error.values)
    await record.conclude(*ending)
    return ending


async def place(reason: str, device: Device, caller: Caller, record: Record) -> None:
    """Tag a device. The tag holds at once, even if it cannot be saved."""
    rules.require([Check("reason_too_long", len(reason) <= REASON_LIMIT, {"limit": REASON_LIMIT})])
    record.data["reason"] = reason
    device.lockouts.place(device.id, Tag(reason, caller.name, caller.id, time.time()))
    device.arming.clear()
    device.guards_changed()
    try:
        await device.lockouts.save()
    except OSError as error:
        raise CommandError(Outcome.UNKNOWN, "tag_not_saved", {"detail": str(error)}) from error


async def lift(conditions: Iterable[Check], device: Device, caller: Caller, record: Record) -> None:
    """Take a tag off. That is no move toward safety, so it needs the journal."""
    rules.require(conditions)
    if (tag := device.lockout) is None:
        return
    await record.write_intent(required=True)
    try:
        await device.lockouts.save(lifting=(device.id, tag))
    except OSError as error:
        raise CommandError(Outcome.FAILED, "tag_not_lifted", {"detail": str(error)}) from error
    device.guards_changed()
    if newer := device.lockout:
        raise CommandError(
            Outcome.REFUSED, "locked_out", {"reason": newer.reason, "user": newer.by}
        )
