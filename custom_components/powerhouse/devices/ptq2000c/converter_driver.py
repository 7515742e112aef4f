"""A PTQ2000C behind a PTX-1R."""

from contextlib import suppress
from functools import partial
from itertools import cycle
from math import inf
from typing import Final

from ...bus.errors import NoReplyError, NotSentError
from ...bus.line import MasterLine, Permit, Priority
from ...bus.request import Request
from ...bus.statistics import Fault
from ..command import CommandError, Outcome
from ..first_contact import Profile
from ..frames import BadFrameError, OtherModelError, RejectedError
from . import converter
from .converter import Envelope
from .driver import PtqDriver
from .messages import Data, Order, Report

IDLE_SPACING: Final = 0.2
PROBE_SPACING: Final = 0.5
_SLOW_REPLY: Final = 0.1
_REFUSALS: Final = 3


class ConverterDriver(PtqDriver):
    """Asks for data, and collects it with the polls that follow."""

    line: MasterLine
    busy_period = 0.2
    answer_time = 0.8
    has_converter = True
    encoding = converter.ENCODING

    def __init__(
        self, line: MasterLine, address: int, protocol: str | None, profile: Profile
    ) -> None:
        super().__init__(line, address, protocol, profile)
        self._envelopes = [Envelope.RTU_HIGH_FIRST, Envelope.RTU_LOW_FIRST]
        if protocol == "ascii":
            self._envelopes = [Envelope.ASCII, Envelope.ASCII_LRC]
        self.agreeing_reads = 2 if protocol == "ascii" else 1
        self._answering = False
        self._awaited: tuple[Order, float] | None = None
        self._guesses = cycle(tuple(self._envelopes))
        self._spoke_at = self._asked_at = -inf
        self._polled_last = self._counts_itself = self._hex_ten = False
        self._refused_runs: int | None = 0
        """`None` once a run state has come."""

    async def transmit(self, order: Order, value: int, permit: Permit) -> bool:
        envelope, began = self._likely_envelope(), self._loop.time()
        request = converter.encode(envelope, self.address, order, value, self._first_channel)
        try:
            await self._exchange(envelope, request, permit)
        except NoReplyError:
            return False
        except RejectedError as error:
            if self._asked_at < began:
                # It may be the late answer to a poll.
                return False
            raise CommandError(Outcome.FAILED, "rejected", {"code": error.code}) from error
        return True

    def _likely_envelope(self) -> Envelope:
        """Return the envelope that it last answered, or else each of them in turn."""
        for envelope in self._envelopes:
            if envelope.value == self.remembered.get("envelope"):
                return envelope
        return next(self._guesses)

    async def _step(self) -> None:
        now = self._loop.time()
        self._expire(now)
        if self._awaited and now >= self._awaited[1]:
            if not self._feeds[self._awaited[0]].is_failing:
                self._restart.note_silence(now)
            self._awaited = None
        kind, due = self._next(now)
        if not self._answering:
            due = self._spoke_at + PROBE_SPACING
        elif self._awaited or not self._polled_last:
            due = now
        if (at := min(due, self._spoke_at + self._spacing)) > now:
            await self._sleep_until(at)
            return
        # Never two requests in a row: only polls are sure to bring the short status frames.
        asks = self._answering and self._polled_last and not self._awaited and due <= now
        envelope = self._envelopes[0]
        request = converter.poll(envelope, self.address, counts_itself=self._counts_itself)
        if asks:
            request = converter.encode(
                envelope,
                self.address,
                kind,
                self._active,
                self._first_channel,
                hex_ten=self._hex_ten,
            )
            self._note_request(kind, now)
            self._awaited = (kind, now + self.answer_time)
        self._spoke_at, self._polled_last = now, not asks
        try:
            priority = Priority.URGENT if self._answering else Priority.PROBE
            await self._exchange(envelope, request, priority)
        except NoReplyError:
            self._missed()
        except RejectedError:
            self._awaited = None
            if asks and kind is Order.RUN:
                self._run_refused()
        except NotSentError:
            await self._sleep_until(now + IDLE_SPACING)

    @property
    def _spacing(self) -> float:
        return IDLE_SPACING if self._answering else PROBE_SPACING

    def _run_refused(self) -> None:
        """Try the other reading of the manual's 10, on a converter that took our 9 as a number."""
        if self._refused_runs is not None and self._channel_known:
            self._refused_runs += 1
            self._hex_ten ^= self._refused_runs % _REFUSALS == 0

    def _missed(self) -> None:
        self._restart.note_silence(self._loop.time())
        if not self._answering:
            self._envelopes.reverse()
        elif self._presence.note_miss(self._loop.time()):
            self._answering = False
            self._lose()
        elif self._polled_last:
            # The lost reply may have been the data, or the start of another channel.
            self._awaited, self._channel_known = None, False

    async def _exchange(
        self, envelope: Envelope, request: Request, turn: Priority | Permit
    ) -> None:
        answer = await self.line.ask(request, turn, partial(self._late, envelope))
        self._asked_at = answer.asked_at
        if answer.maybe_foreign and isinstance(turn, Permit) and turn.priority > Priority.SAFETY:
            raise NoReplyError
        try:
            message = converter.decode(envelope, answer.frame, self._first_channel)
        except BadFrameError as error:
            answer.logged.meaning = str(error)
            self.line.statistics.note_fault(self.address, Fault.REJECTED)
            if isinstance(error, OtherModelError):
                self._other_model_at = answer.at
                raise NoReplyError from error
            self._answered(envelope, answer.at)
            if isinstance(error, RejectedError):
                raise
            return
        message = answer.logged.meaning = self._interpret(message, answer.at)
        self._answered(envelope, answer.at)
        reply_time = self.line.statistics.devices[self.address].response_time or 0
        self.is_slow = self.agreeing_reads > 1 and reply_time > _SLOW_REPLY
        if isinstance(message, Data):
            self._counts_itself = message.counts_itself
            if message.kind is Order.RUN:
                self._refused_runs = None
            if self._awaited and self._awaited[0] is message.kind:
                self._awaited = None
        if message and self.line.up:
            self._take(message, answer.frame, answer.at)

    def _answered(self, envelope: Envelope, at: float) -> None:
        self._presence.note_reply(at)
        self._answering, self._other_model_at = True, -inf
        self._envelopes.sort(key=lambda each: each is not envelope)
        self.remembered["envelope"] = envelope.value

    def _late(self, envelope: Envelope, frame: bytes, at: float) -> None:
        """Keep a late status, which is said only once. Late data is asked for again."""
        with suppress(BadFrameError):
            report = converter.decode(envelope, frame, self._first_channel)
            if isinstance(report, Report):
                self._take(report, frame, at)

    def _line_changed(self) -> None:
        self._answering, self._awaited, self._channel_known = False, None, False
        super()._line_changed()
