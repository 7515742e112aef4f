"""Entries, and real faults to put in the journal's way."""

import os
import resource
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

from custom_components.powerhouse.station.journal import Entry, Journal, Query

T0 = 1_780_000_000.0
DAY = 86_400


def entry(time=T0, device="a", kind="event", event="unit.started", **data):
    return Entry(time, device, device.upper(), kind, event, data)


async def everything(journal, **filters):
    return [e async for page in journal.pages(Query(**filters)) for e in page]


async def events(journal, **filters):
    """Oldest first."""
    return [e.event for e in reversed(await everything(journal, **filters))]


async def opened(path):
    journal = Journal(path)
    await journal.open()
    return journal


def log_of(path):
    return Path(f"{path}-wal")


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


@contextmanager
def locked(path):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute("BEGIN IMMEDIATE")
        yield


@contextmanager
def no_file_may_grow_past(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def ruin_table(path, name):
    """Overwrite a table's first page, once nothing of it is left in the log."""
    sql(path, "PRAGMA wal_checkpoint(TRUNCATE)")
    [(page,)] = sql(path, f"SELECT rootpage FROM sqlite_master WHERE name = '{name}'")
    with path.open("r+b") as file:
        os.pwrite(file.fileno(), b"\xff" * 4096, (page - 1) * 4096)
