"""Answering a master within its slot, or not at all."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Final, Protocol

from .errors import NotSentError, Unsent
from .line import Priority
from .link import Link, LinkState
from .settings import LineSettings
from .statistics import Fault, Statistics

BUFFER_LIMIT: Final = 256
TURNAROUND: Final = 0.0012
"""The master needs this long to stop driving the wire."""
MARGIN: Final = 0.003
"""The answer ends this long before the master may speak again."""
TICK: Final = 0.005
"""How often we note that we were awake, which bounds the age of the next bytes."""
FINE_TICK: Final = 0.001
"""The same behind an adapter that holds bytes back, and so leaves little of a slot."""
BACKLOG_TIME: Final = 0.05
"""A gateway may open with bytes that it kept, whose slots are long gone."""
PACE_SLACK: Final = 0.005
"""Pieces of a frame that stray further from the wire's pace were held up on the way."""
_QUEUED_WITHIN: Final = 0.001
IDLE_BYTES: Final = b"\x00\xff"
_AWAKE_FOR: Final = 4.0
_SWITCH_TIME: Final = 0.008
"""What one more wait may cost while another thread keeps the interpreter busy."""


class Dialect(Protocol):
    """The master's protocol. It is called on the line's thread, so it holds no state."""

    @property
    def address(self) -> int:
        """The master's number."""

    @property
    def period(self) -> float:
        """Seconds from the start of one of the master's frames to the start of the next."""

    @property
    def query(self) -> bytes:
        """The frame that invites a request or a command."""

    @property
    def idle_answer(self) -> bytes:
        """What we say when we have nothing to say."""

    def split(self, heard: bytes) -> tuple[list[bytes], bytes, bytes]:
        """Return the sound frames, the bytes that are none, and an unfinished rest."""

    def is_for_host(self, frame: bytes) -> bool:
        """Whether a slot of ours follows this frame."""

    def may_be_for_another(self, frame: bytes) -> bool:
        """Whether someone else may answer it. If nobody does, the master repeats it."""

    def answers_stop(self, frame: bytes) -> bool:
        """Whether it can be the master's answer to a stop."""

    def is_command(self, frame: bytes) -> bool:
        """Whether only a host sends it."""

    def has_content(self, frame: bytes) -> bool:
        """Whether a driver should see it."""


@dataclass(slots=True, eq=False)
class _Offer:
    frame: bytes
    label: str
    priority: Priority
    expires: float
    ending: asyncio.Future[float | Unsent]
    """When it left, or why it will not."""


