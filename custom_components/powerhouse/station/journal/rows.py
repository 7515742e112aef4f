"""Entries and saved state as rows."""

import json
import math
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Final, NamedTuple

from ..clock import SMALLEST_STEP
from .model import CORRECTED, Entry
from .problems import Cause, JournalError

SIZE_LIMIT: Final = 4 * 1024 * 1024
COLUMNS: Final = "time, device_id, device_name, kind, event, data, id"
_LOOKED_AT: Final = 2000
_LAST_TIME: Final = 253_370_764_800  # the year 9999, past which no date can be shown


class Row(NamedTuple):
    """An entry as it is stored. A trace's readings are kept apart, so that pages skip them."""

    time: float
    device_id: str
    device_name: str
    kind: str
    event: str
    data: str
    trace_key: str | None
    series: str | None

    @property
    def size(self) -> int:
        """Return roughly how many bytes it takes."""
        return len(self.data) + len(self.series or "")


def storable(text: str) -> str:
    """Replace half a surrogate pair, which JSON can carry and UTF-8 cannot."""
    return text.encode(errors="replace").decode()


def _plain(value: Any) -> Any:
    match value:
        case float():
            return value if math.isfinite(value) else None
        case None | str() | int():
            return value
        case Mapping():
            return {str(key): _plain(item) for key, item in value.items()}
        case list() | tuple() | set() | frozenset():
            return [_plain(item) for item in value]
    return str(value)


def encode(value: Any) -> str:
    """Return strict JSON. A value that JSON lacks becomes null or text, and costs no record."""
    try:
        text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    except TypeError, ValueError:
        return encode(_plain(value))
    return storable(text)


def decode(text: str) -> dict[str, Any]:
    """Return stored data. SQLite has no checksums, so one bad cell must not cost a whole page."""
    try:
        value = json.loads(text)
    except ValueError:
        value = None
    return value if isinstance(value, dict) else {"unreadable": text}


def to_row(entry: Entry) -> Row:
    """Freeze an entry for storage, or refuse one that could not be stored or shown."""
    if not 0 <= entry.time < _LAST_TIME:
        raise JournalError(Cause.BAD_ENTRY, f"{entry.time} is not a time")
    data = dict(entry.data)
    key = series = None
    if entry.kind == "trace":
        key, series = data.get("trace_key"), data.pop("series", None)
    row = Row(
        entry.time,
        storable(entry.device_id),
        storable(entry.device_name),
        storable(entry.kind),
        storable(entry.event),
        encode(data),
        None if key is None else storable(str(key)),
        None if series is None else encode(series),
    )
    if row.size > SIZE_LIMIT:
        raise JournalError(Cause.BAD_ENTRY, f"{row.size} characters; the limit is {SIZE_LIMIT}")
    return row


def to_entry(columns: Sequence[Any], series: str | None = None) -> Entry:
    """Build an entry from `COLUMNS`."""
    time, device_id, device_name, kind, event, text, entry_id = columns
    data = decode(text)
    if series is not None:
        data["series"] = decode(series)
    return Entry(time, device_id, device_name, kind, event, data, entry_id)


def insert(db: sqlite3.Connection, row: Row) -> list[Entry]:
    """Add an entry."""
    cursor = db.execute(
        "INSERT INTO entries (time, device_id, device_name, kind, event, data, trace_key, series)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        row,
    )
    return [to_entry((*row[:6], cursor.lastrowid))]


def amend(
    db: sqlite3.Connection, entry_id: int, event: str, changes: str, written: Entry | None
) -> list[Entry]:
    """Change an entry's event and add to its data. `written` is the entry as we remember it."""
    found = db.execute(f"SELECT {COLUMNS} FROM entries WHERE id = ?", (entry_id,)).fetchone()
    old = to_entry(found) if found else None
    if written and (old is None or not _is_same(old, written)):
        # The file was replaced between a command's intent and its outcome.
        whole = replace(written, event=event, data={**written.data, **decode(changes)})
        return insert(db, to_row(whole))
    if old is None:
        return []
    new = replace(old, event=event, data={**old.data, **decode(changes)})
    db.execute(
        "UPDATE entries SET event = ?, data = ? WHERE id = ?", (event, encode(new.data), entry_id)
    )
    return [new]


def add_to(db: sqlite3.Connection, row: Row, changes: str) -> list[Entry]:
    """Add to the data of the entry that a row became, when its id is not known."""
    posted, changing = to_entry((*row[:6], None)), {CORRECTED, *decode(changes)}
    fixed = {key: value for key, value in posted.data.items() if key not in changing}
    found = db.execute(
        f"SELECT {COLUMNS} FROM entries WHERE device_id = ? AND kind = ? AND event = ?"
        " ORDER BY id DESC LIMIT ?",
        (row.device_id, row.kind, row.event, _LOOKED_AT),
    ).fetchall()
    for columns in found:
        entry = to_entry(columns)
        if _is_same(entry, posted) and fixed.items() <= entry.data.items():
            return amend(db, columns[-1], entry.event, changes, None)
    return []


def _is_same(stored: Entry, written: Entry) -> bool:
    """Compare what neither an amendment nor a correction of the time changes."""
    first, second = (each.time - each.data.get(CORRECTED, 0) for each in (stored, written))
    same_stream = (stored.device_id, stored.kind) == (written.device_id, written.kind)
    return same_stream and abs(first - second) <= SMALLEST_STEP


def load_states(db: sqlite3.Connection) -> dict[str, str]:
    """Return the saved state by key."""
    return dict(db.execute("SELECT key, value FROM state"))


def save_states(db: sqlite3.Connection, states: Mapping[str, str]) -> list[Entry]:
    """Store saved state by key."""
    db.executemany("INSERT OR REPLACE INTO state VALUES (?, ?)", states.items())
    return []


def probe(db: sqlite3.Connection) -> list[Entry]:
    """Make a real change, since SQLite does not touch the disk for an empty one."""
    db.execute("INSERT OR REPLACE INTO probe VALUES (1, randomblob(16))")
    return []
