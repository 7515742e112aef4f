"""A line on which we are the master: one exchange at a time, at the wire's speed."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Final

from .errors import NoReplyError, NotSentError, Unsent
from .gateway_wait import Timing
from .ledger import Debt, Ledger
from .line import MasterLine, Permit, Priority
from .link import Link, LinkState
from .other_master import OtherMaster, Times
from .output import can_protect
from .pace import COMMAND_PATIENCE, Pace
from .request import Answer, Request
from .settings import LineSettings
from .statistics import Fault
from .turns import Job, Turns

BUFFER_LIMIT: Final = 1024
GAP_CHARACTERS: Final = 4
PIECE_PATIENCE: Final = 0.35
"""The longest pause inside a reply that has begun."""
OVERTIME: Final = 2.0
"""However the bytes trickle in, an exchange ends this long after its timeout."""
BABBLE_PATIENCE: Final = 0.15
"""How long bytes that are not our reply may keep the line from us."""
LONGEST_DELAY: Final = 10.0
"""How long a reply stays owed. Any later reply of another shape cancels the debt sooner."""
LISTEN_FIRST: Final = 0.15
"""Before its first poll, a line listens for another master."""
FOREIGN_REPLY_WITHIN: Final = 0.1
"""How long we leave the line free for the reply to another master's request."""
SHARED_PAUSE: Final = 0.05
"""Between polls, while another master is heard."""
_SECOND_REPLY_MARGIN: Final = 0.03
_ECHO_MEMORY: Final = 8


@dataclass(slots=True)
class _Exchange:
    job: Job
    debt: Debt
    usual_end: float
    deadline: float
    """It is later than `usual_end` while the gateway may still wait for an earlier reply."""
    heard: bool = False
    """The device was heard, though with an earlier request's reply."""
    is_answered: bool = False
    """A reply came early, and we wait to see whether a second follows."""


