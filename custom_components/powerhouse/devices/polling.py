"""The driver of a device that answers when it is asked."""

from collections.abc import Callable, Collection, Iterator, Sequence
from math import inf
from typing import ClassVar, Final

from ..bus.errors import NoReplyError, NotSentError
from ..bus.line import MasterLine, Permit, Priority
from ..bus.request import Answer, Request
from ..bus.statistics import Fault
from .doubts import Cause, Doubt
from .driver import Driver
from .filler import FillerFilter
from .first_contact import Profile
from .frames import BadFrameError, OtherModelError, RejectedError
from .modbus import BUSY, GATEWAY_ERRORS, NOT_SUPPORTED
from .poll import Kind, Poll, Track, tracks_for
from .reading import Fields, known
from .restart import ABSENT_AFTER, SETTLES_FOR, Restart, is_blank
from .sieve import Sample

PROBE_PERIOD: Final = 1.0
REPEAT_PERIOD: Final = 0.35
"""A poll that brings nothing new is published no more often than this."""
GIVEN_UP_PERIOD: Final = 2.0
LONGEST_BLOCK: Final = 10.0
"""A value is dropped when a look-alike reply that is owed has kept us from it for this long."""
TAKEN_BACK_WITHIN: Final = 0.5
"""A new value is dropped if a foreign frame that looks like its reply follows so soon."""
OUT_OF_STEP_FOR: Final = 1.5
"""For so long after a surplus reply, a change takes more reads."""
_OUT_OF_STEP_READS: Final = 3
_RESTS_TO_GIVE_UP_FOR: Final = 15
_SPARE_READS: Final = 4
_RECHECK: Final = 0.05


