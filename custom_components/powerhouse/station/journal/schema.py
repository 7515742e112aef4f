"""The file's layout, as the steps that build it."""

import sqlite3
from typing import Final

from .problems import Cause, JournalError

APPLICATION_ID: Final = int.from_bytes(b"PwrH")

# Step N takes a file from version N - 1 to N. A released step never changes: add one.
MIGRATIONS: tuple[str, ...] = (
    """
    CREATE TABLE entries (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        time REAL NOT NULL,
        device_id TEXT NOT NULL,
        device_name TEXT NOT NULL,
        kind TEXT NOT NULL,
        event TEXT NOT NULL,
        data TEXT NOT NULL,
        trace_key TEXT,
        series TEXT
    );
    CREATE INDEX entries_by_stream ON entries (device_id, kind, event, time);
    CREATE INDEX entries_by_trace ON entries (trace_key) WHERE trace_key IS NOT NULL;

    CREATE TABLE streams (
        device_id TEXT NOT NULL,
        kind TEXT NOT NULL,
        event TEXT NOT NULL,
        PRIMARY KEY (device_id, kind, event)
    ) WITHOUT ROWID;
    CREATE TRIGGER stream_of_new AFTER INSERT ON entries BEGIN
        INSERT OR IGNORE INTO streams VALUES (new.device_id, new.kind, new.event);
    END;
    CREATE TRIGGER stream_of_amended AFTER UPDATE OF event ON entries BEGIN
        INSERT OR IGNORE INTO streams VALUES (new.device_id, new.kind, new.event);
    END;

    CREATE TABLE alarms (
        id INTEGER PRIMARY KEY,
        device_id TEXT NOT NULL,
        device_name TEXT NOT NULL,
        code TEXT NOT NULL,
        raised REAL NOT NULL,
        cleared REAL,
        acknowledged REAL,
        acknowledged_by TEXT,
        data TEXT NOT NULL
    );

    CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE probe (id INTEGER PRIMARY KEY, token BLOB NOT NULL);
    """,
)


def version_of(db: sqlite3.Connection) -> int:
    """Return the schema version, without writing, or refuse a file that is not ours to use."""
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise JournalError(
            Cause.NEWER, f"schema version {version}; this release knows {len(MIGRATIONS)}"
        )
    ours = db.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    empty = db.execute("SELECT 1 FROM sqlite_master").fetchone() is None
    if not (version == 0 if empty else ours and version > 0):
        raise JournalError(Cause.DAMAGED, "the file is not a Powerhouse journal")
    return version


def migrate(db: sqlite3.Connection, version: int) -> None:
    """Bring the file up to date. Each step happens whole or not at all."""
    for number, script in enumerate(MIGRATIONS[version:], version + 1):
        with db:
            db.executescript(
                f"BEGIN IMMEDIATE; {script};"
                f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number};"
            )
