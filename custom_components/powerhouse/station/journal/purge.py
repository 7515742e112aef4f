"""Forgetting old entries, without trusting the system clock."""

import sqlite3
from typing import Final

BATCH: Final = 200
CLOCK_SET_AFTER: Final = 1_577_836_800
"""2020. An earlier time comes from a computer that has not learnt the date yet."""
CATCH_UP: Final = 4

_EXPIRED = """
    SELECT entries.id FROM streams CROSS JOIN entries USING (device_id, kind, event)
    WHERE streams.device_id = ? AND time >= ? AND time < ? AND entries.id < ?
        AND (kind != 'alarm' OR NOT EXISTS (
            SELECT 1 FROM alarms WHERE alarms.id = coalesce(
                iif(json_valid(entries.data), json_extract(entries.data, '$.alarm_id'), NULL),
                entries.id)))
    LIMIT ?
"""
_ANY_ID: Final = 2**63 - 1


def believed_time(before: float | None, clock: float, running: float) -> float | None:
    """Return the date that retention goes by, `running` seconds after it was `before`.

    It follows the system clock, but no faster than a few times the time we really ran. So it
    catches up after a shutdown, while a clock that leaps years ahead costs only days.
    """
    if clock < CLOCK_SET_AFTER:
        return before
    return clock if before is None else min(clock, before + CATCH_UP * running)


def purge_batch(db: sqlite3.Connection, device_id: str, before: float) -> int:
    """Delete a few of a device's entries older than `before`, and return how many."""
    ids = db.execute(_EXPIRED, (device_id, CLOCK_SET_AFTER, before, _ANY_ID, BATCH)).fetchall()
    if ids:
        # An entry stamped 1970 is known to be old only when one written after it has expired.
        # They go first, as that evidence is about to be deleted.
        newest = max(ids)[0]
        ids = db.execute(_EXPIRED, (device_id, 0, CLOCK_SET_AFTER, newest, BATCH)).fetchall() or ids
        db.executemany("DELETE FROM entries WHERE id = ?", ids)
    else:
        db.execute(
            "DELETE FROM streams WHERE device_id = ? AND NOT EXISTS (SELECT 1 FROM entries e WHERE"
            " (e.device_id, e.kind, e.event) = (streams.device_id, streams.kind, streams.event))",
            (device_id,),
        )
    return len(ids)