class PolledLine(MasterLine):
    """Finds each reply by its content and by what was asked, never by gaps."""

    def __init__(self, settings: LineSettings) -> None:
        """Prepare the line. Nothing is opened before `run`."""
        super().__init__(can_protect=can_protect(settings.url))
        self._loop = asyncio.get_running_loop()
        self._link = Link(settings, self._received, self._link_changed)
        self._character = settings.character_time
        self._pause, self._is_remote = settings.pause, settings.is_remote
        self._gap = max(GAP_CHARACTERS * self._character, 0.002)
        self._paces: defaultdict[int, Pace] = defaultdict(Pace)
        self._ledgers: defaultdict[int, Ledger] = defaultdict(lambda: Ledger(LONGEST_DELAY))
        self._turns = Turns(self._paces, self.gateway_wait)
        self._exchange: _Exchange | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._heard = b""
        self._heard_at = self._free_at = -inf
        self._timed_out = False
        self._echo_credit = 0
        self._others = OtherMaster(self, self._character, hears_requests=not settings.is_remote)
        self._polls_at = self._ready_since = inf

    async def run(self) -> None:
        """Keep the link open until cancelled."""
        await self._link.run()

    def confusable(self, request: Request) -> bool:
        """Whether a look-alike reply is still owed."""
        return self._ledgers[request.address].confusable(request, self._loop.time())

    async def ask(
        self,
        request: Request,
        turn: Priority | Permit = Priority.POLL,
        late: Callable[[bytes, float], None] | None = None,
    ) -> Answer:
        """Send a request once, and return its reply."""
        if not self.up:
            raise NotSentError(Unsent.LINK_DOWN)
        if isinstance(turn, Permit) and turn.priority is Priority.SAFETY:
            self._stop_waiting_for_gateway()
        return await self._turns.wait(request, turn, late, queued=self._advance)

    def _stop_waiting_for_gateway(self) -> None:
        """Hold no stop back for a wait that we may have measured wrongly."""
        exchange = self._exchange
        if exchange and not exchange.is_answered and exchange.deadline > exchange.usual_end:
            exchange.deadline = exchange.usual_end
            self._set_timer(exchange.deadline, self._time_out)

    def _released(self) -> None:
        # Not at once: whoever held the reservation is about to ask.
        self._loop.call_soon(self._advance)

    def _link_changed(self, state: LinkState) -> None:
        self._set_timer(inf, self._advance)
        self._turns.drop_all()
        if self._exchange:
            self._exchange.job.fail(NoReplyError())
            self._ledgers[self._exchange.job.request.address].note_miss(
                self._exchange.debt, self._loop.time()
            )
        self._exchange, self._heard, self._ready_since = None, b"", inf
        if state.up:
            self._others.note_opened(now := self._loop.time())
            self._polls_at = min(self._polls_at, now + LISTEN_FIRST)
        super()._link_changed(state)

    def _set_timer(self, when: float, then: Callable[[], None]) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None if when == inf else self._loop.call_at(when, self._link.guarded(then))

    def _advance(self) -> None:
        """Start the next exchange, if the line is free and has been quiet for a gap."""
        while self._exchange is None and self._turns.jobs:
            now = self._loop.time()
            turn: Job | float = (start_at := self._start_at(now))
            if now >= start_at:
                self._ready_since = inf
                turn = self._turns.take(
                    now, after_timeout=self._timed_out, reserved=self._reservations > 0
                )
            if not isinstance(turn, Job):
                self._set_timer(turn + 1e-6, self._advance)
                return
            self._send(turn)

    def _start_at(self, now: float) -> float:
        """Return when we may send: not over someone else, unless that keeps us waiting too long."""
        free_at = self._free_at
        is_held = self.other_master or now < self._polls_at
        if is_held and all(job.priority >= Priority.POLL for job in self._turns.jobs):
            free_at = max(free_at + SHARED_PAUSE, self._polls_at)
        if (until := self._others.listening.free_at(now)) > now and not any(
            job.permit for job in self._turns.jobs
        ):
            free_at = max(free_at, until)
        self._ready_since = min(self._ready_since, now)
        last = self._others.last_frame(self._heard)
        is_asked = last is not None and last.may_be_request
        quiet_at = self._heard_at + (FOREIGN_REPLY_WITHIN if is_asked else self._gap)
        return max(free_at, min(quiet_at, max(free_at, self._ready_since) + BABBLE_PATIENCE))

    def _send(self, job: Job) -> None:
        request = job.request
        self._sweep(self._heard)
        self._heard = b""
        now = self._loop.time()
        if job.permit and (refusal := job.permit.refusal(now)):
            job.fail(NotSentError(refusal))
            return
        if not self._link.write(request.frame):
            job.fail(NotSentError(Unsent.LINK_DOWN))
            return
        pace = self._paces[request.address]
        pace.asked_at, pace.spaced_until = now, now + request.spacing
        patience = max(pace.patience, COMMAND_PATIENCE) if job.permit else pace.patience
        length = len(request.frame) + max(form.length for form in request.forms)
        usual_end = now + length * self._character + patience + self._pause
        is_stop = job.priority is Priority.SAFETY
        deadline = usual_end + (0 if is_stop else max(self.gateway_wait.busy_until - now, 0))
        debt = Debt(request, now, inf, job.late)
        ledger = self._ledgers[request.address]
        ledger.expire(now)
        ledger.debts.append(debt)
        self._others.note_sent(request, now)
        if self._is_remote:
            self.gateway_wait.note_sent(request.address, now)
        self._exchange = _Exchange(job, debt, usual_end, deadline)
        self._set_timer(deadline, self._time_out)
        self.statistics.log(
            now, "sent", request.frame, request.address, request.label, is_command=bool(job.permit)
        )
        if job.permit:
            job.permit.sent(now)

    def _received(self, data: bytes) -> None:
        self._heard_at = self._loop.time()
        self.statistics.raw.emit(self._heard_at, data)
        self._others.note_piece(data)
        self._heard = (self._heard + data[-BUFFER_LIMIT:])[-BUFFER_LIMIT:]
        if self._exchange is None:
            self._hear_while_idle()
        while (exchange := self._exchange) and not exchange.is_answered:
            request = exchange.job.request
            span = request.find_past_echo(self._heard, echoes=self.statistics.echoes)
            if span is None:
                return
            before, reply = self._heard[: span[0]], self._heard[span[0] : span[1]]
            self._heard = self._heard[span[1] :]
            if not request.is_mirrored and not exchange.heard:
                self._note_echo(seen=request.frame in before)
            self._sweep(before.replace(request.frame, b"", 1))
            debt = self._ledgers[request.address].settle(reply) or exchange.debt
            if request.self_describing or debt.request.frame == request.frame:
                self._answer_unless_early(exchange, reply, debt)
            else:
                exchange.heard = True
                self._others.hear(reply, self._heard_at)
                self._note_late(debt, reply)

    def _hear_while_idle(self) -> None:
        """Take each whole reply at its own time, since the times tell a master from a fault."""
        last = self._others.last_frame(self._heard)
        if last and not last.may_be_request:
            heard, self._heard = self._heard, b""
            self._sweep(heard)
        if self._turns.jobs:
            self._set_timer(self._start_at(self._heard_at) + 1e-6, self._advance)

    def _answer_unless_early(self, exchange: _Exchange, reply: bytes, debt: Debt) -> None:
        job, now = exchange.job, self._heard_at
        took = now - exchange.debt.sent_at
        if not self._others.is_early(job.request, reply, took, is_command=bool(job.permit)):
            self._answer(exchange, reply, debt, now)
            return
        exchange.is_answered = True
        usual = self.statistics.devices[job.request.address].response_time or 0.0
        on_wire = (len(job.request.frame) + len(reply)) * self._character
        until = now + max(usual, on_wire) + _SECOND_REPLY_MARGIN
        self._set_timer(until, partial(self._answer, exchange, reply, debt, now))

    def _answer(self, exchange: _Exchange, reply: bytes, debt: Debt, now: float) -> None:
        request, is_command = exchange.job.request, bool(exchange.job.permit)
        times = Times(debt.sent_at, exchange.debt.sent_at, now)
        is_ours = self._others.is_ours(request, reply, self._heard, times, is_command=is_command)
        ledger = self._ledgers[request.address]
        if debt is not exchange.debt:
            ledger.note_miss(exchange.debt, now)
        self._learn(exchange.debt, reply, is_late=debt is not exchange.debt)
        self.statistics.note_reply(request.address, now - exchange.debt.sent_at)
        logged = self.statistics.log(now, "received", reply, request.address, request.label)
        if not exchange.job.result.done():
            doubts = (*ledger.doubts(request, now), not is_ours)
            exchange.job.result.set_result(Answer(reply, now, debt.sent_at, logged, *doubts))
        self._finish(self._heard_at, timed_out=False)

    def _time_out(self) -> None:
        exchange, now = self._exchange, self._loop.time()
        assert exchange is not None
        request = exchange.job.request
        heard = self._heard.replace(request.frame, b"", 1)
        if request.is_begun(heard):
            until = min(self._heard_at + PIECE_PATIENCE, exchange.deadline + OVERTIME)
        else:
            until = min(self._heard_at + 5 * self._gap, exchange.deadline + BABBLE_PATIENCE)
        if until > now:
            self._set_timer(until + 1e-6, self._time_out)
            return
        if heard != self._heard and not request.is_mirrored:
            self._note_echo(seen=True)
        self._heard = heard
        pace = self._paces[request.address]
        if not pace.misses and exchange.job.priority is not Priority.PROBE:
            self._others.listening.note_disturbance(exchange.debt.sent_at)
        pace.note_miss()
        # A stray idle byte or a gateway's heartbeat is no attempt at a reply.
        # A reply in another framing is one, though it loses many of its bytes.
        garbled = 2 * len(heard) > request.forms[0].length and request.frame[0] in heard
        if not garbled and not exchange.heard:
            pace.rests_until = now + request.rest
            self.gateway_wait.note_timeout(request.address, exchange.debt.sent_at)
        if pace.misses > 1 and self._turns.jobs:
            # The others get the line for as long as this silence has kept it from them.
            pace.spaced_until = max(pace.spaced_until, 2 * now - exchange.debt.sent_at)
        if garbled or exchange.job.priority is not Priority.PROBE:
            fault = Fault.CORRUPT if garbled else Fault.TIMEOUT
            self.statistics.note_fault(request.address, fault, missed=True)
        self._ledgers[request.address].note_miss(exchange.debt, now)
        exchange.job.fail(NoReplyError(heard=exchange.heard))
        self._finish(now, timed_out=True)

    def _finish(self, now: float, *, timed_out: bool) -> None:
        self._exchange, self._timed_out = None, timed_out
        self._free_at = now + self._gap + self._pause
        self._set_timer(self._free_at + 1e-6, self._advance)

    def _sweep(self, heard: bytes) -> None:
        """Take the late replies out of bytes that are about to be thrown away."""
        if not heard:
            return
        self._others.hear(heard, self._heard_at)
        for ledger in self._ledgers.values():
            ledger.expire(self._heard_at)
            while span := ledger.find(heard):
                reply, heard = heard[span[0] : span[1]], heard[: span[0]] + heard[span[1] :]
                fitting = [debt for debt in ledger.debts if debt.request.fits(reply)]
                self._learn(fitting[-1], reply, is_late=True)
                self._note_late(ledger.settle(reply) or fitting[0], reply)
        self.statistics.log_stray(self._heard_at, heard)

    def _note_late(self, debt: Debt, reply: bytes) -> None:
        request = debt.request
        self.statistics.note_fault(request.address, Fault.LATE)
        self.statistics.log(
            self._heard_at, "stray", reply, request.address, f"late: {request.label}"
        )
        if debt.late:
            debt.late(reply, self._heard_at)

    def _learn(self, debt: Debt, reply: bytes, *, is_late: bool) -> None:
        self._link.proved_at = self._heard_at
        on_wire = (len(debt.request.frame) + len(reply)) * self._character
        address, began = debt.request.address, self._heard_at - on_wire
        pace, gateway, delay = self._paces[address], self.gateway_wait, began - debt.sent_at
        if not (is_late or self._timed_out):
            pace.undisturbed.append(delay)
        if debt.sent_at < max(gateway.busy_until, gateway.backlog_until):
            # Its delay says nothing about the device.
            pace.misses = 0
        else:
            pace.note_reply(delay)
        timing = Timing.LATE if is_late else Timing.PROMPT if pace.is_usual(delay) else Timing.HELD
        gateway.note_reply(address, began, timing)

    def _note_echo(self, *, seen: bool) -> None:
        """One damaged echo must not make us take the next for an acknowledgement."""
        self._echo_credit = _ECHO_MEMORY if seen else max(self._echo_credit - 1, 0)
        self.statistics.echoes = self._echo_credit > 0
