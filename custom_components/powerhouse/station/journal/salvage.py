"""What should outlive a damaged or removed file: saved state and open alarms."""

import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any, Final

from .model import Alarm

_COLUMNS: Final = {
    "state": ("key", "value"),
    "alarms": tuple(field.name for field in fields(Alarm)),
}


class Salvage:
    """Rows on their way from an old file to a new one."""

    def __init__(self) -> None:
        self._rows: dict[str, list[Any]] = {}
        self._last_id = 0

    def collect(self, db: sqlite3.Connection) -> None:
        """Take what can still be read."""
        with suppress(sqlite3.Error):
            # Otherwise SQLite reads nothing at all from a file that was cut short.
            db.execute("PRAGMA writable_schema = ON")
        for table, columns in _COLUMNS.items():
            with suppress(sqlite3.Error):
                self._rows[table] = list(db.execute(f"SELECT {','.join(columns)} FROM {table}"))
        with suppress(sqlite3.Error):
            (self._last_id,) = db.execute("SELECT total(seq) FROM sqlite_sequence").fetchone()

    def restore(self, db: sqlite3.Connection, states: Mapping[str, str]) -> None:
        """Fill a new file. `states` stands in for any that could not be read."""
        found = self._rows | {"state": [*self._rows.get("state", []), *states.items()]}
        with db:
            db.execute("BEGIN IMMEDIATE")
            for table, saved in found.items():
                marks = ",".join("?" * len(_COLUMNS[table]))
                db.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", saved)
            # Alarms take their ids from entries, so the count must go on past theirs.
            db.execute("DELETE FROM sqlite_sequence")
            db.execute(
                "INSERT INTO sqlite_sequence"
                " SELECT 'entries', max(?, coalesce(max(id), 0)) FROM alarms",
                (int(self._last_id),),
            )
