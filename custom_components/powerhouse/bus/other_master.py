"""Hearing another master, and judging whether a reply is ours."""

from collections import defaultdict, deque
from math import inf
from typing import Final, NamedTuple

from .copies import Copies
from .line import MasterLine
from .listening import Listening
from .overheard import Overheard, find_frames
from .request import Form, Request
from .unanswered import Unanswered, agrees
from .usual import Usual

BUFFERED_FOR: Final = 0.5
"""For so long after a connection opens, a gateway may send what it kept from before."""
ONE_FRAME_LASTS: Final = 5.0
"""One foreign frame refuses closes for this long. It takes a second to raise the repair."""
SECOND_FRAME_WITHIN: Final = 600.0
GONE_AFTER: Final = (130.0, 900.0)
"""The least and the most silence after which the other master counts as gone."""
_PERIODS_UNTIL_GONE: Final = 3.5
_REPLY_WITHIN: Final = 0.3
_SURPLUS_LASTS: Final = 1.5
_CONTESTED_COPIES: Final = 0.25
_MOST_KEPT: Final = 128
_LONGEST_FRAME: Final = 256
_PIECES_KEPT: Final = 4
_IDLE_BYTES: Final = b"\x00\xff"


class Times(NamedTuple):
    """The times of one exchange."""

    asked: float
    """When the earliest request that the reply can belong to was sent."""
    sent: float
    replied: float


