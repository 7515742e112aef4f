"""Entries, and real faults to put in the journal's way."""

import asyncio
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


@contextmanager
def slow_disk(seconds):
    """Each job of the journal's thread takes this long, on the loop's clock."""
    loop, turn = asyncio.get_running_loop(), asyncio.Lock()
    at_once, delay = loop.run_in_executor, [seconds]

    async def slowly(*job):
        async with turn:
            await asyncio.sleep(delay[0])
            return await at_once(*job)

    def run(executor, *job):
        is_journal = getattr(executor, "_thread_name_prefix", "") == "powerhouse_journal"
        return loop.create_task(slowly(executor, *job)) if is_journal else at_once(executor, *job)

    loop.run_in_executor = run
    try:
        yield
    finally:
        loop.run_in_executor, delay[0] = at_once, 0


def ruin_table(path, name):
    """Overwrite a table's first page, once nothing of it is left in the log."""
    sql(path, "PRAGMA wal_checkpoint(TRUNCATE)")
    [(page,)] = sql(path, f"SELECT rootpage FROM sqlite_master WHERE name = '{name}'")
    with path.open("r+b") as file:
        os.pwrite(file.fileno(), b"\xff" * 4096, (page - 1) * 4096)
