"""Replaying a line on which the device was the master."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Final

from ..bus.answerer import IDLE_BYTES, Dialect, Repeats
from ..bus.answering import AnsweringLine
from ..bus.line import Permit, Priority
from ..bus.settings import LineSettings
from ..bus.statistics import Fault, LoggedFrame
from .player import Player, RecordedLine
from .recording import Part
from .rows import SENDS, Kind, Row
from .steps import Step

_SILENCE_SEEN_AFTER: Final = (0.5, 1, 2, 3, 4, 6, 8, 12, 16, 24)
"""When a driver may look at its clock, in seconds into a silence."""


class _Line(RecordedLine, AnsweringLine):
    """Takes each of the driver's requests, and sends none."""

    def __init__(self, baudrate: int, dialect: Dialect) -> None:
        super().__init__(LineSettings("", baudrate), dialect, threaded=False)
        self._slot = asyncio.Event()
        self._repeats = Repeats(dialect)

    async def offer(self, frame: bytes, label: str, turn: Priority | Permit) -> float:
        await self._slot.wait()
        return self._loop.time()

    def open_slot(self) -> None:
        self._slot.set()
        self._slot.clear()

    def deliver(self, frame: bytes) -> object:
        """Pass a frame to the driver, and return what that made of it."""
        logged = LoggedFrame(self._loop.time(), "received", frame, self.dialect.address)
        if not self._repeats.take(frame) and self.dialect.has_content(frame):
            self.heard.emit(logged)
        return logged.meaning


class AnsweringPlayer(Player):
    """Gives the driver each frame as it came. Queries and our idle answers are not reported."""

    _line: _Line

    def __init__(self, part: Part, dialect: Dialect, report: Callable[[Step], object]) -> None:
        super().__init__(part, _Line(part.baudrate, dialect), report)
        self._dialect = dialect
        driver = self._drivers[dialect.address] = self._make(part.devices[0])
        self._tasks.append(asyncio.create_task(driver.run()))

    async def _play(self, rows: Sequence[Row]) -> None:
        dialect, rest, last_at, has_begun = self._dialect, b"", rows[0].at, False
        await asyncio.sleep(0)
        for row in rows:
            await self._pass_silence(last_at, row.at)
            await self._wait_for(last_at := row.at)
            if row.kind is Kind.RECEIVED:
                frames, stray, rest = dialect.split(rest + row.data)
                self._show_stray(row.at, stray, has_begun=has_begun)
                has_begun = has_begun or bool(frames) or row.at - rows[0].at > dialect.period
                for frame in frames:
                    meaning = self._line.deliver(frame)
                    if dialect.has_content(frame):
                        self._show(Row(row.at, Kind.RECEIVED, frame, dialect.address), meaning)
            elif row.kind not in SENDS or row.data != dialect.idle_answer:
                self._show(row)
            if row.kind in SENDS:
                self._line.open_slot()
            self._show_changes(row.at)

    async def _pass_silence(self, began: float, until: float) -> None:
        for delay in _SILENCE_SEEN_AFTER:
            if began + delay >= until:
                return
            await self._wait_for(began + delay)
            self._line.open_slot()
            await self._wait_for(began + delay + 1e-3)
            self._show_changes(began + delay)

    def _show_stray(self, at: float, stray: bytes, *, has_begun: bool) -> None:
        row = Row(at, Kind.RECEIVED, stray)
        if not stray.strip(IDLE_BYTES):
            if stray:
                self._show(row._replace(text="idle line"))
        elif has_begun:
            self._line.statistics.note_fault(self._dialect.address, Fault.CORRUPT, missed=True)
            self._show(row, problem="stray or corrupt bytes")
        else:
            self._show(row._replace(text="the rest of an earlier frame"))