class PollingDriver(Driver):
    """Reads states between everything else, so that a breaker's move shows at once."""

    line: MasterLine
    zeros_permit_a_close: ClassVar[bool] = False
    """Then zeros after a restart are not believed at once, even if it showed them before."""

    def __init__(
        self, line: MasterLine, address: int, protocol: str | None, profile: Profile
    ) -> None:
        self._tracks: list[Track] = []
        self._restart = Restart()
        self._filler = FillerFilter(self._restart, zeros_permit_a_close=self.zeros_permit_a_close)
        super().__init__(line, address, protocol, profile)
        self._last_kind = self._last_other = Kind.SETTING
        self._probe_at = -inf
        self._replay_request = b""
        """The request that a replay has chosen."""

    def _use(self, polls: Sequence[Poll]) -> None:
        """Set the polls. The first is the probe: no other model answers it, or acts on it."""
        self._tracks = tracks_for(polls)

    def follow_link(self) -> Callable[[], None]:
        stops = (
            super().follow_link(),
            self.line.foreign_frame.subscribe(self._foreign_heard),
            self.line.surplus_reply.subscribe(self._surplus_heard),
        )

        def stop() -> None:
            for each in stops:
                each()

        return stop

    def doubts(self) -> Iterator[Doubt]:
        yield from super().doubts()
        if self.error_code is not None:
            cause = Cause.BUSY if self.error_code in BUSY else Cause.DEVICE_ERROR
            yield Doubt(cause, figures=f"{self.error_code:02X}")
            return
        if self.line.other_master:
            # The line's own repair names it. Its frames cost us replies, and may look like filler.
            return
        for cause, tracks in (
            (Cause.NOT_ANSWERED, [t for t in self._tracks if t.given_up]),
            (Cause.FILLER, [t for t in self._tracks if t.blank_since < inf and not t.sieve.held]),
        ):
            if tracks:
                yield Doubt(cause, tuple(key for track in tracks for key in track.poll.keys))

    async def read_once(self, request: Request) -> bytes | None:
        """Return the reply to a read that is not polled, if one comes that is its own."""
        try:
            return await self.send(request, Priority.URGENT)
        except NotSentError:
            return None

    async def send(self, request: Request, turn: Permit | Priority) -> bytes | None:
        """Send a request once, and return its reply, if one comes that is its own."""
        began = self._loop.time()
        try:
            answer = await self.line.ask(request, turn)
        except NoReplyError:
            return None
        # A stop is confirmed by the plant alone, and its next step may wait for any reply.
        is_stop = isinstance(turn, Permit) and turn.priority is Priority.SAFETY
        is_own = answer.asked_at >= began and (is_stop or not answer.maybe_foreign)
        return answer.frame if is_own else None

    async def replay(self, frame: bytes) -> bool:
        """In place of `run`, take one step that polls with this request. Say if it is a poll."""
        self._replay_request = frame
        await self._step()
        frame, self._replay_request = self._replay_request, b""
        return not frame

    async def _read_for_replay(self) -> None:
        frame = self._replay_request
        while track := next((t for t in self._tracks if t.may_send(frame)), None):
            if track.poll.request.frame == frame:
                self._replay_request = b""
                await self._read(track, Priority.POLL if self.reading.connected else Priority.PROBE)
                return
            self._swap(track)

    async def _step(self) -> None:
        now = self._loop.time()
        if self._replay_request:
            await self._read_for_replay()
        elif not self.reading.connected:
            if now < self._probe_at:
                await self._sleep_until(self._probe_at)
            else:
                self._probe_at = now + PROBE_PERIOD
                await self._probe()
        elif isinstance(track := self._choose(now), Track):
            self._last_kind = track.poll.kind
            if self._last_kind is not Kind.STATE:
                self._last_other = self._last_kind
            await self._read(track, Priority.URGENT if track.is_wanted(now) else Priority.POLL)
        else:
            await self._sleep_until(track)

    async def _probe(self) -> None:
        await self._read(self._tracks[0], Priority.PROBE)

    def _choose(self, now: float) -> Track | float:
        """Return what to read now, or else when to look again."""
        due = [track for track in self._tracks if track.due <= now or track.is_wanted(now)]
        if not due:
            return min(track.due for track in self._tracks)
        state_next = self._last_kind is not Kind.STATE
        is_starting = self._restart.is_starting(now)
        due.sort(
            key=lambda track: (
                # With nothing in between, a line that runs one reply behind cannot fool us twice.
                not track.confirming,
                # Nothing is believed until it has measured something.
                not (is_starting and track.poll.kind is Kind.MEASUREMENT),
                not track.is_wanted(now),
                (track.poll.kind is Kind.STATE) is not state_next,
                # The settings fall due together, and must not hold up the measurements.
                track.poll.kind is self._last_other is Kind.SETTING,
                track.due,
            )
        )
        blocked = [track for track in due if self.line.confusable(track.poll.request)]
        for track in blocked:
            if track.sieve.held and now - track.due > LONGEST_BLOCK + track.poll.period:
                self._give_up(track, now)
        for track in due:
            if track not in blocked and not track.gives_way(blocked, now):
                return track
        # A reply of another shape shows that the one which is owed will never come.
        oldest = min(blocked, key=lambda track: track.due).poll.request
        for track in self._tracks:
            request = track.poll.request
            is_free = not (request.looks_like(oldest) or self.line.confusable(request))
            if is_free and track.poll.kind is not Kind.SETTING and not track.given_up:
                return track
        return now + _RECHECK

    async def _read(self, track: Track, priority: Priority, request: Request | None = None) -> None:
        try:
            answer = await self.line.ask(request or track.poll.request, priority)
        except NotSentError:
            await self._sleep_until(self._loop.time() + _RECHECK)
            return
        except NoReplyError as error:
            if error.heard and priority is Priority.PROBE:
                # It is back. Each try settles one request from before, so these tries end.
                await self._read(track, priority, request)
            else:
                self._silent(track)
            return
        if answer.maybe_foreign:
            self._set_aside(track, answer)
            return
        try:
            values = answer.logged.meaning = track.poll.decode(answer.frame)
        except BadFrameError as error:
            answer.logged.meaning = str(error)
            self._rejected(track, error)
        else:
            if self.line.up and (self.reading.connected or priority is Priority.PROBE):
                self._take(track, answer, values)

    def _set_aside(self, track: Track, answer: Answer) -> None:
        """Use no reply that may be another master's. It shows that something is there."""
        now = answer.at
        self._presence.note_reply(now)
        if not self.line.is_contested(track.poll.request):
            self._probe_at = min(self._probe_at, now + _RECHECK)
            if self.reading.connected:
                self._fail(track, now, spare=_SPARE_READS)
        elif self.reading.connected or (self.line.up and not self.mismatch):
            self._give_up_contested(track, now)

    def _give_up_contested(self, track: Track, now: float) -> None:
        track.due, track.confirming, track.believed = now + GIVEN_UP_PERIOD, False, {}
        track.misses, track.failing_since, track.wanted = 0, inf, (-inf, -inf)
        self._give_up(track, now)

    def _foreign_heard(self, frame: bytes) -> None:
        now = self._loop.time()
        for track in self._tracks:
            request, held = track.poll.request, track.sieve.held
            if held is None or request.is_specific:
                continue
            if self.line.is_contested(request):
                self._give_up_contested(track, now)
            elif now - track.changed_at < TAKEN_BACK_WITHIN and request.fits(frame):
                self._forget(track.keys)
                self._publish(now)

    def _surplus_heard(self, frame: bytes) -> None:
        """Take back a jump that may have been another's reply, and doubt the next ones."""
        now = self._loop.time()
        for track in self._tracks:
            request, held = track.poll.request, track.sieve.held
            if request.is_specific or frame[0] != request.frame[0]:
                continue
            track.surplus_at = now
            if not request.fits(frame):
                continue
            track.sieve.contradict(frame)
            if held and held.frame != frame and now - track.jumped_at < TAKEN_BACK_WITHIN:
                self._forget(track.keys)
                self._publish(now)

    def _reads_needed(self, track: Track, answer: Answer) -> tuple[int, float]:
        """Return how many agreeing reads a change takes, and over how long."""
        needed, is_live = 1, track.poll.kind is Kind.MEASUREMENT
        is_doubtful = track.has_twin or answer.maybe_other or (answer.maybe_old and not is_live)
        if track.poll.blind:
            needed = 4 if self._presence.is_noisy(answer.at) else 2
        elif is_doubtful or track.lacks_first_state:
            needed = 2
        if answer.at - track.surplus_at >= OUT_OF_STEP_FOR:
            return needed, 0.0
        # By then the true reply to the first of these reads has come, and contradicts the others.
        lasting = 2 * (self.line.statistics.devices[self.address].response_time or 0.0)
        return max(needed, _OUT_OF_STEP_READS), lasting

    def _take(self, track: Track, answer: Answer, values: Fields) -> None:
        poll, now = track.poll, answer.at
        self._presence.note_reply(now)
        self.mismatch, self._other_model_at, track.ever_answered = False, -inf, True
        self.error_code = None
        blank = is_blank(data := answer.frame[poll.data])
        if poll.blind and track.blank_since < inf and not blank:
            self._presence.note_noise(now)
        if not self._filler.admits(track, self._tracks, values, data, now):
            self._withhold(track, now)
            return
        if track.holds_back(values):
            return
        needed, lasting = self._reads_needed(track, answer)
        is_live = poll.kind is Kind.MEASUREMENT
        doubted = track.failing_since < inf and track.sieve.held is not None
        if not track.sieve.offer(Sample(answer.frame, values, answer.asked_at), needed, lasting):
            if not self.reading.connected:
                self._publish(now)
            self._fail(track, now, spare=2 * needed)
            return
        changed = [key for key, value in known(values).items() if self._raw[key] != value]
        if doubted and not changed and not is_live:
            self._presence.note_noise(now)
        self._store(values)
        track.was_blank, track.blank_since, track.believed = blank, inf, values
        track.had_content |= not blank
        # Keep to the period, however long the turn took, without ever catching up in a burst.
        start = track.due if now - track.due < poll.period / 2 else now
        track.due = min(start, now) + poll.period
        if blank and track.had_content:
            # Settings that have turned to zeros are more likely filler than new.
            track.due = min(track.due, now + GIVEN_UP_PERIOD)
        if poll.kind is Kind.SETTING and self._restart.is_settling(now):
            track.due = min(track.due, self._restart.returned_at + SETTLES_FOR)
        track.read_at, track.misses, track.failing_since, track.given_up = now, 0, inf, False
        track.confirming = False
        self._forget(self._outdated_by(changed))
        # A measurement that waited for its turn is followed by one that comes early.
        repeat = min(REPEAT_PERIOD, poll.period / 2) if is_live else REPEAT_PERIOD
        if changed or track.just_changed or now - track.published_at >= repeat:
            track.published_at = now
            self._publish(now, poll.keys)
        track.just_changed = bool(changed)
        track.changed_at = now if changed else track.changed_at
        track.jumped_at = now if track.sieve.jumped and not lasting else track.jumped_at
        self._wake()

    def _withhold(self, track: Track, now: float) -> None:
        """Drop the values that a withheld reply would have renewed, before they are old."""
        if track.sieve.held and now - track.withheld_since >= ABSENT_AFTER:
            track.sieve.clear()
            self._store(dict.fromkeys(track.poll.keys))
            self._publish(now)
        elif not self.reading.connected:
            self._publish(now)

    def _outdated_by(self, changed: Sequence[str]) -> Collection[str]:
        """Name the values that no longer hold, now that these have changed."""
        return ()

    def _forget(self, keys: Collection[str]) -> None:
        for track in self._tracks_of(keys) if keys else ():
            track.clear()
            self._store(dict.fromkeys(track.poll.keys))

    def _silent(self, track: Track, error_code: int | None = None) -> None:
        now = self._loop.time()
        if (track.ever_answered and not track.given_up) or not self.reading.connected:
            self._restart.note_silence(now)
        if not self.reading.connected:
            self.mismatch, self.error_code = False, error_code
            if self._restart.is_absent(now):
                self._restart.note_loss()
        elif self._presence.note_miss(now):
            self._lose()
        elif error_code is not None or not self._replace(track):
            self._fail(track, now)

    def _rejected(self, track: Track, error: BadFrameError) -> None:
        code = error.code if isinstance(error, RejectedError) else None
        if code in GATEWAY_ERRORS:
            self._silent(track)
            return
        if code in BUSY or (code not in {None, *NOT_SUPPORTED} and not self.reading.connected):
            # The device is there, and cannot serve us now. That says nothing about its model.
            self._silent(track, code)
            return
        self.line.statistics.note_fault(self.address, Fault.REJECTED)
        if isinstance(error, OtherModelError):
            self._other_model_at = self._loop.time()
        if self.reading.connected and self._replace(track):
            return
        if not self.reading.connected or (track.poll.proves and code in NOT_SUPPORTED):
            self.mismatch, self.error_code = True, None
            self._lose()
        else:
            self._fail(track, self._loop.time())

    def _replace(self, track: Track) -> bool:
        # With another master on the line, a miss says nothing about the device.
        return not (track.ever_answered or self.line.other_master) and self._swap(track)

    def _swap(self, track: Track) -> bool:
        if track.poll.instead is None:
            return False
        index = self._tracks.index(track)
        others = [Track(each, has_twin=track.has_twin) for each in track.poll.instead()]
        self._tracks[index : index + 1] = others
        for other in others:
            other.due = self._loop.time()
        return True

    def _fail(self, track: Track, now: float, spare: int = 0) -> None:
        """Read again soon, and drop the values before they are stale."""
        track.misses += 1
        track.confirming = track.misses < spare
        track.failing_since = min(track.failing_since, now)
        track.due = min(track.due, now) if spare else now + _RECHECK
        if not self._presence.is_too_long(track.misses - spare, now - track.failing_since):
            return
        if track.poll.proves and not spare:
            self._lose()
            return
        if not spare:
            # Each try at an item that the device lacks may silence it for a while.
            track.due = now + max(GIVEN_UP_PERIOD, _RESTS_TO_GIVE_UP_FOR * track.poll.request.rest)
        self._give_up(track, now)

    def _give_up(self, track: Track, now: float) -> None:
        if not track.given_up:
            track.given_up, track.sieve.held = True, None
            track.sieve.sure_since = -inf
            self._store(dict.fromkeys(track.poll.keys))
            self._publish(now)

    def _lose(self) -> None:
        if self.reading.connected:
            self._restart.note_loss()
        for track in self._tracks:
            track.clear()
        super()._lose()

    def _line_changed(self) -> None:
        self._probe_at = -inf
        super()._line_changed()

    def _tracks_of(self, keys: Collection[str]) -> list[Track]:
        return [track for track in self._tracks if not track.keys.isdisjoint(keys)]

    def _is_pending(self, keys: Collection[str]) -> bool:
        """Whether any of these has yet to be read."""
        return any(not (t.sieve.held or t.given_up) for t in self._tracks_of(keys))

    def _is_fresh(self, keys: Collection[str], since: float) -> bool:
        return all(track.sieve.sure_since >= since for track in self._tracks_of(keys))

    def _want(self, keys: Collection[str], since: float, until: float) -> None:
        for track in self._tracks_of(keys):
            if track.wanted[0] < since:
                track.wanted = (since, until)
                self._wake()

    def _measured_at(self) -> float | None:
        live = (track for track in self._tracks if track.poll.kind is Kind.MEASUREMENT)
        return min((track.read_at for track in live if track.sieve.held), default=None)
