"""Counting the repeats of one record, so that a flood of calls cannot fill the disk."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Final

from ..clock import Moment
from ..journal import Entry, Journal

REPEAT_WITHIN: Final = 60.0
LONGEST_COUNT: Final = 3600.0
AMEND_PERIOD: Final = 1.0
MOST_KINDS: Final = 20
"""Past this many different records of a device in a minute, only the cause tells them apart."""
_SAME: Final = ("user_id", "command", "value", "reason", "because")


@dataclass(slots=True)
class _Count:
    amend: Callable[[Mapping[str, Any]], None]
    count: int
    first_at: float
    last_at: float
    last: Moment
    timer: asyncio.TimerHandle | None = None

    def write(self) -> None:
        if self.timer:
            self.timer.cancel()
            self.timer = None
            self.amend({"count": self.count, "last_time": self.last.time})


class Repeats:
    """Takes the records of commands that changed nothing."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._counts: defaultdict[str, dict[str, _Count]] = defaultdict(dict)

    def post(self, entry: Entry) -> None:
        """Write an entry, or count it in an earlier one that says the same."""
        loop = asyncio.get_running_loop()
        now, counts = loop.time(), self._counts[entry.device_id]
        for key, old in tuple(counts.items()):
            if now - old.last_at >= REPEAT_WITHIN or now - old.first_at >= LONGEST_COUNT:
                counts.pop(key).write()
        ending = f"{entry.event} {entry.data['cause']}"
        key = f"{ending} {[entry.data.get(name) for name in _SAME]}"
        if key not in counts and len(counts) >= MOST_KINDS and entry.event == "refused":
            key, entry = ending, replace(entry, data={**entry.data, "mixed": True})
        calls = entry.data.get("count", 1)
        if (counted := counts.get(key)) is None:
            counts[key] = _Count(self._journal.post_amendable(entry), calls, now, now, Moment.now())
            return
        counted.count += calls
        counted.last_at, counted.last = now, Moment.now()
        counted.timer = counted.timer or loop.call_later(AMEND_PERIOD, counted.write)

    def end(self, device_id: str) -> None:
        """Write a device's counts. What comes next gets records of its own."""
        for counted in self._counts.pop(device_id, {}).values():
            counted.write()