class Repeats:
    """The master repeats a frame that we left for someone else to answer."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self.unanswered = b""
        """The last frame, if we left it."""

    def take(self, frame: bytes) -> bool:
        """Note a frame, and return whether it is such a repeat."""
        is_repeat = frame == self.unanswered
        leave = not is_repeat and self._dialect.may_be_for_another(frame)
        self.unanswered = frame if leave else b""
        return is_repeat


class Answerer:
    """The part of an answering line that must keep time."""

    def __init__(
        self,
        settings: LineSettings,
        dialect: Dialect,
        statistics: Statistics,
        heard: Callable[..., None],
        changed: Callable[[LinkState], None],
    ) -> None:
        """Pass each frame that tells something to `heard`, as it was logged."""
        self._loop = asyncio.get_running_loop()
        self._dialect, self._statistics = dialect, statistics
        self._heard, self._changed = heard, changed
        self._character = settings.character_time
        self._link = Link(settings, self._received, self._link_changed)
        self._state: LinkState | None = None
        self._offers: list[_Offer] = []
        self._repeats = Repeats(dialect)
        self._early_stop: _Offer | None = None
        """A stop that did not follow a query, and that the master has not reported on."""
        self._rest = b""
        self._echo: tuple[bytes, float] = (b"", -inf)
        self._rest_began = self._opened_at = self._awake_at = self._heard_at = -inf
        self._rest_ended, self._earliest, self._frame_at = inf, -inf, -inf
        self._rest_first = self._held_at = -inf
        self._tick: asyncio.TimerHandle | None = None
        self._answer: asyncio.TimerHandle | None = None

    async def run(self) -> None:
        """Keep the link open until cancelled."""
        await self._link.run()

    async def offer(
        self, frame: bytes, label: str, priority: Priority, expires: float, known: LinkState
    ) -> float:
        """Send a frame in a slot before `expires`, and return when it left.

        `known` is the last state that the caller heard of. Only a stop may use a newer connection,
        because nothing else was checked against it.
        """
        if priority is Priority.SAFETY:
            self._drop_offers(Unsent.WITHDRAWN, spare=Priority.SAFETY)
        elif known is not self._state:
            raise NotSentError(Unsent.LINK_DOWN)
        offer = _Offer(frame, label, priority, expires, self._loop.create_future())
        self._offers.append(offer)
        try:
            await asyncio.wait([offer.ending], timeout=expires - self._loop.time())
        finally:
            self._offers.remove(offer)
        ending = offer.ending.result() if offer.ending.done() else Unsent.TOO_LATE
        if isinstance(ending, Unsent):
            raise NotSentError(ending)
        return ending

    def _drop_offers(self, reason: Unsent, spare: Priority | None = None) -> None:
        for offer in self._offers:
            if not offer.ending.done() and offer.priority is not spare:
                offer.ending.set_result(reason)

    def _link_changed(self, state: LinkState) -> None:
        self._state = state
        self._drop_offers(Unsent.LINK_DOWN)
        for timer in (self._tick, self._answer):
            if timer:
                timer.cancel()
        self._tick = self._answer = self._early_stop = None
        self._repeats = Repeats(self._dialect)
        self._rest, self._opened_at = b"", self._loop.time()
        self._changed(state)

    def _wake(self, due: float) -> None:
        """Bytes that came before `due` were read before this call."""
        now = self._loop.time()
        self._awake_at = due
        self._tick = None
        if now - self._heard_at < _AWAKE_FOR:
            due = max(due + (FINE_TICK if now - self._held_at < _AWAKE_FOR else TICK), now)
            self._tick = self._loop.call_at(due, self._wake, due)

    def _received(self, data: bytes) -> None:
        now, kept = self._loop.time(), len(self._rest)
        self._statistics.raw.emit(now, data)
        lag = now - self._heard_at - len(data) * self._character
        if kept and abs(lag) > PACE_SLACK:
            # Something stores the bytes, so the frame may have been over at its last piece.
            # If they outrun the wire, it may have been over at its first.
            over = self._earliest if lag > 0 else self._rest_first
            self._rest_ended, self._held_at = min(self._rest_ended, over), now
        self._heard_at, self._earliest = now, self._awake_at
        if self._tick is None:
            self._tick = self._loop.call_at(now + TICK, self._wake, now + TICK)
        if self._answer:
            # Someone is talking, so the slot is no longer ours.
            self._answer.cancel()
            self._answer = None
        heard = (self._rest + data[-BUFFER_LIMIT:])[-BUFFER_LIMIT:]
        frames, stray, self._rest = self._dialect.split(heard)
        self._statistics.log_stray(now, stray)
        if stray.strip(IDLE_BYTES):
            self._statistics.note_fault(self._dialect.address, Fault.CORRUPT, missed=True)

        def began(at: int) -> float:
            """Return when a byte was on the wire. A frame in pieces is as old as its first."""
            if at < kept:
                return self._rest_began + at * self._character
            if now - self._frame_at < _QUEUED_WITHIN:
                # The wire leaves a gap between frames. This one stood in a queue, for who knows
                # how long.
                return -inf
            return self._earliest - (len(heard) - at) * self._character

        for index, frame in enumerate(frames, 1):
            if frame == self._echo[0] and now < self._echo[1]:
                # Our idle answer is the same bytes as the query: answering it would never end.
                self._echo, self._statistics.echoes = (b"", -inf), True
                continue
            self._link.proved_at = now
            self._pass_on(frame, now)
            at = heard.rfind(frame)
            # An idle-line byte may trail a frame. Anything else means that the slot has passed.
            if index == len(frames) and not heard[at + len(frame) :].strip(IDLE_BYTES):
                ended = began(at) + (len(heard) - at) * self._character
                self._open_slot(frame, min(ended, now, self._rest_ended if at < kept else inf), now)
            self._frame_at = now
        rest_at = len(heard) - len(self._rest)
        self._rest_began = began(rest_at)
        if rest_at >= kept:
            self._rest_ended, self._rest_first = inf, self._earliest

    def _pass_on(self, frame: bytes, now: float) -> None:
        """Log a frame, and pass it on unless it is the repeat that our silence asked for."""
        logged = self._statistics.log(now, "received", frame, self._dialect.address)
        if not self._repeats.take(frame):
            if self._dialect.answers_stop(frame):
                self._early_stop = None
            self._heard(logged)

    def _open_slot(self, frame: bytes, earliest: float, now: float) -> None:
        """Answer a frame that ended at `earliest` or later."""
        is_ours = self._dialect.is_for_host(frame) and frame != self._repeats.unanswered
        if not is_ours or now - self._opened_at < BACKLOG_TIME:
            return
        closes = earliest + self._dialect.period - len(self._dialect.query) * self._character
        if now - earliest > TICK + 0.002 and now + _SWITCH_TIME + 0.008 > closes:
            # Waiting on the loop would hand the interpreter to the busy thread again.
            until = time.monotonic() + TURNAROUND
            while time.monotonic() < until:
                pass
            self._send(frame, now, closes)
        else:
            send = self._link.guarded(self._send)
            self._answer = self._loop.call_at(now + TURNAROUND, send, frame, now, closes)

    def _send(self, invitation: bytes, heard_at: float, closes: float) -> None:
        self._answer = None
        now, address = self._loop.time(), self._dialect.address
        is_query = invitation == self._dialect.query
        offer = self._choose(now, is_query=is_query)
        frame, label = (offer.frame, offer.label) if offer else (self._dialect.idle_answer, "idle")
        if now + len(frame) * self._character + MARGIN > closes:
            self._statistics.note_fault(address, Fault.LATE, missed=True)
        elif self._link.write(frame):
            self._echo = (frame, heard_at + self._dialect.period - MARGIN)
            is_command = offer is not None and offer.priority <= Priority.COMMAND
            self._statistics.log(now, "sent", frame, address, label, is_command=is_command)
            self._statistics.note_reply(address, now - heard_at)
            if offer:
                self._early_stop = None if is_query else offer
            if offer and not offer.ending.done():
                offer.ending.set_result(now)

    def _choose(self, now: float, *, is_query: bool) -> _Offer | None:
        """Give a stop any slot, and if that brings no report, the next query's too."""
        waiting = [o for o in self._offers if not o.ending.done() and now < o.expires]
        if not is_query:
            waiting = [each for each in waiting if each.priority is Priority.SAFETY]
        elif self._early_stop and now < self._early_stop.expires:
            waiting.append(self._early_stop)
        return min(waiting, key=lambda each: each.priority, default=None)
