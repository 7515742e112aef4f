"""The PTQ2000C's commands and their interlocks."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Final

from ...bus.line import Permit
from ..checks import Check
from ..command import (
    READ_BACK_TIME,
    UNACKNOWLEDGED,
    Command,
    CommandError,
    Nature,
    Outcome,
    Work,
    always,
    is_on,
    shows,
)
from ..domain import OneOf, Steps
from ..reading import Reading, Value, Values
from ..synchronism import MEASURED
from . import permissions
from .driver import PtqDriver
from .messages import CHANNELS, POWER_ANGLES, Order
from .orders import REPORT_WAIT, Reports, abort, until_reported

DEAD_CLOSE_WAIT: Final = 10.0
APPROVED_CLOSE_WAIT: Final = 45.0
"""The close comes with the next coincidence: up to 20 s away at a slip of 0.05 Hz."""

_RUN: Final = (*MEASURED, "close_completed", "fault_selector", "active_channel", "channel_enabled")
_ANGLES: Final = ("channel_power_angle", "line_power_angle")


def _channel(reading: Reading, *keys: str) -> int:
    return next((int(str(reading.values[key])) for key in keys if reading.values[key]), 1)


async def _choose(driver: PtqDriver, value: Value, _permit: Permit) -> None:
    driver.choose(int(str(value)))


def _channel_is_known(reading: Reading) -> Check:
    return Check("channel_unknown", reading.values["active_channel"] is not None)


def _may_start(reading: Reading, _value: Value) -> Iterator[Check]:
    yield _channel_is_known(reading)
    channel = _channel(reading, "channel")
    enabled = reading.flag(f"channel_{channel}_enabled") is True
    # The manual does not say what a single-channel device makes of another number.
    exists = channel == 1 or reading.flag("multi_channel") is True
    yield Check("channel_barred", enabled and exists, {"channel": channel})
    active = reading.values["active_channel"]
    free = active == channel or not reading.flag("synchronizing")
    yield Check("other_channel_running", free, {"active": active})


async def _start(driver: PtqDriver, _value: Value, permit: Permit) -> Values | None:
    channel = driver.remembered["channel"] = _channel(driver.reading, "channel")
    arrived = await until_reported(driver, Order.START, channel, permit, "started")
    return None if arrived else UNACKNOWLEDGED


async def _abort(driver: PtqDriver, _value: Value, permit: Permit) -> None:
    await abort(driver, permit)


def _for_the_chosen_channel(
    permission: Callable[[Values], Iterable[Check]],
) -> Callable[[Reading, Value], Iterator[Check]]:
    def interlocks(reading: Reading, _value: Value) -> Iterator[Check]:
        yield _channel_is_known(reading)
        # The readings that were checked must be those of the breaker that the operator means.
        chosen, active = reading.text("channel"), reading.values["active_channel"]
        yield Check("other_channel", chosen == str(active), {"chosen": chosen, "active": active})
        yield from permission(reading.values)

    return interlocks


async def _close(driver: PtqDriver, permit: Permit, seconds: float) -> None:
    """Send command 4 once. It has no acknowledgement, so wait for the close itself."""
    loop = asyncio.get_running_loop()
    channel = _channel(driver.reading, "active_channel")
    failed_before, link = driver.reading.flag("close_failed"), driver.link_changes

    def closed(reading: Reading) -> bool:
        shown = reading.flag("close_completed") and reading.values["active_channel"] == channel
        return bool(shown or reports.count("closed", channel))

    def failure(reading: Reading) -> str | None:
        if reports.count("close_failed") or (reading.flag("close_failed") and not failed_before):
            return "close_failed"
        if reports.count("aborted"):
            return "aborted"
        return "invalid_now" if reports.count("invalid") else None

    with Reports(driver, permit) as reports:
        taken = await driver.transmit(Order.CLOSE, channel, reports.permit)
        keys, until = ("close_completed",), loop.time() + seconds
        seen = await driver.settle(keys, lambda each: closed(each) or bool(failure(each)), until)
        if failure(driver.reading) == "aborted":
            # A pulse that has gone out cannot be called back.
            await driver.settle(keys, closed, loop.time() + REPORT_WAIT)
    if closed(driver.reading):
        return
    if cause := failure(driver.reading):
        # An abort can overtake a frame that a gateway still holds. A converter says when it has
        # the frame. A direct line does not, but works only where nothing is held back.
        arrived = taken if driver.has_converter else driver.link_changes == link
        raise CommandError(Outcome.FAILED if arrived else Outcome.UNKNOWN, cause)
    # The device may hold the command, and close later.
    raise CommandError(Outcome.UNKNOWN, "lost_contact" if seen is None else "not_closed_yet")


async def _approve(driver: PtqDriver, _value: Value, permit: Permit) -> None:
    await _close(driver, permit, APPROVED_CLOSE_WAIT)


async def _close_dead(driver: PtqDriver, _value: Value, permit: Permit) -> None:
    await _close(driver, permit, DEAD_CLOSE_WAIT)


def _is_line(reading: Reading, _value: Value) -> Iterator[Check]:
    yield Check("not_a_line", reading.text("channel_mode") not in {None, "generator"})


async def _set_power_angle(driver: PtqDriver, value: Value, permit: Permit) -> None:
    degrees, before = int(str(value)), driver.remembered.get("power_angle")
    # If its parameters showed this angle before, showing it now proves nothing.
    shown_before = value in (driver.reading.values[key] for key in _ANGLES)

    def sent(at: float) -> None:
        driver.note_power_angle(degrees)
        permit.sent(at)

    try:
        noting = replace(permit, sent=sent)
        await until_reported(driver, Order.POWER_ANGLE, degrees, noting, "power_angle_set")
    except CommandError as error:
        if error.outcome is Outcome.FAILED or shown_before:
            driver.note_power_angle(before)
            raise
    until = asyncio.get_running_loop().time() + READ_BACK_TIME
    seen = await driver.settle(_ANGLES, lambda each: each.values["power_angle"] == value, until)
    if not seen:
        # The manual does not promise that the parameters show a temporary setting.
        raise CommandError(Outcome.UNKNOWN, "lost_contact" if seen is None else "not_observable")


COMMANDS: Final[tuple[Command[PtqDriver], ...]] = (
    Command(
        key="channel",
        act=_choose,
        nature=Nature.CHOICE,
        accepts=OneOf(tuple(map(str, CHANNELS))),
    ),
    Command(
        key="start",
        act=_start,
        reads=("active_channel", "multi_channel"),
        interlocks=_may_start,
        effect=is_on("synchronizing"),
        may_close=always,
        work=Work.RUN,
        needs=permissions.run_needs,
    ),
    Command(key="abort", act=_abort),
    Command(
        key="approve_close",
        act=_approve,
        reads=(*_RUN, "approval_required", "slip_limit", "voltage_limit"),
        interlocks=_for_the_chosen_channel(permissions.approval_checks),
        effect=is_on("close_completed"),
        may_close=always,
        work=Work.HELD_CLOSE,
        needs=permissions.approval_needs,
    ),
    Command(
        key="no_voltage_close",
        act=_close_dead,
        reads=(*_RUN, "no_voltage_close_allowed"),
        interlocks=_for_the_chosen_channel(permissions.no_voltage_checks),
        effect=is_on("close_completed"),
        may_close=always,
        on_dead_bus=True,
        work=Work.HELD_CLOSE,
        needs=permissions.no_voltage_needs,
    ),
    Command(
        key="power_angle",
        act=_set_power_angle,
        accepts=Steps(POWER_ANGLES[0], POWER_ANGLES[-1]),
        reads=("channel_mode", "line_power_angle"),
        interlocks=_is_line,
        effect=shows("power_angle"),
    ),
)
