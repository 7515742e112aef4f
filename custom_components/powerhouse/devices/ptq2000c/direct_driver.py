"""A PTQ2000C that is the master of its line."""

from math import inf
from typing import Final

from ...bus.answering import AnsweringLine
from ...bus.errors import NotSentError, Unsent
from ...bus.line import Permit, Priority
from ...bus.statistics import Fault, LoggedFrame
from ..first_contact import Profile
from ..frames import BadFrameError
from . import direct
from .driver import PtqDriver
from .messages import Data, Order, Report
from .selector import SelectorReport

_SLOW_PERIOD: Final = 0.06
_REPEAT_WITHIN: Final = 1.0


class DirectDriver(PtqDriver):
    """Puts each request in the slot after a query."""

    line: AnsweringLine
    busy_period = 0.1
    agreeing_reads = 2
    encoding = direct.ENCODING

    def __init__(
        self, line: AnsweringLine, address: int, protocol: str | None, profile: Profile
    ) -> None:
        super().__init__(line, address, protocol, profile)
        # A start is answered one cycle late, and the run state fills three at 1200 baud.
        self.answer_time = 0.15 + 5 * line.dialect.period
        # After three unanswered frames, the device leaves us out for thirty rounds.
        self.stale_after = 2 + 60 * line.dialect.period
        self.is_slow = line.dialect.period > _SLOW_PERIOD
        self._awaited: Order | None = None
        self._faults = 0
        self._last_result: tuple[SelectorReport | None, float] = (None, -inf)

    async def run(self) -> None:
        """Read the device until cancelled."""
        unsubscribe = self.line.heard.subscribe(self._heard)
        try:
            await super().run()
        finally:
            unsubscribe()

    async def transmit(self, order: Order, value: int, permit: Permit) -> bool:
        frame = direct.encode(self.address, order, value, self._first_channel)
        await self.line.offer(frame, order.label, permit)
        return False

    def _heard(self, logged: LoggedFrame) -> None:
        try:
            message = direct.decode(logged.data, self._first_channel)
        except BadFrameError as error:
            logged.meaning = str(error)
            self.line.statistics.note_fault(self.address, Fault.REJECTED)
            return
        message = logged.meaning = self._interpret(message, logged.at)
        if isinstance(message, Data) and message.kind is self._awaited:
            self._awaited = None
        if not self.line.up:
            return
        if isinstance(message, SelectorReport):
            self._take_selector(message, logged.at)
        elif message:
            self._take(message, logged.data, logged.at)

    def _take_selector(self, report: SelectorReport, at: float) -> None:
        """Take a result once, though the PTQ2000C repeats it until the selector answers."""
        (last, last_at), self._last_result = self._last_result, (report, at)
        if report.name != "cannot_start" and report == last and at - last_at < _REPEAT_WITHIN:
            return
        if not self.reading.connected:
            self._note_heard(at)
        self._raw.update(report.values)
        self._publish(at, report.values)
        if report.name == "cannot_start":
            self.reports.emit(Report(report.name, report.channel))

    async def _step(self) -> None:
        now = self._loop.time()
        if (faults := self.line.statistics.line.faults.total()) > self._faults:
            self._faults = faults
            self._presence.note_noise(now)
        self._expire(now)
        kind, due = self._next(now)
        if due > now:
            await self._sleep_until(due)
            return
        # Noted first: the answer can reach this loop before the news that the request left.
        self._note_request(kind, now)
        self._awaited = kind
        try:
            frame = direct.encode(self.address, kind, self._active, self._first_channel)
            sent_at = await self.line.offer(frame, kind.label, Priority.POLL)
        except NotSentError as error:
            if error.reason is Unsent.TOO_LATE:
                self._restart.note_silence(now)
            self._feeds[kind].asked.clear()
            await self._sleep_until(self._loop.time() + self.line.dialect.period)
            return
        if sent_at - now > self.answer_time:
            # It has left out several queries.
            self._restart.note_silence(now)
        until = sent_at + self.answer_time
        while self._awaited is kind and self._loop.time() < until:
            await self._sleep_until(until)
        if self._awaited is kind:
            self._feeds[kind].asked.clear()
