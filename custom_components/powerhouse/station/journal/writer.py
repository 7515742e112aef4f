"""The one way onto the disk: its thread, the backlog, and recovery from a problem."""

import asyncio
import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Final

from . import rows
from .listeners import Listeners
from .model import Entry
from .problems import Cause, JournalError, Problem, Replacement
from .store import Store, Work

_LOGGER = logging.getLogger(__name__)

type Change = Work[list[Entry]]

RETRY_INTERVAL: Final = 5.0
BACKLOG_LIMIT: Final = 10_000
BACKLOG_SIZE_LIMIT: Final = 32 * 1024 * 1024
_BATCH: Final = 25


class Writer:
    """Runs changes in order, and keeps those that nobody waits for until they can be written."""

    def __init__(self, store: Store) -> None:
        self.problem: Problem | None = None
        self.replacements: list[Replacement] = []
        self.states: dict[str, str] = {}
        self.written = Listeners[Entry]()
        self.health = Listeners[()]()
        self.closed = False
        self._store = store
        # A thread of our own, so that a command never waits for a place in a shared pool.
        self._thread: ThreadPoolExecutor | None = ThreadPoolExecutor(1, "powerhouse_journal")
        self._backlog: deque[tuple[Change, int]] = deque()
        self._backlog_size = 0
        self._dropped = 0
        self.unsaved: set[str] = set()
        self._draining: asyncio.Task[None] | None = None
        self._retry: asyncio.TimerHandle | None = None

    async def call[T](self, job: Callable[[], T]) -> T:
        """Run a job in the writing thread."""
        if self.closed:
            raise JournalError(Cause.CLOSED, "the journal is closed")
        return await asyncio.get_running_loop().run_in_executor(self._thread, job)

    async def commit(self, change: Change) -> list[Entry]:
        """Write a change now, ahead of the backlog."""
        try:
            entries = await self.call(partial(self._write, change, self._thread is None))
        except JournalError as error:
            self.report(error.problem)
            raise
        self.report(None)
        for entry in entries:
            self.written.notify(entry)
        return entries

    def _write(self, change: Change, release: bool) -> list[Entry]:
        try:
            return self._store.write(change)
        finally:
            if release:
                self._store.release()

    def queue(self, change: Change, size: int = 0, *, vital: bool = False) -> None:
        """Add a change to the backlog. Alarms and outcomes have room when other entries do not."""
        room = 2 if vital else 1
        if (
            len(self._backlog) >= BACKLOG_LIMIT * room
            or self._backlog_size + size > BACKLOG_SIZE_LIMIT * room
        ):
            if not self._dropped:
                _LOGGER.error("The journal's backlog is full; new entries are being lost")
            self._dropped += 1
            return
        self._backlog.append((change, size))
        self._backlog_size += size
        self._wake()

    def save(self, key: str, value: str) -> None:
        """Save state. Only a key's latest value waits, so it is never dropped."""
        self.states[key] = value
        self.unsaved.add(key)
        self._wake()

    async def flush(self, *, retry: bool = False) -> None:
        """Wait for the backlog, unless it cannot be written."""
        if retry:
            self._start()
        if self._draining is not None:
            await asyncio.shield(self._draining)

    async def wind_down(self) -> None:
        """Write the backlog, and give up the thread and the file."""
        await self.flush(retry=self.problem is not None)
        thread, self._thread = self._thread, None
        self._cancel_retry()
        if thread is not None:
            loop = asyncio.get_running_loop()
            await loop.run_in_executor(thread, self._store.release)
            await loop.run_in_executor(None, thread.shutdown)
        if self._backlog and self.problem:
            _LOGGER.error("%d entries could not be written to the journal", len(self._backlog))

    def report(self, problem: Problem | None) -> None:
        """Take note of how the latest attempt went."""
        changed = problem != self.problem
        if changed and problem:
            _LOGGER.error("Cannot write to %s: %s", self._store.path, problem.detail)
        elif changed:
            _LOGGER.info("The journal can be written again")
        self.problem = problem
        while self._store.replacements:
            new = self._store.replacements.popleft()
            _LOGGER.error("Starting a new journal: %s (old file: %s)", new.detail, new.old)
            self.replacements.append(new)
            self.unsaved.update(self.states)
            changed = True
        if problem is None:
            self._cancel_retry()
            self._wake()
        elif self._retry is None and self._thread is not None:
            self._retry = asyncio.get_running_loop().call_later(RETRY_INTERVAL, self._start)
        if changed:
            self.health.notify()

    @property
    def _waiting(self) -> bool:
        return bool(self._backlog or self.unsaved or self._dropped)

    def _wake(self) -> None:
        if self.problem is None and self._waiting:
            self._start()

    def _cancel_retry(self) -> None:
        if self._retry is not None:
            self._retry.cancel()
            self._retry = None

    def _start(self) -> None:
        self._cancel_retry()
        if self._draining is None and not self.closed:
            self._draining = asyncio.create_task(self._drain(), name="powerhouse journal")

    async def _drain(self) -> None:
        try:
            with suppress(JournalError):
                await self._write_batch()
                while self._waiting:
                    await self._write_batch()
        finally:
            self._draining = None

    async def _write_batch(self) -> None:
        batch = list(islice(self._backlog, _BATCH))
        states = {key: self.states[key] for key in self.unsaved}
        dropped = self._dropped if len(batch) == len(self._backlog) else 0
        changes = [change for change, _ in batch]
        if states:
            changes.append(partial(rows.save_states, states=states))
        if dropped:
            gap = Entry(time.time(), "", "", "event", "journal.entries_lost", {"count": dropped})
            changes.append(partial(rows.insert, row=rows.to_row(gap)))

        def write_all(db: sqlite3.Connection) -> list[Entry]:
            entries = [entry for change in changes for entry in change(db)]
            # A problem is over only when something has really reached the disk.
            return entries + (rows.probe(db) if unproven else [])

        unproven = self.problem is not None or not changes
        await self.commit(write_all)
        for _ in batch:
            self._backlog_size -= self._backlog.popleft()[1]
        self._dropped -= dropped
        self.unsaved -= {key for key, value in states.items() if self.states[key] == value}
