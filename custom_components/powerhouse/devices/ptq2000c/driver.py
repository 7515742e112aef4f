"""What both of the PTQ2000C's drivers do: ask for data, and keep it with its channel."""

from abc import abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import replace
from math import inf
from typing import ClassVar, Final

from ...bus.line import Line, Permit
from ...bus.signal import Signal
from ..doubts import Cause, Doubt
from ..driver import Driver
from ..first_contact import Interpretation, Profile
from ..proof import Proof
from ..reading import Fields, Value, Values, known, number
from ..restart import ABSENT_AFTER, SETTLES_FOR, Restart, is_blank
from ..sieve import Sample
from . import conditions, panel, selector
from .feed import IDLE_PERIOD, PERIODS, TRIES, Feed
from .filler import FillerFrames, Zeros
from .measurements import ANGLES, Detector, Encoding
from .messages import CHANNELS, KEYS, RESULTS, Data, Order, Report

_PATIENCE_IN_NOISE: Final = 3
_RETRY_PERIOD: Final = 1.0
_GIVEN_UP_PERIOD: Final = 5.0
_UNSEEN_RESULT_CLEARS: Final = 3.0
_ATTEMPT_REPORTS: Final = frozenset({"started", "aborted", "closed", "close_failed"})
_ENDED: Final = frozenset({"closed", "close_failed", "ended"})


