"""What goes into the journal and what comes out of it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

KINDS: Final = ("command", "event", "alarm", "report", "trace", "outage")
PAGE_LIMIT: Final = 1000
DEFAULT_PAGE: Final = 100
TRACE_PAGE_LIMIT: Final = 20
"""How many traces a page carries with their readings."""
CORRECTED: Final = "clock_corrected"
"""In a record's data: the seconds that were added to its times when the clock was set."""


@dataclass(frozen=True, slots=True)
class Entry:
    """One record. `time` is in epoch seconds; the journal gives the `id`."""

    time: float
    device_id: str
    device_name: str
    kind: str
    event: str
    data: Mapping[str, Any] = field(default_factory=dict)
    id: int | None = None


@dataclass(frozen=True, slots=True)
class Alarm:
    """An alarm, whose `id` is that of the entry that raised it."""

    id: int
    device_id: str
    device_name: str
    code: str
    raised: float
    cleared: float | None
    acknowledged: float | None
    acknowledged_by: str | None
    data: Mapping[str, Any]


class Cursor(NamedTuple):
    """The last entry of a page. The next page starts just after it."""

    time: float
    id: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Query:
    """Which entries to read. None matches anything; `start` is inside the period, `end` is not."""

    device_ids: Collection[str] | None = None
    kinds: Collection[str] | None = None
    events: Collection[str] | None = None
    start: float | None = None
    end: float | None = None
    limit: int = DEFAULT_PAGE
    cursor: Cursor | None = None
    series: bool = False

    def __post_init__(self) -> None:
        if not 1 <= self.limit <= PAGE_LIMIT:
            raise ValueError(f"A page holds 1 to {PAGE_LIMIT} entries, not {self.limit}")


@dataclass(frozen=True, slots=True)
class Page:
    """Entries, newest first, and where to go on if there are more."""

    entries: list[Entry]
    cursor: Cursor | None
