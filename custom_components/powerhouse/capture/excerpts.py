"""Keeping the frames around each command, and around each frame that we cannot explain."""

import asyncio
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import StrEnum
from math import inf
from typing import Final

from ..bus.line import Line, MasterLine
from ..bus.statistics import FRAMES_KEPT, LoggedFrame
from .meaning import leaves, unexpected
from .rows import Kind, Row
from .samples import Samples
from .setup import Setup

BEFORE: Final = 200
AFTER: Final = 300
MOST_ROWS: Final = 1000
LONGEST_AFTER: Final = 60.0
REVIEW_PERIOD: Final = 1.0
_DECODED_WITHIN: Final = 0.25
_MOST_WAITING: Final = 8192
_MOST_REASONS: Final = 20


class Topic(StrEnum):
    """Why frames are kept. Each topic has room of its own."""

    COMMAND = "command"
    REFUSAL = "refusal"
    REPLY = "unexplained_reply"
    STRAY = "stray_bytes"


ROOM: Final = {Topic.COMMAND: 16, Topic.REFUSAL: 4, Topic.REPLY: 12, Topic.STRAY: 8}
_FIRST_KEPT: Final = {Topic.REPLY: 4, Topic.STRAY: 4}
"""So many of the first stay, since noise can bring new kinds without end."""


@dataclass(slots=True)
class Reason:
    """One cause for an excerpt, and its repeats."""

    text: str
    at: float
    last_at: float
    count: int = 1


@dataclass(slots=True)
class Excerpt:
    """An unbroken run of frames."""

    topic: Topic
    devices: list[Setup]
    earlier: list[Row]
    rows: list[Row]
    reasons: dict[Hashable, Reason] = field(default_factory=dict)
    rows_left: int = AFTER
    until: float = inf


@dataclass(frozen=True, slots=True)
class _Event:
    at: float
    row: Row
    topic: Topic | None = None


