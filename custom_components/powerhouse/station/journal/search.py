"""Reading entries.

A stream is the entries of one device, kind and event, and the index holds each stream in time
order. A page merges the streams that match, so its cost depends on how many streams there are
and on its length, never on the journal's size or on how rare a match is.
"""

import heapq
import math
import sqlite3
from itertools import islice

from .model import TRACE_PAGE_LIMIT, Cursor, Entry, Page, Query
from .rows import COLUMNS, to_entry

_STREAM = """
    SELECT time, id FROM entries
    WHERE device_id = ?1 AND kind = ?2 AND event = ?3
        AND time >= ?4 AND time <= ?5 AND (time < ?5 OR id < ?6)
    ORDER BY time DESC, id DESC
"""


def page(db: sqlite3.Connection, query: Query) -> Page:
    """Return one page, newest first."""
    start = -math.inf if query.start is None else query.start
    before = Cursor(math.inf if query.end is None else query.end, 0)
    if query.cursor is not None:
        before = min(before, query.cursor)
    wanted = (query.device_ids, query.kinds, query.events)
    streams = [
        db.execute(_STREAM, (*stream, start, *before))
        for stream in db.execute("SELECT device_id, kind, event FROM streams").fetchall()
        if all(some is None or part in some for part, some in zip(stream, wanted, strict=True))
    ]
    keys = list(islice(heapq.merge(*streams, reverse=True), query.limit + 1))
    for stream in streams:
        stream.close()

    ids = [entry_id for _, entry_id in keys[: query.limit]]
    entries = [
        to_entry(columns)
        for columns in db.execute(
            f"SELECT {COLUMNS} FROM entries WHERE id IN ({','.join('?' * len(ids))})"
            " ORDER BY time DESC, id DESC",
            ids,
        )
    ]
    if query.series:
        entries = _with_series(db, entries)
    return Page(entries, Cursor(*keys[len(entries) - 1]) if len(keys) > len(entries) else None)


def _with_series(db: sqlite3.Connection, entries: list[Entry]) -> list[Entry]:
    traces = [index for index, entry in enumerate(entries) if entry.kind == "trace"]
    if len(traces) > TRACE_PAGE_LIMIT:
        entries = entries[: traces[TRACE_PAGE_LIMIT]]
    for index in traces[:TRACE_PAGE_LIMIT]:
        entries[index] = by_id(db, entries[index].id) or entries[index]
    return entries


def latest(db: sqlite3.Connection, count: int) -> list[Entry]:
    """Return the entries that were written last, in the order of writing."""
    newest = f"SELECT {COLUMNS} FROM entries ORDER BY id DESC LIMIT ?"
    return [to_entry(columns) for columns in db.execute(newest, (count,))][::-1]


def by_id(db: sqlite3.Connection, entry_id: int | None) -> Entry | None:
    """Return an entry with all its data."""
    return _whole(db, "id = ?", entry_id)


def by_trace_key(db: sqlite3.Connection, trace_key: str) -> Entry | None:
    """Return a trace with its readings."""
    return _whole(db, "trace_key = ? ORDER BY id DESC", trace_key)


def _whole(db: sqlite3.Connection, clause: str, value: object) -> Entry | None:
    row = db.execute(f"SELECT {COLUMNS}, series FROM entries WHERE {clause}", (value,)).fetchone()
    return to_entry(row[:-1], row[-1]) if row else None


def device_ids(db: sqlite3.Connection) -> set[str]:
    """Return every device that has entries."""
    return {device_id for (device_id,) in db.execute("SELECT DISTINCT device_id FROM streams")}