class PtqDriver(Driver):
    """The readings belong to the active channel, and are dropped when that changes."""

    reported = (
        *(key for keys in KEYS.values() for key in keys),
        "last_report",
        "report_channel",
        "attempt",
        *selector.KEYS,
    )
    encoding: ClassVar[Encoding]
    """What the manual gives for this protocol."""
    busy_period: ClassVar[float]
    """How often the run state is read while the device synchronizes."""
    answer_time: float
    """How long the device's answer to an order may take."""
    has_converter: ClassVar[bool] = False
    """A converter acknowledges each frame, and keeps reports for us while we are away."""
    is_slow = False
    """Whether all three kinds of data cannot be read between a press and its frame."""
    stale_after = 3.0
    agreeing_reads: int
    """An 8-bit sum passes one corrupt frame in 256, so under it a jump takes two reads."""

    def __init__(self, line: Line, address: int, protocol: str | None, profile: Profile) -> None:
        self._chosen: int | None = None
        self._attempt_channel: int | None = None
        self._feeds = {kind: Feed() for kind in (Order.CHANNEL, Order.RUN, Order.SYSTEM)}
        self._proof = Proof(self)
        self._detector = Detector(self, self.encoding)
        self._restart = Restart()
        self._filler = FillerFrames(self, self._feeds, self._restart)
        self._zeros = Zeros(self, self._restart)
        self._channel_byte: int | None = None
        super().__init__(line, address, protocol, profile)
        self.reports: Signal[[Report]] = Signal()
        self.link_changes = 0
        """How often the link has gone down or come up."""
        self._old_results: dict[str, float] = {}
        """Until when the run state may still show each result of the attempt before."""
        self._heard_at = -inf
        self._channel_known = False
        """No change of channel can have escaped us since the channel was last read."""

    @abstractmethod
    async def transmit(self, order: Order, value: int, permit: Permit) -> bool:
        """Send an order once. Return whether something took it that will deliver it."""

    def doubts(self) -> Iterator[Doubt]:
        yield from super().doubts()
        yield from filter(None, (self._proof.doubt, self._zeros.doubt))
        blank = [k for k, f in self._feeds.items() if f.blank_since < inf and not f.sieve.held]
        silent = [k for k, f in self._feeds.items() if f.is_given_up and k not in blank]
        for cause, kinds in ((Cause.FILLER, blank), (Cause.NOT_ANSWERED, silent)):
            if kinds and (self.reading.connected or self._is_heard(self._loop.time())):
                yield Doubt(cause, tuple(key for kind in kinds for key in KEYS[kind]))

    async def interpretations(self) -> list[Interpretation]:
        values = {**self._raw, "synchronizing": self.reading.values["synchronizing"]}
        return list(panel.interpret(values, self.profile.variants, self._channel_byte))

    @property
    def _first_channel(self) -> int:
        """The number of channel 1 on the wire."""
        return int(panel.CHANNELS_FROM_ONE in self.profile.variants)

    @property
    def hides_channel(self) -> bool:
        """Whether it answers, and its parameters do not tell us the active channel."""
        is_read = self._channel_known or self._feeds[Order.CHANNEL].is_failing
        return self.reading.connected and is_read and self._raw["active_channel"] is None

    def _is_heard(self, now: float) -> bool:
        return now - self._heard_at <= self.stale_after

    def choose(self, channel: int) -> None:
        """Choose the channel that the next command acts on."""
        self._chosen = channel
        self._publish(self._loop.time(), connected=self.reading.connected)

    @property
    def working_channel(self) -> int:
        """The channel that was last started or active, also while the device is silent."""
        channel = self.remembered.get("channel")
        return channel if isinstance(channel, int) and channel in CHANNELS else 1

    def note_power_angle(self, degrees: Value) -> None:
        """Show no other power angle from now on: its parameters may not show a temporary one."""
        self.remembered["power_angle"] = degrees
        self._publish(self._loop.time(), connected=self.reading.connected)

    @property
    def _active(self) -> int:
        channel = self._raw["active_channel"] or self._raw["report_channel"]
        return channel if isinstance(channel, int) else 1

    def _derive(self, raw: Values) -> Values:
        chosen = self._chosen or raw["active_channel"]
        found = Cause.FLAGS_DISAGREE if conditions.flags_disagree(raw) else None
        now = self._loop.time()
        examined = self._proof.examine(
            self._proof.without_early_zeros(raw, self._restart, now), now, found
        )
        if self._zeros.doubt:
            examined["zeros_doubted"] = True
        values = {
            **conditions.derive(examined),
            **selector.derive(raw, is_heard=not self.has_converter),
            "channel": None if chosen is None else str(chosen),
        }
        if self.remembered.get("power_angle") not in {None, values["power_angle"]}:
            values["power_angle"] = None
        return values

    def _line_changed(self) -> None:
        self.link_changes += 1
        super()._line_changed()

    @property
    def _waits_for_channel(self) -> bool:
        return not (self._channel_known or self._feeds[Order.CHANNEL].is_failing)

    def _next(self, now: float) -> tuple[Order, float]:
        """Return the data to ask for next, and when."""
        kind, due = self._most_urgent(now)
        tries = {each: feed.tries for each, feed in self._feeds.items()}
        if not (any(feed.is_missing for feed in self._feeds.values()) and self._is_heard(now)):
            return kind, due
        # Data that does not come must not make the whole device look silent.
        if now >= (latest := self._heard_at + self.stale_after / 3):
            return min(tries, key=tries.__getitem__), now
        return kind, min(due, latest)

    def _most_urgent(self, now: float) -> tuple[Order, float]:
        if self._waits_for_channel:
            return Order.CHANNEL, now
        for kind, feed in self._feeds.items():
            if feed.is_wanted(now) and feed.blank_since == inf and not feed.is_given_up:
                return kind, now
        kind = min(self._feeds, key=lambda each: self._feeds[each].due)
        return kind, self._feeds[kind].due

    def _note_request(self, kind: Order, at: float) -> None:
        feed = self._feeds[kind]
        feed.asked.append(at)
        feed.tries += 1
        feed.due = at
        if feed.is_failing and self._is_heard(at):
            feed.due += _GIVEN_UP_PERIOD if feed.is_given_up else _RETRY_PERIOD

    def _interpret[M](self, message: M, at: float) -> M | Data:
        """Read the words of a run state as this device writes them."""
        if isinstance(message, Data) and message.kind is Order.RUN and message.record:
            lead_time = number(self._raw, "lead_time")
            words = self._detector.read(message.record, lead_time and lead_time / 1000, at)
            return replace(message, values={**message.values, **words})
        return message

    def _take(self, message: Report | Data, frame: bytes, at: float) -> None:
        if isinstance(message, Data):
            self._take_data(message, frame, at)
        elif not is_blank(message.record):
            self._take_report(message, at)
        self._wake()

    def _take_report(self, report: Report, at: float) -> None:
        if not self.reading.connected:
            self._note_heard(at)
        self._store({"last_report": report.name, "report_channel": report.channel})
        channel = report.channel if isinstance(report.channel, int) else None
        if channel and (report.name == "started" or self.hides_channel):
            self.remembered["channel"] = channel
        elsewhere = report.channel != self._raw["active_channel"]
        self._note_old_results(report, at, elsewhere=elsewhere)
        if report.name == "started" and elsewhere:
            self._drop(Order.CHANNEL)
        elif report.name == "started":
            # The result of the attempt before stands in the run state until it is read again.
            if self._raw["close_completed"] is not None:
                self._raw.update(close_completed=False, close_failed=False)
            self._feeds[Order.RUN].sieve.clear()
        elif elsewhere:
            self._channel_known = False
        if report.name == "started":
            self._raw["selector_cannot_start"] = None
            if self.is_slow:
                self._feeds[Order.SYSTEM].due = at
        if isinstance(report.name, str) and report.name in _ATTEMPT_REPORTS:
            # An abort that comes after the result has aborted nothing.
            is_late = report.name == "aborted" and self._raw["attempt"] in _ENDED
            self._raw["attempt"] = "ended" if is_late else report.name
            self._attempt_channel = channel
            self._feeds[Order.RUN].due = -inf
        self._publish(at, ("last_report", "report_channel"))
        self.reports.emit(report)

    def _note_old_results(self, report: Report, at: float, *, elsewhere: bool) -> None:
        """Keep a result from ending the new run: the manual does not say when it is cleared."""
        if report.name in ("closed", "close_failed"):
            self._old_results = {}
        elif report.name == "started":
            for key in RESULTS:
                if self._raw[key]:
                    self._old_results[key] = inf
                elif self._raw[key] is None or elsewhere:
                    self._old_results.setdefault(key, at + _UNSEEN_RESULT_CLEARS)

    def _without_old_results(self, run: Fields, at: float) -> Fields:
        old = self._old_results.items()
        self._old_results = {key: until for key, until in old if run[key] is True and at < until}
        return {**run, **dict.fromkeys(self._old_results, False)}

    def _note_heard(self, at: float) -> None:
        if not self._is_heard(at):
            # Requests to a silent device say nothing about any kind of data.
            for feed in self._feeds.values():
                feed.tries = min(feed.tries, TRIES)
        self._heard_at = at

    def _withhold(self, kind: Order, at: float) -> None:
        """Ask again soon, and drop the values before they are old."""
        feed = self._feeds[kind]
        if self._restart.is_absent(at):
            # The selector tests itself while the controller is still starting.
            kept = {key: self._raw[key] for key in selector.KEYS}
            self._lose()
            self._raw.update(kept)
        elif feed.sieve.held and at - feed.blank_since >= ABSENT_AFTER:
            self._drop(kind)
            self._publish(at)
        if kind is Order.RUN:
            feed.due, feed.tries = at + IDLE_PERIOD, 0

    def _take_data(self, data: Data, frame: bytes, at: float) -> None:
        feed = self._feeds[data.kind]
        while feed.asked and at - feed.asked[0] > 2 * self.answer_time:
            feed.asked.popleft()
        asked_at = feed.asked.popleft() if feed.asked else -inf
        self._note_heard(at)
        if self._filler.is_filler(data, at):
            self._withhold(data.kind, at)
            return
        feed.tries = 0
        if data.kind is Order.RUN and not self._can_place(data, at):
            return
        # The angles never rest, and an unexpected one must not hold back the other fields.
        steady = {key: each for key, each in data.values.items() if key not in ANGLES}
        believed = feed.sieve.offer(Sample(frame, steady, asked_at), self.agreeing_reads)
        if data.kind is Order.CHANNEL:
            self._channel_known = believed
        if believed:
            self._hold(data, asked_at, at)
        else:
            feed.due = min(feed.due, at - IDLE_PERIOD)

    def _can_place(self, run: Data, at: float) -> bool:
        """Return whether a run state is of the channel that we show, or we show none."""
        active = self._raw["active_channel"]
        if active and isinstance(run.channel, int) and run.channel != active:
            self._drop(Order.CHANNEL)
            self._publish(at)
        if isinstance(run.channel, int) and self.hides_channel:
            self.remembered["channel"] = run.channel
        return not self._waits_for_channel

    def _hold(self, data: Data, asked_at: float, at: float) -> None:
        feed, fields = self._feeds[data.kind], data.values
        if data.kind is Order.CHANNEL:
            self._follow_channel(known(fields)["active_channel"])
            self._channel_byte = data.record[1] if data.record else None
        elif data.kind is Order.RUN:
            fields = self._without_old_results(fields, at)
            hidden = self._zeros.hidden(fields, self._raw, at, is_proven=self._proof.holds)
            fields = {**fields, **dict.fromkeys(hidden)}
            self._follow_result(known(fields))
        self._store(fields)
        busy = self._raw["attempt"] == "started"
        period = PERIODS.get(data.kind, self.busy_period if busy else IDLE_PERIOD)
        feed.read_at = at
        feed.due = max(asked_at, at - period) + period
        if data.kind in PERIODS and self._restart.is_settling(at):
            feed.due = min(feed.due, self._restart.returned_at + SETTLES_FOR)
        self._publish(at, fields)
        if self.reading.values["power_angle"] is not None:
            # It shows the angle that we set, so it will also show its own after a power cut.
            self.remembered.pop("power_angle", None)

    def _follow_channel(self, channel: Value) -> None:
        if self._raw["active_channel"] not in {None, channel}:
            self._drop(Order.RUN)
        if channel is None:
            return
        if self._attempt_channel not in {None, channel}:
            self._raw["attempt"] = None
        self._attempt_channel = self.remembered["channel"] = int(channel)

    def _follow_result(self, run: Values) -> None:
        if run["close_completed"] or run["close_failed"]:
            self._raw["attempt"] = "closed" if run["close_completed"] else "close_failed"
            self._attempt_channel = self._active
        elif run["close_completed"] is False and self._raw["attempt"] in {"closed", "close_failed"}:
            # The result was cleared, and we heard of no start.
            self._raw["attempt"] = None

    def _drop(self, kind: Order) -> None:
        feed = self._feeds[kind]
        feed.sieve.clear()
        feed.due = feed.read_at = -inf
        self._store(dict.fromkeys(KEYS[kind]))
        if kind is Order.RUN:
            self._zeros.clear()
        if kind is Order.CHANNEL:
            self._channel_known, self._channel_byte = False, None
            self._drop(Order.RUN)

    def _expire(self, now: float) -> None:
        """Drop the data that has stopped coming, and the device if all of it has."""
        if not self.reading.connected:
            return
        limit = self.stale_after * (_PATIENCE_IN_NOISE if self._presence.is_noisy(now) else 1)
        if now - self._heard_at > limit:
            self._lose()
            return
        for kind, feed in self._feeds.items():
            if -inf < feed.read_at < now - limit - 2 * PERIODS.get(kind, 0):
                self._drop(kind)
                self._publish(now)

    def _lose(self) -> None:
        if self.reading.connected or self._restart.is_absent(self._loop.time()):
            self._restart.note_loss()
        for kind in self._feeds:
            self._drop(kind)
        self._old_results = {}
        super()._lose()

    def _kinds_of(self, keys: Collection[str]) -> list[Feed]:
        """Return what must be read again. A slow line has no time for the system parameters."""
        back_at = self._restart.returned_at
        return [
            feed
            for kind, feed in self._feeds.items()
            if any(key in keys for key in KEYS[kind])
            and not (kind is Order.SYSTEM and self.is_slow and feed.is_read_since(back_at))
        ]

    def _is_fresh(self, keys: Collection[str], since: float) -> bool:
        return all(feed.sieve.sure_since >= since for feed in self._kinds_of(keys))

    def _want(self, keys: Collection[str], since: float, until: float) -> None:
        for feed in self._kinds_of(keys):
            if feed.wanted[0] < since:
                feed.wanted = (since, until)
                self._wake()

    def _measured_at(self) -> float | None:
        read_at = self._feeds[Order.RUN].read_at
        return read_at if read_at > -inf else None
