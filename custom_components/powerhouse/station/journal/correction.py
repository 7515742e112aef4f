"""Correcting this boot's records when the wall clock is set.

The file notes the setting of the clock that this boot's records go by. Each change carries the
setting under which it was made, and the file is brought to that setting first.
"""

import sqlite3
import time
from typing import Any, Final, NamedTuple

from ..clock import SMALLEST_STEP, Moment, boot_id, clock_offset, was_wrong
from . import rows
from .model import CORRECTED

STATE_KEY: Final = "journal.clock"
ACROSS_BOOT: Final = "across_boot"
"""Says that a record's `start` or `last_seen` is from an earlier boot."""
TIME_FIELDS: Final = ("start", "end", "last_seen", "last_time", "late_effect")
_EARLIER_FIELDS: Final = ("start", "last_seen")
_ALARM_COLUMNS: Final = ("raised", "cleared", "acknowledged")


class Setting(NamedTuple):
    """How the wall clock is set."""

    boot: str
    offset: float
    found_at: float
    """The monotonic clock's time."""

    @classmethod
    def now(cls) -> Setting:
        """Read the clocks."""
        return cls(boot_id(), clock_offset(), time.monotonic())

    def step_from(self, before: Setting) -> float:
        """Return by how much the clock was set, or zero."""
        step = self.offset - before.offset
        return step if self.boot == before.boot and abs(step) > SMALLEST_STEP else 0


def marks(moment: Moment, earlier: Moment | None = None) -> dict[str, Any]:
    """Return what a record says about its time, and about an earlier time in its data."""
    found = _with_correction({}, moment.corrected().added)
    return found | {ACROSS_BOOT: True} if earlier and not earlier.is_this_boot else found


def apply(db: sqlite3.Connection, setting: Setting) -> None:
    """Bring this boot's records to a setting of the clock."""
    found = db.execute("SELECT value FROM state WHERE key = ?", (STATE_KEY,)).fetchone()
    state = rows.decode(found[0]) if found else {}
    (last_id,) = db.execute("SELECT coalesce(max(id), 0) FROM entries").fetchone()
    # A file that took a damaged one's place may count its ids again.
    after = min(state["after"], last_id) if state.get("boot") == setting.boot else last_id
    before = Setting(state.get("boot", ""), state.get("offset", 0), 0)
    if step := setting.step_from(before):
        _shift(db, after, step, setting.found_at + before.offset)
    elif before.boot == setting.boot and after == state["after"]:
        return
    state = {"boot": setting.boot, "offset": setting.offset, "after": after}
    rows.save_states(db, {STATE_KEY: rows.encode(state)})


def _shift(db: sqlite3.Connection, after: int, step: float, when: float) -> None:
    def is_wrong(value: object) -> bool:
        return isinstance(value, int | float) and was_wrong(step, when - value)

    found = db.execute("SELECT id, time, kind, event, data FROM entries WHERE id > ?", (after,))
    for entry_id, stamp, kind, event, text in found.fetchall():
        data = rows.decode(text)
        earlier = _EARLIER_FIELDS if data.get(ACROSS_BOOT) else ()
        moved = {
            k: data[k] + step for k in TIME_FIELDS if k not in earlier and is_wrong(data.get(k))
        }
        # An outage stands at its start.
        moves = is_wrong(stamp) and not (earlier and stamp == data.get("start"))
        if not (moves or moved):
            continue
        new = stamp + step if moves else stamp
        db.execute(
            "UPDATE entries SET time = ?, data = ? WHERE id = ?",
            (new, rows.encode(_with_correction(data | moved, step)), entry_id),
        )
        if kind == "alarm" and (column := event.rpartition(".")[2]) in _ALARM_COLUMNS:
            alarm_id = data.get("alarm_id", entry_id)
            db.execute(f"UPDATE alarms SET {column} = ? WHERE id = ?", (new, alarm_id))
    db.execute(
        "UPDATE alarms SET data = coalesce((SELECT data FROM entries WHERE id = alarms.id), data)"
        " WHERE id > ?",
        (after,),
    )


def _with_correction(data: dict[str, Any], step: float) -> dict[str, Any]:
    total = data.pop(CORRECTED, 0) + step
    return data | {CORRECTED: round(total, 3)} if abs(total) > SMALLEST_STEP else data
