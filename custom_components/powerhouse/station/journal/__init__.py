"""The station's journal: commands, events, alarms, reports and traces, in SQLite."""

from .alarms import MANUAL
from .correction import TIME_FIELDS, marks
from .journal import Journal
from .manual import MANUAL_LIMIT
from .model import DEFAULT_PAGE, KINDS, PAGE_LIMIT, Alarm, Cursor, Entry, Page, Query
from .problems import Cause, JournalError, Problem, Replacement
from .purge import believed_time

__all__ = [
    "DEFAULT_PAGE",
    "KINDS",
    "MANUAL",
    "MANUAL_LIMIT",
    "PAGE_LIMIT",
    "TIME_FIELDS",
    "Alarm",
    "Cause",
    "Cursor",
    "Entry",
    "Journal",
    "JournalError",
    "Page",
    "Problem",
    "Query",
    "Replacement",
    "believed_time",
    "marks",
]
