"""An entry that is posted, and added to before anyone knows its id."""

import sqlite3
from collections.abc import Mapping
from functools import partial
from typing import Any, cast

from . import rows
from .backlog import Waiting
from .changes import Storable
from .model import Entry
from .writer import Writer


class Amendable:
    """Queues the entry, and then each addition."""

    def __init__(self, writer: Writer, row: rows.Row) -> None:
        self._writer, self._row = writer, row
        self._written: list[Entry] = []
        self._added: dict[str, Any] = {}
        self._latest: Waiting | None = None
        writer.queue(self._insert, row.size, stored=Storable("insert", (row,)))

    def add(self, data: Mapping[str, Any]) -> None:
        """Add to its data."""
        self._added |= data
        changes = rows.encode(self._added)
        if self._latest:
            # Only the latest goes into the reserve, or a flood would fill it.
            self._latest.stored = None
        self._latest = self._writer.queue(
            partial(self._amend, changes=changes), stored=Storable("add", (self._row, changes))
        )

    def _insert(self, db: sqlite3.Connection) -> list[Entry]:
        self._written = rows.insert(db, self._row)
        return list(self._written)

    def _amend(self, db: sqlite3.Connection, changes: str) -> list[Entry]:
        return [
            amended
            for each in self._written
            for amended in rows.amend(db, cast("int", each.id), each.event, changes, each)
        ]
