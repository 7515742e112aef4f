"""The station's journal: commands, events, alarms, reports and traces, in SQLite."""

from .journal import Journal
from .model import KINDS, PAGE_LIMIT, Alarm, Cursor, Entry, Page, Query
from .problems import Cause, JournalError, Problem, Replacement

__all__ = [
    "KINDS",
    "PAGE_LIMIT",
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
]
