"""The entries that waiting changes will write, found without the disk.

Whether an alarm is new depends on the alarm list, so the changes are made in a copy of it, in
memory. Everything here blocks.
"""

import sqlite3
from collections.abc import Iterable
from dataclasses import replace

from . import schema
from .backlog import Waiting
from .model import Entry
from .store import Store


class Preview:
    """Takes the backlog's changes in order."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._db: sqlite3.Connection | None = None

    def entries(self, changes: Iterable[Waiting]) -> list[list[Entry]]:
        """Return what each of the next changes will write. The entries have no id yet."""
        db = self._db = self._db or self._copy()
        entries = [
            [replace(entry, id=None) for entry in each.stored(db)] if each.stored else []
            for each in changes
        ]
        db.execute("DELETE FROM entries")
        return entries

    def close(self) -> None:
        """Forget the copy, since the file has changed."""
        if self._db is not None:
            self._db.close()
            self._db = None

    def _copy(self) -> sqlite3.Connection:
        db = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        schema.migrate(db, 0)
        listed = self._store.peek(lambda file: file.execute("SELECT * FROM alarms").fetchall())
        for alarm in listed or ():
            db.execute(f"INSERT INTO alarms VALUES ({','.join('?' * len(alarm))})", alarm)
        db.execute("INSERT INTO sqlite_sequence SELECT 'entries', coalesce(max(id), 0) FROM alarms")
        return db
