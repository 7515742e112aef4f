"""When a note's alarm is due, across restarts and settings of the clock."""

import time
from typing import Any

from ..station.clock import Moment
from .note_ids import Note

type NoteAlarm = dict[str, Any]


def alarm_in(seconds: float, text: str) -> NoteAlarm:
    """Return an alarm as it is stored. Older releases stored only `at` and `text`."""
    now = Moment.now()
    return {"at": now.time + seconds, "text": text, "after": seconds, "set": now.stored()}


def seconds_left(alarm: NoteAlarm) -> float:
    """Return the time until an alarm. After a reboot only the wall clock can say."""
    by_wall_clock: float = alarm["at"] - time.time()
    whole: float = alarm.get("after", by_wall_clock)
    passed = Moment.now().since(Moment.restored(alarm.get("set"), 0))
    return min(by_wall_clock, whole) if passed is None else whole - passed


def with_corrected_alarm(note: Note) -> Note:
    """Return a note whose alarm goes by the wall clock as it is set now."""
    if not (alarm := note["alarm"]) or "set" not in alarm:
        return note
    moment = Moment(**alarm["set"]).corrected()
    return note | {"alarm": alarm | {"at": moment.stamped + alarm["after"], "set": moment.stored()}}
