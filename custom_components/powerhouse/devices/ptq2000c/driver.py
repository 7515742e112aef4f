"""What both of the PTQ2000C's drivers do: ask for data, and keep it with its channel."""

from abc import abstractmethod
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace
from math import inf
from typing import ClassVar, Final

from ...bus.line import Line, Permit
from ...bus.signal import Signal
from ..doubts import Doubt
from ..driver import Driver
from ..first_contact import Profile
from ..proof import Proof
from ..reading import Value, Values
from ..sieve import Sample, Sieve
from ..synchronism import TOLERANCES
from . import conditions
from .messages import CHANNELS, KEYS, Data, Order, Report

_PERIODS: Final = {Order.CHANNEL: 3.0, Order.SYSTEM: 30.0}
IDLE_PERIOD: Final = 0.4
_PATIENCE_IN_NOISE: Final = 3
_TOLERANCES: Final = {**TOLERANCES, "phase_angle": inf, "lead_angle": inf}
_RESULTS: Final = ("close_completed", "close_failed")
_UNSEEN_RESULT_CLEARS: Final = 3.0
_ATTEMPT_REPORTS: Final = frozenset({"started", "aborted", "closed", "close_failed"})
_ENDED: Final = frozenset({"closed", "close_failed", "ended"})


class _Feed:
    """One of the three kinds of data."""

    def __init__(self) -> None:
        self.sieve = Sieve(_TOLERANCES)
        self.asked: deque[float] = deque(maxlen=8)
        self.wanted = (-inf, -inf)
        self.due = self.read_at = -inf

    def is_wanted(self, now: float) -> bool:
        return now < self.wanted[1] and self.sieve.sure_since < self.wanted[0]


