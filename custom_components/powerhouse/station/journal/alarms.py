"""The alarm list. An alarm leaves it once cleared and acknowledged; its entries remain."""

import sqlite3
from collections.abc import Sequence
from typing import Any, Final

from . import rows
from .model import Alarm, Entry

MANUAL: Final = "manual"
"""Raised by an action. No reading can clear it, so acknowledging does."""


def listed(db: sqlite3.Connection) -> list[Alarm]:
    """Return the alarms that are not both cleared and acknowledged, newest first."""
    return _select(db, "ORDER BY id DESC")


def raise_(db: sqlite3.Connection, row: rows.Row, code: str) -> list[Entry]:
    """List an alarm, unless the same one is still active."""
    text = rows.decode(row.data).get("text")
    if any(code != MANUAL or a.data.get("text") == text for a in _active(db, row.device_id, code)):
        return []
    [entry] = rows.insert(db, row)
    db.execute(
        "INSERT INTO alarms (id, device_id, device_name, code, raised, data)"
        " VALUES (?, ?, ?, ?, ?, ?)",
        (entry.id, row.device_id, row.device_name, code, row.time, row.data),
    )
    return [entry]


def clear(db: sqlite3.Connection, device_id: str, code: str, time: float) -> list[Entry]:
    """Note that an alarm's cause has gone."""
    return [entry for alarm in _active(db, device_id, code) for entry in _clear(db, alarm, time)]


def rename(db: sqlite3.Connection, device_id: str, name: str) -> list[Entry]:
    """Give a device's listed alarms its new name. Their entries keep the old one."""
    db.execute("UPDATE alarms SET device_name = ? WHERE device_id = ?", (name, device_id))
    return []


def acknowledge(
    db: sqlite3.Connection, alarm_ids: Sequence[int], user: str, user_id: str | None, time: float
) -> list[Entry]:
    """Note who saw some alarms. The first to acknowledge one stays on record."""
    entries, marks = [], ",".join("?" * len(alarm_ids))
    for alarm in _select(db, f"WHERE id IN ({marks}) AND acknowledged IS NULL", *alarm_ids):
        db.execute(
            "UPDATE alarms SET acknowledged = ?, acknowledged_by = ? WHERE id = ?",
            (time, user, alarm.id),
        )
        entries += _step(db, alarm, "acknowledged", time, user=user, user_id=user_id)
        if alarm.code == MANUAL and alarm.cleared is None:
            entries += _clear(db, alarm, time)
    return entries


def _clear(db: sqlite3.Connection, alarm: Alarm, time: float) -> list[Entry]:
    db.execute("UPDATE alarms SET cleared = ? WHERE id = ?", (time, alarm.id))
    return _step(db, alarm, "cleared", time)


def _step(db: sqlite3.Connection, alarm: Alarm, step: str, time: float, **data: Any) -> list[Entry]:
    db.execute(
        "DELETE FROM alarms WHERE id = ? AND cleared IS NOT NULL AND acknowledged IS NOT NULL",
        (alarm.id,),
    )
    data |= {"code": alarm.code, "alarm_id": alarm.id}
    if "text" in alarm.data:
        data["text"] = alarm.data["text"]
    entry = Entry(time, alarm.device_id, alarm.device_name, "alarm", f"{alarm.code}.{step}", data)
    return rows.insert(db, rows.to_row(entry))


def _active(db: sqlite3.Connection, device_id: str, code: str) -> list[Alarm]:
    return _select(db, "WHERE device_id = ? AND code = ? AND cleared IS NULL", device_id, code)


def _select(db: sqlite3.Connection, clause: str, *parameters: object) -> list[Alarm]:
    cursor = db.cursor()
    cursor.row_factory = sqlite3.Row
    return [
        Alarm(**{**row, "data": rows.decode(row["data"])})
        for row in cursor.execute(f"SELECT * FROM alarms {clause}", parameters)
    ]
