"""What waits to be written, and how the reserve holds it."""

import json
import logging
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final, NamedTuple

from . import rows
from .changes import Change, Storable
from .correction import Setting
from .reserve import CAPACITY

_LOGGER = logging.getLogger(__name__)

BACKLOG_LIMIT: Final = 10_000
BACKLOG_SIZE_LIMIT: Final = 32 * 1024 * 1024
_LARGEST_RESERVED: Final = 4096
"""A trace would take the room of a hundred other records."""


@dataclass(slots=True)
class Waiting:
    """A change, and the setting of the clock that its times go by."""

    change: Change
    setting: Setting
    size: int = 0
    stored: Storable | None = None
    """What stands for it after a restart."""
    is_known: bool = False
    """Its entries were passed on as news while it waited."""

    @property
    def can_preview(self) -> bool:
        """Whether its entries can be known without the file's own."""
        return self.stored is not None and self.stored.kind not in {"amend", "add"}


class Packed(NamedTuple):
    """The reserve's content."""

    content: bytes
    states: dict[str, str]
    reach: int
    """How far into the backlog it goes."""


class Backlog:
    """Changes in order, up to a limit. Those past it are counted."""

    def __init__(self) -> None:
        self.changes: deque[Waiting] = deque()
        self.lost = 0
        self._size = 0

    def add(self, waiting: Waiting, *, vital: bool) -> None:
        """Add a change. Alarms and outcomes have room when other entries do not."""
        room = 2 if vital else 1
        if (
            len(self.changes) >= BACKLOG_LIMIT * room
            or self._size + waiting.size > BACKLOG_SIZE_LIMIT * room
        ):
            if not self.lost:
                _LOGGER.error("The journal's backlog is full; new entries are being lost")
            self.lost += 1
            return
        self.changes.append(waiting)
        self._size += waiting.size

    def remove(self, count: int) -> None:
        """Drop the first changes, which are written."""
        for _ in range(count):
            self._size -= self.changes.popleft().size

    def pack(self, states: Mapping[str, str]) -> Packed:
        """Return as much as the reserve can hold: saved state first, then changes in order."""
        room, kept, changes, reach = CAPACITY - 100, {}, [], 0
        for key, value in sorted(states.items(), key=lambda item: len(item[1])):
            if (size := _length([key, value])) <= room:
                kept[key], room = value, room - size
        for index, each in enumerate(self.changes, 1):
            if each.stored and each.size <= _LARGEST_RESERVED:
                change = [each.setting, each.stored.kind, each.stored.arguments, each.is_known]
                if (room := room - _length(change)) < 0:
                    break
                changes.append(change)
                reach = index
        lost = self.lost + sum(each.stored is not None for each in self.changes) - len(changes)
        content = rows.encode({"states": kept, "changes": changes, "lost": lost})
        return Packed(content.encode(), kept, reach)

    def unpack(self, content: bytes) -> Packed:
        """Put an earlier run's changes before ours."""
        stored = json.loads(content)
        for setting, kind, arguments, is_known in reversed(stored["changes"]):
            change = Storable(kind, tuple(arguments))
            self.changes.appendleft(Waiting(change, Setting(*setting), 0, change, is_known))
        self.lost += stored["lost"]
        return Packed(content, stored["states"], len(stored["changes"]))


def _length(value: object) -> int:
    return len(rows.encode(value).encode()) + 1
