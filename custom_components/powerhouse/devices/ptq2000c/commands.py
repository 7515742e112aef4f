"""The PTQ2000C's commands and their interlocks."""

import asyncio
from collections.abc import Iterator
from typing import Final

from ...bus.line import Permit
from ..command import READ_BACK_TIME, Check, Command, CommandError, Nature, Outcome, always, shows
from ..domain import OneOf, Steps
from ..reading import Reading, Value
from ..synchronism import VOLTAGES, dead_bus_checks, live_checks
from .driver import PtqDriver
from .messages import CHANNELS, POWER_ANGLES, Order
from .orders import REPORT_WAIT, Reports, until_reported

DEAD_CLOSE_WAIT: Final = 10.0
APPROVED_CLOSE_WAIT: Final = 45.0
"""The close comes with the next coincidence: up to 20 s away at a slip of 0.05 Hz."""

_RUN: Final = (*VOLTAGES, "close_completed", "active_channel", "channel_enabled")


def _channel(reading: Reading, *keys: str) -> int:
    return next((int(str(reading.values[key])) for key in keys if reading.values[key]), 1)


async def _choose(driver: PtqDriver, value: Value, _permit: Permit) -> None:
    driver.choose(int(str(value)))


def _may_start(reading: Reading, _value: Value) -> Iterator[Check]:
    channel = _channel(reading, "channel")
    enabled = reading.flag(f"channel_{channel}_enabled") is True
    # The manual does not say what a single-channel device makes of another number.
    exists = channel == 1 or reading.flag("multi_channel") is True
    yield Check("channel_barred", enabled and exists, {"channel": channel})
    active = reading.values["active_channel"]
    free = active == channel or not reading.flag("synchronizing")
    yield Check("other_channel_running", free, {"active": active})


async def _start(driver: PtqDriver, _value: Value, permit: Permit) -> None:
    channel = _channel(driver.reading, "channel")
    await until_reported(driver, Order.START, channel, permit, "started")


async def _abort(driver: PtqDriver, _value: Value, permit: Permit) -> None:
    channel = _channel(driver.reading, "active_channel", "report_channel")
    await until_reported(driver, Order.ABORT, channel, permit, "aborted")


def _may_close(reading: Reading) -> Iterator[Check]:
    # The readings that were checked must be those of the breaker that the operator means.
    chosen, active = reading.text("channel"), reading.values["active_channel"]
    yield Check("other_channel", chosen == str(active), {"chosen": chosen, "active": active})
    yield Check("channel_barred", reading.flag("channel_enabled") is True, {"channel": active})
    yield Check("already_closed", reading.flag("close_completed") is False)


def _may_approve(reading: Reading, _value: Value) -> Iterator[Check]:
    yield from live_checks(reading)
    yield from _may_close(reading)


def _may_close_dead(reading: Reading, _value: Value) -> Iterator[Check]:
    yield from dead_bus_checks(reading)
    yield Check("no_voltage_close_barred", reading.flag("no_voltage_close_allowed") is True)
    yield from _may_close(reading)


async def _close(driver: PtqDriver, permit: Permit, seconds: float) -> None:
    """Send command 4 once. It has no acknowledgement, so wait for the close itself."""
    loop = asyncio.get_running_loop()
    channel = _channel(driver.reading, "active_channel")
    failed_before = driver.reading.flag("close_failed")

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
        await driver.transmit(Order.CLOSE, channel, reports.permit)
        keys, until = ("close_completed",), loop.time() + seconds
        seen = await driver.settle(keys, lambda each: closed(each) or bool(failure(each)), until)
        if failure(driver.reading) == "aborted":
            # A pulse that has gone out cannot be called back.
            await driver.settle(keys, closed, loop.time() + REPORT_WAIT)
    if closed(driver.reading):
        return
    if cause := failure(driver.reading):
        raise CommandError(Outcome.FAILED, cause)
    # The device may hold the command, and close later.
    raise CommandError(Outcome.UNKNOWN, "lost_contact" if seen is None else "not_closed_yet")


async def _approve(driver: PtqDriver, _value: Value, permit: Permit) -> None:
    await _close(driver, permit, APPROVED_CLOSE_WAIT)


async def _close_dead(driver: PtqDriver, _value: Value, permit: Permit) -> None:
    await _close(driver, permit, DEAD_CLOSE_WAIT)


def _is_line(reading: Reading, _value: Value) -> Iterator[Check]:
    yield Check("not_a_line", reading.text("channel_mode") not in {None, "generator"})


async def _set_power_angle(driver: PtqDriver, value: Value, permit: Permit) -> None:
    try:
        await until_reported(driver, Order.POWER_ANGLE, int(str(value)), permit, "power_angle_set")
    except CommandError as error:
        if error.outcome is Outcome.FAILED:
            raise
    seen = await driver.settle(
        ("channel_power_angle", "line_power_angle"),
        lambda reading: reading.values["power_angle"] == value,
        asyncio.get_running_loop().time() + READ_BACK_TIME,
    )
    if not seen:
        # The manual does not promise that the parameters show a passing setting.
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
        may_close=always,
    ),
    Command(key="abort", act=_abort, is_safe=always),
    Command(
        key="approve_close", act=_approve, reads=_RUN, interlocks=_may_approve, may_close=always
    ),
    Command(
        key="no_voltage_close",
        act=_close_dead,
        reads=(*_RUN, "no_voltage_close_allowed"),
        interlocks=_may_close_dead,
        may_close=always,
        on_dead_bus=True,
    ),
    Command(
        key="power_angle",
        act=_set_power_angle,
        accepts=Steps(POWER_ANGLES[0], POWER_ANGLES[-1]),
        reads=("channel_mode", "line_power_angle"),
        interlocks=_is_line,
        is_done=shows("power_angle"),
    ),
)
