"""Replaying a line on which we were the master."""

import asyncio
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Final

from ..bus.answerer import IDLE_BYTES
from ..bus.errors import NoReplyError, NotSentError, Unsent
from ..bus.ledger import Debt, Ledger
from ..bus.line import MasterLine, Permit, Priority
from ..bus.other_master import OtherMaster, Times
from ..bus.polled import BUFFER_LIMIT, LONGEST_DELAY
from ..bus.request import Answer, Request
from ..bus.settings import LineSettings
from ..bus.statistics import LoggedFrame
from ..devices.driver import Driver
from ..devices.polling import PollingDriver
from .clock import sleep_until
from .player import Player, RecordedLine
from .recording import Part
from .rows import SENDS, Kind, Row
from .steps import Step

_AUTO: Final = "auto"
_TIMEOUT: Final = 0.3
_LOOK_AGAIN: Final = 0.05
_DRIVER_ASKS_WITHIN: Final = 6.0
_FRAMINGS_TRIED: Final = 4

type Late = Callable[[bytes, float], None]


@dataclass(slots=True)
class _Exchange:
    """A request, and all that came before the next one."""

    sent: Row | None
    received: list[Row] = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)
    next_at: float = inf

    def pieces(self) -> Iterator[tuple[float, bytes]]:
        for row in self.received:
            for start in range(0, len(row.data), BUFFER_LIMIT):
                yield row.at, row.data[start : start + BUFFER_LIMIT]

    @property
    def heard(self) -> bytes:
        return b"".join(row.data for row in self.received)


def _exchanges(rows: Sequence[Row]) -> Iterator[_Exchange]:
    exchange = _Exchange(None)
    for row in rows:
        if row.kind in SENDS:
            exchange.next_at = row.at
            yield exchange
            exchange = _Exchange(row)
        else:
            (exchange.received if row.kind is Kind.RECEIVED else exchange.notes).append(row)
    yield exchange


@dataclass(slots=True)
class _Question:
    request: Request
    late: Late | None
    result: asyncio.Future[Answer]


class _Line(RecordedLine, MasterLine):
    """Holds each driver's question until the player answers it."""

    def __init__(self) -> None:
        super().__init__()
        self.questions: defaultdict[int, asyncio.Queue[_Question]] = defaultdict(asyncio.Queue)

    def confusable(self, request: Request) -> bool:
        return False

    async def ask(
        self, request: Request, turn: Priority | Permit = Priority.POLL, late: Late | None = None
    ) -> Answer:
        question = _Question(request, late, asyncio.get_running_loop().create_future())
        self.questions[request.address].put_nowait(question)
        return await question.result


