"""What the replays of both kinds of line share."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import Final

from ..bus.line import Line
from ..bus.link import LinkState
from ..devices.driver import Driver
from ..devices.polling import PollingDriver
from .clock import sleep_until
from .meaning import unexpected
from .recording import Part
from .rows import SENDS, Kind, Row
from .setup import Setup
from .steps import Change, EndState, Frame, Step, Summary

_SAMPLE_SPACING: Final = 0.002


class RecordedLine(Line):
    """A line whose bytes come from a file."""

    async def run(self) -> None:
        """There is nothing to open."""

    def set_link(self, state: str) -> None:
        """Follow a link row."""
        if (state == "up", state == "renewing") != (self.up, self.renewing):
            self._link_changed(LinkState(up=state == "up", renewing=state == "renewing"))


def _newest_first(rows: Sequence[Row], addresses: Collection[int]) -> Iterator[Row]:
    """Yield the samples of these devices. A reply stays behind its request."""
    for index in reversed(range(len(rows)) if addresses else ()):
        row, before = rows[index], rows[max(index - 1, 0)]
        if row.kind is not Kind.RECEIVED:
            continue
        if before.kind not in SENDS:
            yield row
        elif before.address in addresses:
            yield from (before, row)


class Player(ABC):
    """Gives a part's rows to new drivers, at the rows' own times."""

    def __init__(self, part: Part, line: RecordedLine, report: Callable[[Step], object]) -> None:
        self._loop = asyncio.get_running_loop()
        self._part, self._line, self._report = part, line, report
        self._drivers: dict[int, Driver] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._shown: dict[int, tuple[object, bool, dict[str, object], object]] = {}
        self._summary = Summary()
        # A driver that runs by itself may spend its first frames on finding the device's format.
        running = {e.address for e in part.devices if not isinstance(self._make(e), PollingDriver)}
        self._samples = [*_newest_first(part.earlier, running), *part.earlier]
        self._offset = 0.0
        self._is_quiet = True
        line.set_link("up")

    async def play(self) -> Summary:
        """Play the samples quickly and without a report, then the rows."""
        part = self._part
        samples = [row._replace(at=n * _SAMPLE_SPACING) for n, row in enumerate(self._samples)]
        try:
            await self._play_from_now(samples)
            self._is_quiet = False
            self._show_changes(part.rows[0].at if part.rows else 0)
            await self._play_from_now(part.rows)
            for setup in part.devices:
                driver = self._drivers[setup.address]
                self._summary.devices[setup.address] = EndState(
                    replace(setup, protocol=driver.protocol),
                    driver.reading.connected,
                    driver.reading.values,
                    tuple(driver.doubts()),
                    driver.mismatch,
                )
        finally:
            for task in self._tasks:
                task.cancel()
        return self._summary

    async def _play_from_now(self, rows: Sequence[Row]) -> None:
        if rows:
            self._offset = self._loop.time() - rows[0].at
            await self._play(rows)

    @abstractmethod
    async def _play(self, rows: Sequence[Row]) -> None: ...

    def _make(self, setup: Setup) -> Driver:
        driver = setup.model.driver(self._line, setup.address, setup.protocol, setup.profile)
        driver.remembered.update(setup.remembered)
        return driver

    async def _wait_for(self, at: float) -> None:
        await sleep_until(at + self._offset)

    def _show(self, row: Row, meaning: object = None, problem: str | None = None) -> None:
        if row.kind is Kind.LINK:
            self._line.set_link(row.text)
        if self._is_quiet:
            return
        if isinstance(meaning, str):
            meaning, problem = None, f"rejected: {meaning}"
        elif meaning is not None and (odd := unexpected(meaning)):
            problem = f"unexpected {', '.join(odd)}"
        self._summary.sent += row.kind in SENDS
        self._summary.decoded += meaning is not None
        self._summary.unexplained += problem is not None
        self._report(Frame(row, meaning, problem))

    def _show_changes(self, at: float) -> None:
        if self._is_quiet:
            return
        for address, driver in self._drivers.items():
            reading, doubts = driver.reading, tuple(driver.doubts())
            causes = [(each.cause, each.keys) for each in doubts]
            last, connected, values, known = self._shown.get(address, (None, False, {}, []))
            if reading is last and causes == known:
                continue
            changed = {key: v for key, v in reading.values.items() if v != values.get(key)}
            self._shown[address] = (reading, reading.connected, dict(reading.values), causes)
            change = Change(
                at,
                address,
                None if reading.connected == connected else reading.connected,
                changed,
                None if causes == known else doubts,
            )
            if changed or change.connected is not None or change.doubts is not None:
                self._report(change)