class Excerpts:
    """One line's excerpts. They outlast the line's reloads, and their size is bounded."""

    _timer: asyncio.TimerHandle

    def __init__(self) -> None:
        """Start with none."""
        self._loop = asyncio.get_running_loop()
        self._kept: dict[Topic, list[Excerpt]] = {topic: [] for topic in Topic}
        self._open: dict[Topic, Excerpt] = {}
        self._waiting: deque[LoggedFrame | _Event] = deque(maxlen=_MOST_WAITING)
        self._recent: deque[Row] = deque()
        self._samples = Samples(polled=True)
        self.devices: Callable[[], list[Setup]] = list
        """Describes the line's devices as they are now."""

    def follow(self, line: Line, devices: Callable[[], list[Setup]]) -> Callable[[], None]:
        """Follow a line, and return what stops that."""
        self._samples, self.devices = Samples(polled=isinstance(line, MasterLine)), devices

        def review() -> None:
            self._timer = self._loop.call_later(REVIEW_PERIOD, review)
            self._review(self._loop.time() - _DECODED_WITHIN)

        def link_changed() -> None:
            now = self._loop.time()
            self._waiting.append(_Event(now, link_row(line, now)))

        def stop() -> None:
            self._timer.cancel()
            for unsubscribe in subscriptions:
                unsubscribe()
            # We closed the link ourselves, and a replay should end with the last values.
            while self._waiting and isinstance(last := self._waiting[-1], _Event):
                if last.topic:
                    break
                self._waiting.pop()
            self._review(inf)
            self._open.clear()
            self._recent.clear()
            self.devices = list

        self._timer = self._loop.call_later(REVIEW_PERIOD, review)
        # The line only queues a frame. It is looked at later, once its driver has decoded it.
        subscriptions = (
            line.statistics.logged.subscribe(self._waiting.append),
            line.changed.subscribe(link_changed),
        )
        return stop

    def note_command(self, text: str, *, refused: bool) -> None:
        """Keep the frames around the end of a command."""
        now, topic = self._loop.time(), Topic.REFUSAL if refused else Topic.COMMAND
        self._waiting.append(_Event(now, Row(now, Kind.NOTE, text=text), topic))

    def note_loss(self, address: int) -> None:
        """Let no earlier reply of a device that is gone stand for its present state."""
        now = self._loop.time()
        row = Row(now, Kind.NOTE, address=address, text=f"address {address} was lost")
        self._waiting.append(_Event(now, row))

    def all(self) -> list[Excerpt]:
        """Return the excerpts, oldest first."""
        self._review(self._loop.time())
        kept = (each for topic in Topic for each in self._kept[topic])
        return sorted(kept, key=lambda each: next(iter(each.reasons.values())).at)

    def samples(self, before: float) -> list[Row]:
        """Return the last replies to each request, up to now or to one of the last frames."""
        self._review(self._loop.time())
        return self._samples.rows([row for row in self._recent if row.at < before])

    def _review(self, until: float) -> None:
        while self._waiting and self._waiting[0].at <= until:
            item = self._waiting.popleft()
            row = item.row if isinstance(item, _Event) else Row.of(item)
            if isinstance(item, LoggedFrame) and item.meaning is not None:
                row = row._replace(shape=hash(tuple(key for key, _ in leaves(item.meaning))))
            self._add(row)
            if isinstance(item, LoggedFrame):
                self._judge(item)
            elif item.topic:
                kind = row.text if item.topic is Topic.REFUSAL else object()
                self._keep(item.topic, kind, row.text, row.at)

    def _add(self, row: Row) -> None:
        self._recent.append(row)
        if len(self._recent) > FRAMES_KEPT + BEFORE:
            self._samples.add(self._recent.popleft())
        for topic, excerpt in tuple(self._open.items()):
            if excerpt.rows_left and row.at <= excerpt.until:
                excerpt.rows.append(row)
                excerpt.rows_left -= 1
            else:
                del self._open[topic]

    def _judge(self, frame: LoggedFrame) -> None:
        name, meaning = f"address {frame.address} {frame.label}".strip(), frame.meaning
        if frame.is_command:
            self._keep(Topic.COMMAND, object(), f"{name}: sent", frame.at)
        elif frame.direction == "stray":
            # A heartbeat with a counter in it is still the same frame.
            text = f"{len(frame.data)} stray bytes" if frame.address is None else name
            self._keep(Topic.STRAY, (len(frame.data), frame.data[:3]), text, frame.at)
        elif isinstance(meaning, str):
            self._keep(Topic.REPLY, (name, meaning), f"{name}: {meaning}", frame.at)
        elif meaning is not None and (keys := tuple(unexpected(meaning))):
            self._keep(Topic.REPLY, (name, keys), f"{name}: unexpected {', '.join(keys)}", frame.at)

    def _keep(self, topic: Topic, kind: Hashable, text: str, at: float) -> None:
        """Keep the frames around the last row, unless one of its kind is kept already."""
        for each in self._kept[topic]:
            if reason := each.reasons.get(kind):
                reason.count, reason.last_at = reason.count + 1, at
                return
        excerpt = self._open.get(topic)
        if not excerpt or len(excerpt.rows) + AFTER > MOST_ROWS:
            excerpt = self._begin(topic)
        excerpt.rows_left, excerpt.until = AFTER, at + LONGEST_AFTER
        if len(excerpt.reasons) < _MOST_REASONS:
            excerpt.reasons[kind] = Reason(text, at, at)

    def _begin(self, topic: Topic) -> Excerpt:
        recent, kept = list(self._recent), self._kept[topic]
        earlier = self._samples.rows(recent[: -BEFORE - 1])
        excerpt = self._open[topic] = Excerpt(topic, self.devices(), earlier, recent[-BEFORE - 1 :])
        kept.append(excerpt)
        if len(kept) > ROOM[topic]:
            del kept[_FIRST_KEPT.get(topic, 0)]
        return excerpt


def link_row(line: Line, at: float) -> Row:
    """Return the row for a link's present state."""
    return Row(at, Kind.LINK, text="up" if line.up else "renewing" if line.renewing else "down")