class OtherMaster:
    """Accounts for every sound frame on a line, and sets the line's `other_master`.

    A frame is ours if it is an echo, the reply to a request that is still unanswered, or a copy
    of such a reply. What remains is someone else's.
    """

    def __init__(self, line: MasterLine, character_time: float, *, hears_requests: bool) -> None:
        """Start with nothing heard. A gateway may hide its other clients' requests."""
        self._line, self._character, self._hears_requests = line, character_time, hears_requests
        self._requests: dict[bytes, Request] = {}
        self._usual: defaultdict[bytes, Usual] = defaultdict(Usual)
        self._delays: dict[int, float] = {}
        self._unanswered: defaultdict[int, Unanswered] = defaultdict(Unanswered)
        self._last_answers: dict[int, tuple[Request, Times]] = {}
        self._asked: int | None = None
        self._pieces: deque[bytes] = deque(maxlen=_PIECES_KEPT)
        self._copies = Copies()
        self.listening = Listening()
        self._surplus: deque[tuple[float, bytes]] = deque(maxlen=_MOST_KEPT)
        self._foreign: deque[Overheard] = deque(maxlen=_MOST_KEPT)
        self._opened_at = self._answered_at = self._heard_at = -inf
        self._longest_pause = 0.0

    def note_opened(self, at: float) -> None:
        """Note a new connection."""
        self._opened_at = at

    def note_sent(self, request: Request, at: float) -> None:
        """Note a request of ours."""
        self._asked = request.address
        self._requests.pop(request.frame, None)
        self._requests[request.frame] = request
        if len(self._requests) > _MOST_KEPT:
            oldest = next(iter(self._requests))
            del self._requests[oldest]
            self._usual.pop(oldest, None)
        unanswered = self._unanswered[request.address]
        unanswered.expire(at, self._answered_at)
        unanswered.add(request, at)

    def last_frame(self, heard: bytes) -> Overheard | None:
        """Return the sound frame that these bytes end with, unless it is our echo."""
        if not (heard := heard[-_LONGEST_FRAME:]):
            return None
        frames = find_frames(heard, self._requests.values())
        if not frames or heard[frames[-1].end :].strip(_IDLE_BYTES):
            return None
        return None if self._is_echo(frames[-1]) else frames[-1]

    def is_early(self, request: Request, reply: bytes, took: float, *, is_command: bool) -> bool:
        """Whether a reply holds news, and came so soon that ours may still follow it."""
        usual = self._usual[request.frame]
        if not is_command and (reply == usual.reply or request.is_specific):
            return False
        on_wire = (len(request.frame) + len(reply)) * self._character
        return usual.is_early(took, on_wire + self._delays.get(request.address, 0.0))

    def is_ours(
        self,
        request: Request,
        reply: bytes,
        rest: bytes,
        times: Times,
        *,
        is_command: bool,
    ) -> bool:
        """Take the reply that ends an exchange, and return whether it is surely the answer.

        `rest` is what has come after it.
        """
        at, took = times.replied, times.replied - times.sent
        usual, is_plain = self._usual[request.frame], is_command or not request.is_specific
        unanswered = self._unanswered[request.address]
        self._answered_at = max(self._answered_at, times.asked)
        if is_plain and rest and request.find(rest.replace(reply, b"")):
            # Of two that differ, this one is judged as the surplus. The other is heard later.
            unanswered.take(reply, at, times.sent)
            self._hear_reply(Overheard(reply, request.address, False, 0), at)
            unanswered.add(request, times.sent)
            return False
        unanswered.take(reply, at, times.asked)
        self._last_answers[request.address] = (request, times)
        self._copies.note_original(reply, request.form_of(reply) or request.forms[0], at)
        is_behind = at < self._line.gateway_wait.backlog_until
        if is_plain and (is_behind or unanswered.backlog_fits(reply, at)):
            return False
        if is_command:
            return request.address not in self._line.contested_addresses
        is_sure = request.is_specific or not (
            self._line.is_contested(request, reply)
            or (reply != usual.reply and self._is_suspect(request, reply, at, took))
        )
        usual.note_time(took)
        if is_sure:
            usual.reply = reply
            self._delays[request.address] = (
                took - (len(request.frame) + len(reply)) * self._character
            )
        return is_sure

    def _is_suspect(self, request: Request, reply: bytes, at: float, took: float) -> bool:
        if any(frame == reply and at - then < _SURPLUS_LASTS for then, frame in self._surplus):
            return True
        return self._usual[request.frame].is_late(took, len(request.frame) * self._character)

    def note_piece(self, data: bytes) -> None:
        """Note bytes that arrived together."""
        self._pieces.append(data)

    def hear(self, heard: bytes, at: float) -> None:
        """Take bytes that were no awaited reply."""
        frames = find_frames(heard, self._requests.values())
        for unanswered in self._unanswered.values():
            unanswered.expire(at, self._answered_at)
        for index, frame in enumerate(frames):
            if self._is_echo(frame):
                continue
            if frame.is_request:
                self.listening.note_frame(at)
                self._note_foreign(frame, at)
                continue
            following = frames[index + 1] if index + 1 < len(frames) else None
            if following:
                is_apart = following.is_request or following.address == frame.address
            else:
                is_last = not heard[frame.end :].strip(_IDLE_BYTES)
                is_apart = is_last and (frame.address == self._asked or self._came_alone(frame))
            self._hear_reply(frame, at, is_apart=is_apart)

    def _came_alone(self, frame: Overheard) -> bool:
        """Whether it ended a packet, as a gateway passes on the reply to another client."""
        end = frame.data.rstrip(_IDLE_BYTES)
        return any(piece.rstrip(_IDLE_BYTES).endswith(end) for piece in self._pieces)

    def _may_be_displaced(self, frame: Overheard, at: float) -> bool:
        """Whether this may be our own reply, whose exchange a repeated frame has just ended."""
        if (last := self._last_answers.get(frame.address)) is None:
            return False
        request, times = last
        if at - times.replied > _REPLY_WITHIN or not request.form_of(frame.data):
            return False
        took = times.replied - times.sent
        return request.self_describing or self._usual[request.frame].is_quick(took)

    def _is_echo(self, frame: Overheard) -> bool:
        """On a line with no echo, a request like ours that we are not waiting on is another's."""
        if self._line.statistics.echoes is not False and frame.data in self._requests:
            return True
        waiting = (request for each in self._unanswered.values() for request in each)
        return frame.is_request and any(
            agrees(request, frame.data, Form(request.frame[:-2], len(request.frame)))
            for request in waiting
        )

    def _form_of(self, reply: bytes) -> Form | None:
        return next(filter(None, (each.form_of(reply) for each in self._requests.values())), None)

    def _hear_reply(self, frame: Overheard, at: float, *, is_apart: bool = True) -> None:
        """Judge a reply. One that is not apart came unasked, in one piece with other bytes."""
        reply, form = frame.data, self._form_of(frame.data)
        age = self._copies.age_of_original(reply, at)
        last = self._foreign[-1] if self._foreign and at - self._heard_at < _REPLY_WITHIN else None
        unanswered = self._unanswered[frame.address]
        is_owed = False
        if last and last.is_request and last.address == frame.address:
            self._note_foreign(frame, at)
        elif age is not None and age < (len(reply) + 2) * self._character:
            # The wire has had no time for another request.
            is_owed = unanswered.take(reply, at)
        elif is_owed := unanswered.take(reply, at):
            if form:
                self._copies.note_original(reply, form, at)
            self.listening.note_frame(at)
        elif is_apart:
            self._surplus.append((at, reply))
            self.listening.note_frame(at)
            if age is not None and form:
                self._note_copy(frame, form, at)
            elif form and self._may_be_displaced(frame, at):
                self._copies.note_original(reply, form, at)
                self._note_copy(frame, form, at)
            elif (
                frame.address in self._delays or self._line.other_master or not self._hears_requests
            ):
                self._note_foreign(frame, at)
        if not is_owed or unanswered.backlog_flows(at):
            self._line.surplus_reply.emit(reply)

    def _may_be_buffered(self, at: float) -> bool:
        return at - self._opened_at < BUFFERED_FOR or at < self._line.gateway_wait.backlog_until

    def _note_copy(self, frame: Overheard, form: Form, at: float) -> None:
        if self._may_be_buffered(at):
            return
        self._copies.note_copy(form, at)
        contested = self._line.contested
        if self._copies.show_a_master():
            contested |= self._copies.forms
            self._note_foreign(frame, at, is_certain=True)
        elif form in contested and self._copies.share_of(contested) >= _CONTESTED_COPIES:
            self._note_foreign(frame, at)
        elif (
            not self._line.master_is_proven
            and (period := self._copies.suspected_period()) is not None
        ):
            self._line.note_master(period + ONE_FRAME_LASTS, is_proven=False)

    def _note_foreign(self, frame: Overheard, at: float, *, is_certain: bool = False) -> None:
        if self._may_be_buffered(at):
            return
        line, pause = self._line, at - self._heard_at
        if pause > SECOND_FRAME_WITHIN and not line.master_is_proven:
            self._foreign.clear()
            self._longest_pause = 0.0
        elif self._foreign:
            self._longest_pause = max(self._longest_pause, pause)
            # Replies that come all at once may have waited in a buffer.
            is_certain |= pause > 0 or self._foreign[-1].is_request
        self._foreign.append(frame)
        self._heard_at = at
        is_certain |= line.master_is_proven
        line.contested_addresses.add(frame.address)
        lasts = ONE_FRAME_LASTS
        if is_certain:
            least, most = GONE_AFTER
            # Its pauses may have been measured before a reload.
            least = max(least, line.master_lasts if line.master_is_proven else 0)
            lasts = min(max(_PERIODS_UNTIL_GONE * self._longest_pause, least), most)
            line.contested_addresses.update(each.address for each in self._foreign)
            replies = {each.data for each in self._foreign if not each.is_request}
            line.contested.update(Form(each[:3], len(each)) for each in replies)
        line.note_master(lasts, is_proven=is_certain)
        line.foreign_frame.emit(frame.data)