class PolledPlayer(Player):
    """Keeps to the file's order of requests, and gives each reply to its driver once.

    A polling driver is told which request comes next. Any other driver runs by itself, since
    each of its replies says what it holds.
    """

    _line: _Line

    def __init__(self, part: Part, report: Callable[[Step], object]) -> None:
        super().__init__(part, _Line(), report)
        self._ledgers: defaultdict[int, Ledger] = defaultdict(lambda: Ledger(LONGEST_DELAY))
        self._candidates: dict[int, list[Driver]] = {}
        self._by_request: dict[bytes, list[tuple[int, _Exchange]]] = {}
        self._asked_aside: set[bytes] = set()
        self._position = 0
        self._character = LineSettings("", part.baudrate).character_time
        self._others = OtherMaster(self._line, self._character, hears_requests=False)
        for number, each in enumerate((*_exchanges(self._samples), *_exchanges(part.rows))):
            if each.sent:
                self._by_request.setdefault(each.sent.data, []).append((number, each))
        for setup in part.devices:
            protocols = [setup.protocol]
            if setup.protocol == _AUTO:
                protocols = [each for each in setup.model.protocols if each != _AUTO]
            drivers = [self._make(replace(setup, protocol=each)) for each in protocols]
            self._candidates[setup.address], self._drivers[setup.address] = drivers, drivers[0]
            for driver in drivers:
                if isinstance(driver, PollingDriver):
                    driver.follow_link()
                else:
                    self._tasks.append(asyncio.create_task(driver.run()))

    async def _play(self, rows: Sequence[Row]) -> None:
        # The samples are out of order and out of time, so they say nothing of another master.
        self._others = OtherMaster(self._line, self._character, hears_requests=False)
        self._others.note_opened(inf if self._is_quiet else self._loop.time())
        for exchange in _exchanges(rows):
            if sent := exchange.sent:
                await self._wait_for(sent.at)
                if not await self._give(exchange, sent):
                    self._pass_over(exchange, sent)
                self._show_changes((exchange.received or [sent])[-1].at)
            for row in exchange.notes:
                await self._wait_for(row.at)
                self._show(row)
                self._show_changes(row.at)
            if sent is None:
                self._show_unread(exchange, "the rest of an earlier exchange")
            self._position += 1

    async def _give(self, exchange: _Exchange, sent: Row) -> bool:
        """Give an exchange to its driver. Return whether one took it."""
        address = sent.address or 0
        for driver in self._candidates.get(address, ()):
            if not isinstance(driver, PollingDriver):
                return await self._give_to_running(driver, exchange, sent)
            if await self._give_to_polling(driver, exchange, sent):
                if driver.reading.connected:
                    self._drivers[address] = driver
                return True
        return False

    async def _give_to_polling(self, driver: PollingDriver, exchange: _Exchange, sent: Row) -> bool:
        questions, is_taken = self._line.questions[driver.address], False
        step = asyncio.Task(driver.replay(sent.data), loop=self._loop, eager_start=True)
        while not step.done():
            if questions.empty():
                await asyncio.wait([step], timeout=_LOOK_AGAIN)
                continue
            question = questions.get_nowait()
            if question.request.frame != sent.data:
                await self._answer_aside(question, sent.at)
            elif is_taken:
                # It wants to try again at once, which the file does or does not do next.
                question.result.set_exception(NotSentError(Unsent.WITHDRAWN))
                await asyncio.sleep(0)
            else:
                is_taken = True
                await self._answer(question, exchange, sent)
        return step.result() or is_taken

    async def _answer_aside(self, question: _Question, at: float) -> None:
        """Answer a read that the driver adds to its polls, from the nearest like it in the file."""
        request, now = question.request, self._loop.time()
        self._asked_aside.add(request.frame)
        like_it = self._by_request.get(request.frame, [])
        after = bisect_left(like_it, self._position, key=lambda each: each[0])
        near = sorted(like_it[max(after - 1, 0) : after + 1], key=self._distance)
        heard = near[0][1].heard if near else b""
        if span := request.find_past_echo(heard, echoes=None):
            reply = heard[slice(*span)]
            logged = LoggedFrame(now, "received", reply, request.address, request.label)
            question.result.set_result(Answer(reply, now, now, logged))
        else:
            question.result.set_exception(NoReplyError())
        if not near:
            text = f"the file has no {request.frame.hex(' ').upper()}, so it counts as unanswered"
            self._show(Row(at, Kind.NOTE, text=text))
        await asyncio.sleep(0)

    def _distance(self, numbered: tuple[int, _Exchange]) -> int:
        return abs(numbered[0] - self._position)

    async def _give_to_running(self, driver: Driver, exchange: _Exchange, sent: Row) -> bool:
        questions = self._line.questions[driver.address]
        for tries_left in reversed(range(_FRAMINGS_TRIED)):
            try:
                async with asyncio.timeout(_DRIVER_ASKS_WITHIN):
                    question = await questions.get()
            except TimeoutError:
                return False
            is_known = driver.reading.connected or question.request.frame == sent.data
            if is_known or not (tries_left and exchange.received):
                break
            if question.request.find(exchange.heard):
                break
            # It has yet to find the framing that the device speaks.
            question.result.set_exception(NoReplyError())
        await self._answer(question, exchange, sent)
        return True

    async def _answer(self, question: _Question, exchange: _Exchange, sent: Row) -> None:
        request, began = question.request, self._loop.time()
        ledger, own = self._ledgers[request.address], Debt(request, began, inf, question.late)
        ledger.expire(began)
        ledger.debts.append(own)
        self._others.note_sent(request, began)
        self._show(sent)
        heard, echo, answered, was_heard = b"", sent.data, False, False
        for at, piece in exchange.pieces():
            heard += piece
            self._others.note_piece(piece)
            while not answered and (span := request.find_past_echo(heard, echoes=None)):
                reply, before, heard = heard[span[0] : span[1]], heard[: span[0]], heard[span[1] :]
                await self._wait_for(at)
                self._sweep(at, before.replace(echo, b"", 1))
                debt = ledger.settle(reply) or own
                answered = request.self_describing or debt.request.frame == request.frame
                if answered:
                    times = Times(debt.sent_at, began, began + at - sent.at)
                    is_ours = self._others.is_ours(
                        request,
                        reply,
                        exchange.heard.partition(reply)[2],
                        times,
                        is_command=sent.kind is Kind.COMMAND,
                    )
                    await self._reply(question, at, reply, (debt, own), is_ours=is_ours)
                else:
                    was_heard = True
                    self._others.hear(reply, at + self._offset)
                    self._show_late(at, reply, debt)
            if len(heard) > 2 * BUFFER_LIMIT:
                self._sweep(at, heard[:-BUFFER_LIMIT])
                heard = heard[-BUFFER_LIMIT:]
        if not answered and exchange.next_at == inf:
            self._show_end(question, exchange, heard.replace(echo, b"", 1))
            await asyncio.sleep(0)
            return
        if heard:
            self._sweep(exchange.received[-1].at, heard.replace(echo, b"", 1))
        if not answered:
            at = min(exchange.next_at, sent.at + _TIMEOUT)
            await self._wait_for(at)
            ledger.note_miss(own, self._loop.time())
            self._summary.unanswered += not self._is_quiet
            self._show(Row(at, Kind.NOTE, text=f"no reply from address {request.address}"))
            question.result.set_exception(NoReplyError(heard=was_heard))
            await asyncio.sleep(0)

    async def _reply(
        self,
        question: _Question,
        at: float,
        reply: bytes,
        debts: tuple[Debt, Debt],
        *,
        is_ours: bool,
    ) -> None:
        debt, own = debts
        request, now = question.request, self._loop.time()
        ledger, statistics = self._ledgers[request.address], self._line.statistics
        if debt is not own:
            ledger.note_miss(own, now)
        statistics.note_reply(request.address, now - own.sent_at)
        logged = LoggedFrame(now, "received", reply, request.address, request.label)
        doubts = (*ledger.doubts(request, now), not (is_ours or self._is_quiet))
        question.result.set_result(Answer(reply, now, debt.sent_at, logged, *doubts))
        await sleep_until(now + 1e-6)
        problem = None if is_ours else "it may answer another master"
        self._show(Row(at, Kind.RECEIVED, reply, request.address), logged.meaning, problem)

    def _sweep(self, at: float, heard: bytes) -> None:
        """Report the late replies among bytes that are no answer, and then the rest."""
        if not self._is_quiet:
            self._others.hear(heard, at + self._offset)
        for ledger in self._ledgers.values() if heard else ():
            ledger.expire(self._loop.time())
            while (span := ledger.find(heard)) and (debt := ledger.settle(heard[slice(*span)])):
                self._show_late(at, heard[slice(*span)], debt)
                heard = heard[: span[0]] + heard[span[1] :]
        if heard.strip(IDLE_BYTES):
            self._show(Row(at, Kind.RECEIVED, heard), problem="stray or corrupt bytes")
        elif heard:
            self._show(Row(at, Kind.RECEIVED, heard, text="idle line"))

    def _show_late(self, at: float, reply: bytes, debt: Debt) -> None:
        request = debt.request
        self._show(Row(at, Kind.RECEIVED, reply, request.address, f"late: {request.label}"))
        if debt.late:
            debt.late(reply, self._loop.time())

    def _show_end(self, question: _Question, exchange: _Exchange, heard: bytes) -> None:
        """End an exchange that the recording cuts off. That is no fault of the device."""
        if heard:
            at = exchange.received[-1].at
            self._show(Row(at, Kind.RECEIVED, heard, text="the recording ends here"))
        question.result.set_exception(NotSentError(Unsent.WITHDRAWN))

    def _pass_over(self, exchange: _Exchange, sent: Row) -> None:
        if sent.kind is Kind.COMMAND or sent.data in self._asked_aside:
            self._show(sent)
            self._show_unread(exchange, f"after {sent.text}".strip())
        else:
            self._show(sent, problem="no driver polls with this request")
            self._show_unread(exchange, "not decoded")

    def _show_unread(self, exchange: _Exchange, text: str) -> None:
        if heard := exchange.heard:
            self._show(Row(exchange.received[-1].at, Kind.RECEIVED, heard, text=text))
