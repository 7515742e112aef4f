"""Why an open command must be stopped."""

import asyncio
from typing import Final, NamedTuple

from ...devices.command import Outcome, Work
from ..device import Device
from . import rules
from .open_command import UNKNOWN_LASTS, OpenCommand

LOOK_WITHIN: Final = 0.5
REPORT_WITHIN: Final = 1.5
"""A synchronizer may report its close only at the end of its pulse, of up to a second."""
_BY_CHECK: Final = {
    "locked_out": "lockout",
    "permissive_off": "permissive",
    "monitor_only": "access",
    "no_automations": "access",
    "not_an_operator": "access",
}
_ENDED_BY_A_CLOSE: Final = frozenset({"permissive_off", "system_not_dead"})


class Reason(NamedTuple):
    """A condition that has ended."""

    because: str
    may_be_its_close: bool = False
    """A breaker contact or a live bus can show the close before the synchronizer reports it."""


def reason_to_stop(device: Device, opened: OpenCommand, now: float) -> Reason | None:
    """Return which of a command's conditions has ended, if any."""
    is_held = opened.work is Work.HELD_CLOSE
    never_began = not opened.seen and now >= opened.ended_at + UNKNOWN_LASTS
    if opened.outcome is Outcome.UNKNOWN and (is_held or never_began):
        return Reason("wait_ended")
    if is_held and not device.reading.connected:
        return Reason("no_contact")
    checks = [*rules.who(device, opened.caller), *rules.guards(device)]
    if is_held or opened.outcome is not None:
        needs = device.model.commands[opened.key].needs(device.reading.values)
        # A device that synchronizes by itself does not need us to see the plant.
        checks += [check for check in needs if is_held or check.met is not None]
    reasons = (
        Reason(_BY_CHECK.get(check.code, "plant"), check.code in _ENDED_BY_A_CLOSE)
        for check in checks
        if not check.met
    )
    return min(reasons, key=lambda reason: reason.may_be_its_close, default=None)


async def look_for_close(device: Device, opened: OpenCommand, reason: Reason) -> None:
    """Give the device a moment to report a close, which would leave nothing to stop."""
    keys, now = ("close_completed",), asyncio.get_running_loop().time()
    if reason.because == "permissive":
        await device.driver.refresh(keys, now, now + LOOK_WITHIN)
    else:
        # On a live bus the device checks synchronism itself, so we can wait longer.
        await device.driver.settle(keys, lambda _: opened.finished, now + REPORT_WITHIN)
