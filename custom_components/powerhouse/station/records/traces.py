"""The readings around a close, a transfer or an overspeed."""

import asyncio
from collections import deque
from collections.abc import Iterable
from typing import Final, NamedTuple
from uuid import uuid4

from ...devices.reading import Reading, Value
from ..clock import Moment
from .book import Book

SPAN: Final = 30.0
"""Seconds on each side of the trigger."""
LATEST_TRIGGER: Final = 60.0
"""How long after its instant a trigger may still be declared."""
MOST_SAMPLES: Final = 3000
MOST_PENDING: Final = 16


class _Sample(NamedTuple):
    at: float
    fresh: frozenset[str]
    values: tuple[Value, ...]


class _Pending(NamedTuple):
    event: str
    moment: Moment
    timer: asyncio.TimerHandle


class Tracer:
    """Keeps the recent readings, and cuts each trace from them when its time is up."""

    def __init__(self, book: Book, keys: Iterable[str]) -> None:
        self._book = book
        self._keys = tuple(key for key in keys if key in book.device.reading.values)
        self._traced = frozenset(self._keys)
        self._samples: deque[_Sample] = deque(maxlen=MOST_SAMPLES)
        self._pending: dict[str, _Pending] = {}

    def see(self, reading: Reading) -> None:
        """Keep a reading, if it has anything that is traced."""
        if self._traced.isdisjoint(reading.fresh) and self._traced.isdisjoint(reading.changed):
            return
        values, samples = reading.values, self._samples
        samples.append(_Sample(reading.at, reading.fresh, tuple([values[k] for k in self._keys])))
        while reading.at - samples[0].at > SPAN + LATEST_TRIGGER:
            samples.popleft()

    def trigger(self, event: str, reading: Reading) -> str:
        """Begin a trace around a reading, and return its key."""
        if len(self._pending) >= MOST_PENDING:
            self._save(next(iter(self._pending)), short=True)
        key = uuid4().hex
        timer = asyncio.get_running_loop().call_at(reading.at + SPAN, self._save, key)
        self._pending[key] = _Pending(event, Moment.of(reading), timer)
        return key

    def stop(self) -> None:
        """Save what there is of each unfinished trace."""
        for key in list(self._pending):
            self._save(key, short=True)

    def _save(self, key: str, short: bool = False) -> None:
        event, moment, timer = self._pending.pop(key)
        timer.cancel()
        at = moment.at
        samples = [sample for sample in self._samples if abs(sample.at - at) <= SPAN]
        series = {name: _series(samples, index, name, at) for index, name in enumerate(self._keys)}
        self._book.write(
            "trace", event, moment, {"trace_key": key, "short": short, "series": series}
        )


def _series(samples: list[_Sample], index: int, key: str, zero: float) -> list[list[Value]]:
    """Return every reading of a measurement, and the changes and both ends of a state."""
    points: list[list[Value]] = []
    for sample in samples:
        value = sample.values[index]
        measured = key in sample.fresh and not isinstance(value, bool | str)
        if measured or not points or value != points[-1][1] or sample is samples[-1]:
            points.append([round(sample.at - zero, 3), value])
    return points
