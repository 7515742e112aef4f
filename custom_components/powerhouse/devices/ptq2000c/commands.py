"""The PTQ2000C's commands and their interlocks."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Final

from ...bus.errors import NotSentError
from ...bus.line import Permit
from ..command import READ_BACK_TIME, Check, Command, CommandError, Nature, Outcome, always, shows
from ..domain import OneOf, Steps
from ..reading import Reading, Value
from ..synchronism import VOLTAGES, dead_bus_checks, live_checks
from .driver import PtqDriver
from .messages import CHANNELS, POWER_ANGLES, Order, Report

ABORT_FOR: Final = 10.0
REPORT_WAIT: Final = 3.0
DEAD_CLOSE_WAIT: Final = 10.0
APPROVED_CLOSE_WAIT: Final = 45.0
"""The close comes with the next coincidence: up to 20 s away at a slip of 0.05 Hz."""

_RUN: Final = (*VOLTAGES, "close_completed", "active_channel", "channel_enabled")


@contextmanager
def _awaiting(driver: PtqDriver, counts: Callable[[Report], bool]) -> Iterator[asyncio.Future[str]]:
    first: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    def heard(report: Report) -> None:
        if not first.done() and counts(report):
            first.set_result(report.name)

    unsubscribe = driver.reports.subscribe(heard)
    try:
        yield first
    finally:
        unsubscribe()


async def _until_reported(
    driver: PtqDriver, order: Order, value: int, permit: Permit, expected: str
) -> None:
    """Repeat an order until the device reports on it, but never past the permit's end."""
    loop = asyncio.get_running_loop()
    sends: list[float] = []

    def sent(at: float) -> None:
        sends.append(at)
        permit.sent(at)

    def counts(report: Report) -> bool:
        right_channel = order is not Order.START or report.channel == value
        return bool(sends) and (
            report.name == "invalid" or (report.name == expected and right_channel)
        )

    with _awaiting(driver, counts) as report:
        each = replace(permit, sent=sent, holds=lambda: not report.done() and permit.holds())
        taken = await driver.transmit(order, value, each)
        end = sends[0] + ABORT_FOR if order is Order.ABORT else permit.send_by
        with suppress(NotSentError):
            # A converter repeats what it has taken. An abort is worth repeating all the same.
            while not report.done() and (order is Order.ABORT or not taken):
                await asyncio.wait([report], timeout=driver.answer_time)
                taken = await driver.transmit(order, value, replace(each, send_by=end))
        await asyncio.wait([report], timeout=max(sends[-1] + REPORT_WAIT - loop.time(), 0))
    if not report.done():
        raise CommandError(Outcome.UNKNOWN, "no_answer")
    if report.result() == "invalid":
        # A repeat is invalid too when the first one worked and its answer was lost.
        if len(sends) > 1:
            raise CommandError(Outcome.UNKNOWN, "no_answer")
        raise CommandError(Outcome.FAILED, "invalid_now")


def _channel(reading: Reading, *keys: str) -> int:
    return next((int(str(reading.values[key])) for key in keys if reading.values[key]), 1)


async def _choose(driver: PtqDriver, value: Value, _permit: Permit) -> None:
    driver.choose(int(str(value)))


def _may_start(reading: Reading, _value: Value) -> Iterator[Check]:
    channel = _channel(reading, "channel")
    enabled = reading.flag(f"channel_{channel}_enabled") is True
    yield Check("channel_barred", enabled, {"channel": channel})


async def _start(driver: PtqDriver, _value: Value, permit: Permit) -> None:
    channel = _channel(driver.reading, "channel")
    await _until_reported(driver, Order.START, channel, permit, "started")


async def _abort(driver: PtqDriver, _value: Value, permit: Permit) -> None:
    channel = _channel(driver.reading, "active_channel", "report_channel")
    await _until_reported(driver, Order.ABORT, channel, permit, "aborted")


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
    endings = {"invalid": "invalid_now", "aborted": "aborted", "close_failed": "close_failed"}

    def closed(reading: Reading) -> bool:
        return (
            reading.flag("close_completed") is True and reading.values["active_channel"] == channel
        )

    def failed(reading: Reading) -> bool:
        return reading.flag("close_failed") is True and not failed_before

    await driver.transmit(Order.CLOSE, channel, permit)
    with _awaiting(driver, lambda each: each.name == "closed" or each.name in endings) as report:
        seen = await driver.settle(
            ("close_completed",),
            lambda reading: report.done() or closed(reading) or failed(reading),
            loop.time() + seconds,
        )
    ending = report.result() if report.done() else None
    if ending == "closed" or closed(driver.reading):
        return
    if ending or failed(driver.reading):
        raise CommandError(Outcome.FAILED, endings[ending or "close_failed"])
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
        await _until_reported(driver, Order.POWER_ANGLE, int(str(value)), permit, "power_angle_set")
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
