"""The changes that can wait to be written, in a form that also outlasts a restart."""

import sqlite3
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Final

from . import alarms, rows
from .model import Entry
from .store import Work

type Change = Work[list[Entry]]

_KINDS: Final[Mapping[str, Callable[..., list[Entry]]]] = {
    "insert": lambda db, row: rows.insert(db, rows.Row(*row)),
    "amend": lambda db, entry_id, event, changes: rows.amend(db, entry_id, event, changes, None),
    "add": lambda db, row, changes: rows.add_to(db, rows.Row(*row), changes),
    "raise": lambda db, row, code: alarms.raise_(db, rows.Row(*row), code),
    "clear": alarms.clear,
}


@dataclass(frozen=True, slots=True)
class Storable:
    """A change whose arguments are JSON."""

    kind: str
    arguments: tuple[Any, ...]

    def __call__(self, db: sqlite3.Connection) -> list[Entry]:
        """Make the change."""
        return _KINDS[self.kind](db, *self.arguments)
