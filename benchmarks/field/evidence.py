"""All that a run leaves to judge. Times are true seconds since 1970, except in `records`."""

import time
from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal

_EPOCH = time.time() - time.monotonic()


def true_time(monotonic: float | None = None) -> float:
    """Return the true time now, or at a reading of the monotonic clock."""
    return _EPOCH + (time.monotonic() if monotonic is None else monotonic)


@dataclass
class Change:
    """Something that the plant did. `event` is the record that it calls for, if any."""

    time: float
    event: str | None
    durations: dict[str, float] = field(default_factory=dict)


@dataclass
class Span:
    """A period."""

    start: float
    end: float = inf

    def holds(self, time: float, margin: float = 0) -> bool:
        return self.start - margin <= time <= self.end + margin

    def overlap(self, other: Span) -> float:
        return max(0, min(self.end, other.end) - max(self.start, other.start))


type How = Literal["start", "reload", "stop", "kill"]


@dataclass
class Absence:
    """From the order to stop or reload, until each device answers again."""

    how: How
    span: Span
    down: Span | None = None
    """While there was no process."""


@dataclass
class Evidence:
    """What the plant and the computer did, and what Home Assistant made of it."""

    run: Span
    changes: dict[tuple[str, str], list[Change]] = field(default_factory=dict)
    """By device and signal. A signal has two states, so a second change undoes the first."""
    episodes: list[tuple[float, str]] = field(default_factory=list)
    absences: list[Absence] = field(default_factory=list)
    full_disks: list[Span] = field(default_factory=list)
    reboots: list[float] = field(default_factory=list)
    clock_errors: list[tuple[float, int]] = field(default_factory=list)
    """From when Home Assistant's clock was how many seconds ahead."""
    checkpoints: list[float] = field(default_factory=list)
    """Times at which the clock was right and all had been well for some seconds."""
    shown: dict[tuple[str, str], list[tuple[float, str]]] = field(default_factory=dict)
    """Each state of each counter, by device and key."""
    heard: list[dict[str, Any]] = field(default_factory=list)
    """The data of each `powerhouse_journal` event that the automation ran for."""
    records: list[dict[str, Any]] = field(default_factory=list)
    """The journal at the end, oldest id first, with its times in seconds."""
