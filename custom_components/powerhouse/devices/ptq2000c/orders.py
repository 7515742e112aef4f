"""Sending an order to a PTQ2000C, and matching its reports to it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Final, Self

from ...bus.errors import NotSentError
from ...bus.line import Permit
from ..command import CommandError, Outcome
from ..reading import Value
from ..stopping import repeat_stop
from .driver import PtqDriver
from .messages import Order, Report

REPORT_WAIT: Final = 3.0
_INVALID_ABORTS: Final = 3


class Reports:
    """The reports that came after an order first left."""

    def __init__(self, driver: PtqDriver, permit: Permit) -> None:
        self._driver, self._told = driver, permit.sent
        self._heard: list[tuple[float, Report]] = []
        self._news = asyncio.Event()
        self.sends: list[float] = []
        self.permit = replace(permit, sent=self._note_sent)

    def __enter__(self) -> Self:
        self._subscriptions = (
            self._driver.reports.subscribe(self._note_heard),
            self._driver.subscribe(lambda _reading: self._news.set()),
        )
        return self

    def __exit__(self, *_: object) -> None:
        for unsubscribe in self._subscriptions:
            unsubscribe()

    def count(self, name: str, channel: int | None = None) -> int:
        """Go by the frames' times: a report can reach us before the news that the order left."""
        since = min(self.sends, default=inf)
        return sum(
            at > since and report.name == name and channel in {None, self._channel_of(report)}
            for at, report in self._heard
        )

    def _channel_of(self, report: Report) -> Value:
        """Take a report whose channel we cannot read for one about the active channel."""
        if isinstance(report.channel, int):
            return report.channel
        return self._driver.reading.values["active_channel"]

    async def wait(self, enough: Callable[[], bool], until: float) -> None:
        """Wait for enough reports, or until that time."""
        with suppress(TimeoutError):
            async with asyncio.timeout_at(until):
                while not enough():
                    self._news.clear()
                    await self._news.wait()

    def _note_sent(self, at: float) -> None:
        self.sends.append(at)
        self._told(at)

    def _note_heard(self, report: Report) -> None:
        self._heard.append((self._driver.reading.at, report))
        self._news.set()


async def until_reported(
    driver: PtqDriver, order: Order, value: int, permit: Permit, expected: str
) -> bool:
    """Repeat an order until the device reports on it, but never past the permit's time.

    Return whether none of its frames can still be on its way.
    """
    loop = asyncio.get_running_loop()

    def obeyed() -> bool:
        return reports.count(expected, value if order is Order.START else None) > 0

    def cannot_start() -> int:
        return reports.count("cannot_start", value) if order is Order.START else 0

    def refusals() -> int:
        return max(reports.count("invalid"), cannot_start())

    def answered() -> bool:
        return obeyed() or refusals() > 0

    with Reports(driver, permit) as reports:
        each = replace(reports.permit, holds=lambda: not answered() and permit.holds())
        taken = await driver.transmit(order, value, each)
        # A repeat that is rejected says nothing about the first.
        with suppress(NotSentError, CommandError):
            # A converter repeats what it has taken.
            while not answered() and not taken:
                await reports.wait(answered, loop.time() + driver.answer_time)
                taken = await driver.transmit(order, value, each)
        await reports.wait(answered, reports.sends[-1] + REPORT_WAIT)
    if obeyed():
        return not driver.has_converter or (taken and len(reports.sends) == 1)
    # A repeat is invalid too when the first one worked and its answer was lost.
    outcome = Outcome.FAILED if refusals() >= len(reports.sends) else Outcome.UNKNOWN
    if cannot_start():
        raise CommandError(outcome, "selector_cannot_start", {"channel": value})
    raise CommandError(outcome, "invalid_now" if outcome is Outcome.FAILED else "no_answer")


async def abort(driver: PtqDriver, permit: Permit) -> None:
    """Repeat the abort until the device reports it, whatever else is answered."""
    loop = asyncio.get_running_loop()
    # Until the converter has taken ours, a report that it kept may be of an earlier abort.
    reports_are_ours = driver.reading.connected or not driver.has_converter

    def obeyed() -> bool:
        channel = None if driver.hides_channel else driver.working_channel
        aborted = reports.count("aborted", channel) > 0
        return aborted and reports_are_ours and not driver.reading.flag("synchronizing")

    def is_idle() -> bool:
        # An abort cuts in, so the first "invalid" may be the answer to the command before it.
        is_invalid = reports.count("invalid") >= _INVALID_ABORTS
        return is_invalid and not driver.reading.flag("synchronizing")

    def answered() -> bool:
        return obeyed() or is_idle()

    async def send(each: Permit) -> None:
        nonlocal reports_are_ours
        with suppress(CommandError):
            reports_are_ours |= await driver.transmit(Order.ABORT, driver.working_channel, each)
        await reports.wait(answered, loop.time() + driver.answer_time)

    with Reports(driver, permit) as reports:
        await repeat_stop(reports.permit, send, answered)
        await reports.wait(answered, max(reports.sends, default=-inf) + REPORT_WAIT)
    if obeyed():
        return
    if is_idle():
        raise CommandError(Outcome.FAILED, "invalid_now")
    raise CommandError(Outcome.UNKNOWN, "no_answer")