class PtqDriver(Driver):
    """The readings belong to the active channel, and are dropped when that changes."""

    reported = (
        *(key for keys in KEYS.values() for key in keys),
        "last_report",
        "report_channel",
        "attempt",
    )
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
        self._feeds = {kind: _Feed() for kind in (Order.CHANNEL, Order.RUN, Order.SYSTEM)}
        self._proof = Proof(self)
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
        if self._proof.doubt:
            yield self._proof.doubt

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
        derived = conditions.derive(self._proof.examine(raw, self._loop.time()))
        values = {**derived, "channel": None if chosen is None else str(chosen)}
        if self.remembered.get("power_angle") not in {None, values["power_angle"]}:
            values["power_angle"] = None
        return values

    def _line_changed(self) -> None:
        self.link_changes += 1
        super()._line_changed()

    def _next(self, now: float) -> tuple[Order, float]:
        """Return the data to ask for next, and when."""
        if not self._channel_known:
            return Order.CHANNEL, now
        for kind, feed in self._feeds.items():
            if feed.is_wanted(now):
                return kind, now
        kind = min(self._feeds, key=lambda each: self._feeds[each].due)
        return kind, self._feeds[kind].due

    def _note_request(self, kind: Order, at: float) -> None:
        feed = self._feeds[kind]
        feed.asked.append(at)
        feed.due = at

    def _take(self, message: Report | Data, frame: bytes, at: float) -> None:
        if isinstance(message, Report):
            self._take_report(message, at)
        else:
            self._take_data(message, frame, at)
        self._wake()

    def _take_report(self, report: Report, at: float) -> None:
        if not self.reading.connected:
            self._heard_at = at
        self._raw.update(last_report=report.name, report_channel=report.channel)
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
            self.remembered["channel"] = report.channel
            if self.is_slow:
                self._feeds[Order.SYSTEM].due = at
        if report.name in _ATTEMPT_REPORTS:
            # An abort that comes after the result has aborted nothing.
            is_late = report.name == "aborted" and self._raw["attempt"] in _ENDED
            self._raw["attempt"] = "ended" if is_late else report.name
            self._attempt_channel = report.channel
            self._feeds[Order.RUN].due = -inf
        self._publish(at, ("last_report", "report_channel"))
        self.reports.emit(report)

    def _note_old_results(self, report: Report, at: float, *, elsewhere: bool) -> None:
        """Keep a result from ending the new run: the manual does not say when it is cleared."""
        if report.name in {"closed", "close_failed"}:
            self._old_results = {}
        elif report.name == "started":
            for key in _RESULTS:
                if self._raw[key]:
                    self._old_results[key] = inf
                elif self._raw[key] is None or elsewhere:
                    self._old_results.setdefault(key, at + _UNSEEN_RESULT_CLEARS)

    def _without_old_results(self, run: Values, at: float) -> Values:
        old = self._old_results.items()
        self._old_results = {key: until for key, until in old if run[key] and at < until}
        return {**run, **dict.fromkeys(self._old_results, False)}

    def _take_data(self, data: Data, frame: bytes, at: float) -> None:
        feed, active = self._feeds[data.kind], self._raw["active_channel"]
        while feed.asked and at - feed.asked[0] > 2 * self.answer_time:
            feed.asked.popleft()
        asked_at = feed.asked.popleft() if feed.asked else -inf
        self._heard_at = at
        if data.kind is Order.RUN and active and data.channel not in {None, active}:
            self._drop(Order.CHANNEL)
            self._publish(at)
        if data.kind is Order.RUN and not self._channel_known:
            return
        believed = feed.sieve.offer(Sample(frame, data.values, asked_at), self.agreeing_reads)
        if data.kind is Order.CHANNEL:
            self._channel_known = believed
        if not believed:
            feed.due = min(feed.due, at - IDLE_PERIOD)
            return
        if data.kind is Order.CHANNEL:
            self._follow_channel(data.values["active_channel"])
        elif data.kind is Order.RUN:
            data = replace(data, values=self._without_old_results(data.values, at))
            self._follow_result(data.values)
        self._raw.update(data.values)
        busy = self._raw["attempt"] == "started"
        period = _PERIODS.get(data.kind, self.busy_period if busy else IDLE_PERIOD)
        feed.read_at = at
        feed.due = max(asked_at, at - period) + period
        self._publish(at, data.values)
        if self.reading.values["power_angle"] is not None:
            # It shows the angle that we set, so it will also show its own after a power cut.
            self.remembered.pop("power_angle", None)

    def _follow_channel(self, channel: Value) -> None:
        if self._raw["active_channel"] not in {None, channel}:
            self._drop(Order.RUN)
        if self._attempt_channel != channel:
            self._raw["attempt"] = None
        self.remembered["channel"] = channel

    def _follow_result(self, run: Values) -> None:
        if run["close_completed"] or run["close_failed"]:
            self._raw["attempt"] = "closed" if run["close_completed"] else "close_failed"
            self._attempt_channel = self._active
        elif self._raw["attempt"] in {"closed", "close_failed"}:
            # The result was cleared, and we heard of no start.
            self._raw["attempt"] = None

    def _drop(self, kind: Order) -> None:
        feed = self._feeds[kind]
        feed.sieve.clear()
        feed.due = feed.read_at = -inf
        self._raw.update(dict.fromkeys(KEYS[kind]))
        if kind is Order.CHANNEL:
            self._channel_known = False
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
            if -inf < feed.read_at < now - limit - 2 * _PERIODS.get(kind, 0):
                self._drop(kind)
                self._publish(now)

    def _lose(self) -> None:
        for kind in self._feeds:
            self._drop(kind)
        self._old_results = {}
        super()._lose()

    def _kinds_of(self, keys: Collection[str]) -> list[_Feed]:
        """Return what must be read again. A slow line has no time for the system parameters."""
        return [
            feed
            for kind, feed in self._feeds.items()
            if any(key in keys for key in KEYS[kind])
            and not (kind is Order.SYSTEM and self.is_slow and feed.sieve.held)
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
