"""Placing and lifting lockout tags. Neither depends on the device's access."""

import time
from collections.abc import Iterable

from ...devices.checks import Check
from ...devices.command import CommandError, Outcome
from ..callers import Caller
from ..device import Device
from ..journal import Entry, Journal
from ..lockouts import NO_OWNER, REASON_LIMIT, Lockouts, Tag
from . import rules
from .record import Record


def _is_known(caller: Caller) -> Check:
    # A user who was deactivated has no id, and so could own no tag.
    return Check("not_an_operator", caller.id != NO_OWNER)


async def place(device: Device, caller: Caller, record: Record, reason: str) -> None:
    """Tag a device, or give one's own tag a new reason. It holds at once, saved or not."""
    record.data["old"] = device.lockout is not None
    _put(device.lockouts, device.id, caller, reason)
    record.data["reason"] = reason
    device.arming.clear()
    device.guards_changed()
    await _save(device.lockouts)


async def place_unloaded(
    lockouts: Lockouts, journal: Journal, device_id: str, name: str, caller: Caller, reason: str
) -> None:
    """Tag a device whose line is not running."""
    before = lockouts.tags(device_id)
    _put(lockouts, device_id, caller, reason)
    if lockouts.tags(device_id) != before:
        data = {"command": "lockout", "value": True, "user": caller.name, "user_id": caller.id}
        data |= {"old": bool(before), "reason": reason, "cause": "done", "values": {}}
        journal.post(Entry(time.time(), device_id, name, "command", Outcome.CONFIRMED.value, data))
    await _save(lockouts)


def _put(lockouts: Lockouts, device_id: str, caller: Caller, reason: str) -> None:
    fits = Check("reason_too_long", len(reason) <= REASON_LIMIT, {"limit": REASON_LIMIT})
    rules.require([_is_known(caller), fits])
    if (caller.id, reason) not in {(tag.by_id, tag.reason) for tag in lockouts.tags(device_id)}:
        lockouts.place(
            device_id, Tag(reason, caller.name, caller.id, time.time()), caller.registry_id
        )


async def _save(lockouts: Lockouts) -> None:
    try:
        await lockouts.save()
    except OSError as error:
        raise CommandError(Outcome.UNKNOWN, "tag_not_saved", {"detail": str(error)}) from error


async def lift(
    device: Device, caller: Caller, record: Record, conditions: Iterable[Check], owner: str | None
) -> None:
    """Take one tag off. That permits closes again, so it needs the journal."""
    record.data["old"] = device.lockout is not None
    rules.require([_is_known(caller), *conditions])
    if (tag := _own(device, caller) if owner is None else _named(device, caller, owner)) is None:
        return
    record.data.update(owner=tag.by, reason=tag.reason)
    await record.write_intent(required=True)
    try:
        await device.lockouts.save(lifting=(device.id, tag))
    except OSError as error:
        raise CommandError(Outcome.FAILED, "tag_not_lifted", {"detail": str(error)}) from error
    device.guards_changed()
    if newer := device.tag_of(tag.by_id):
        about = {"reason": newer.reason, "user": newer.by}
        raise CommandError(Outcome.REFUSED, "locked_out", about)


def _own(device: Device, caller: Caller) -> Tag | None:
    """Return the caller's tag. One that we placed ourselves is any administrator's."""
    tag = device.tag_of(caller.id) or (device.tag_of(NO_OWNER) if caller.kind == "admin" else None)
    if tag is None and (other := device.lockout):
        raise _not_yours(other)
    return tag


def _named(device: Device, caller: Caller, owner: str) -> Tag:
    tags = [tag for tag in device.tags if tag.by_id == owner]
    tags = tags or [tag for tag in device.tags if tag.by == owner]
    if len(tags) != 1:
        owners = ", ".join(f"{tag.by} ({tag.by_id or tag.by})" for tag in device.tags)
        raise CommandError(
            Outcome.REFUSED, "no_such_tag", {"owner": owner, "owners": owners or None}
        )
    if caller.kind != "admin" and caller.id != tags[0].by_id:
        raise _not_yours(tags[0])
    return tags[0]


def _not_yours(tag: Tag) -> CommandError:
    return CommandError(Outcome.REFUSED, "not_your_tag", {"user": tag.by, "reason": tag.reason})
