"""The one way onto the disk: its thread, the order of writes, and recovery from a problem."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import groupby, islice
from typing import Final

from ..clock import Moment
from . import correction, files, rows, run
from .backlog import Backlog, Waiting
from .changes import Change, Storable
from .correction import Setting
from .listeners import Listeners
from .model import Entry
from .preview import Preview
from .problems import Cause, JournalError, Problem, Replacement
from .reserve import Reserve
from .run import Run
from .store import Store, Work

_LOGGER = logging.getLogger(__name__)

RETRY_INTERVAL: Final = 5.0
_BATCH: Final = 25


class Writer:
    """Runs changes in order, and keeps those that nobody waits for until they can be written."""

    def __init__(self, store: Store) -> None:
        self.problem: Problem | None = None
        self.replacements: list[Replacement] = []
        self.states: dict[str, str] = {}
        self.unsaved: set[str] = set()
        self.lasting: dict[str, str] | None = None
        """The saved state that a restart would find, once the file has been read."""
        self.written = Listeners[Entry]()
        self.news = Listeners[Entry]()
        self.health = Listeners[()]()
        self.saved = Listeners[str]()
        self.clock_set = Listeners[()]()
        self.closed = False
        self._store = store
        # A thread of our own, so that a command never waits for a place in a shared pool.
        self._thread: ThreadPoolExecutor | None = ThreadPoolExecutor(1, "powerhouse_journal")
        self._setting = Setting.now()
        self._backlog = Backlog()
        self._reserve = Reserve(files.reserve_of(store.path))
        self._preview = Preview(store)
        self._previewed = 0
        """How far into the backlog the preview has gone."""
        self._reserve_number = 0
        self._reserved: int | None = None
        """How far into the backlog the reserve goes, while it holds anything."""
        self._reserve_is_current = False
        self._earlier_run_waits = True
        self._must_try = self._stopping = False
        self._draining: asyncio.Task[None] | None = None
        self._retry: asyncio.TimerHandle | None = None

    async def call[T](self, job: Callable[[], T]) -> T:
        """Run a job in the writing thread."""
        if self.closed:
            raise JournalError(Cause.CLOSED, "the journal is closed")
        return await asyncio.get_running_loop().run_in_executor(self._thread, job)

    def check_clock(self) -> Setting:
        """Return the wall clock's setting. If it is new, the next write corrects the records."""
        before, now = self._setting, Setting.now()
        if (step := now.step_from(before)) or now.boot != before.boot:
            self._setting = now
        if step:
            _LOGGER.warning("The clock was set by %+.0f s; correcting this boot's records", step)
            self._note(
                Entry(time.time(), "", "", "event", "clock.set", {"seconds": round(step, 3)})
            )
            self.clock_set.notify()
        return self._setting

    async def commit(self, change: Change) -> list[Entry]:
        """Write a change now, ahead of this run's backlog."""
        waiting = Waiting(change, self.check_clock())
        if self._earlier_run_waits:
            await self.flush(retry=True)
            if self._earlier_run_waits and self.problem:
                raise JournalError(self.problem.cause, self.problem.detail)
        written = await self._transact(partial(_write_all, changes=[waiting]))
        self._announce(written)
        return [entry for entry, _ in written]

    def queue(
        self, change: Change, size: int = 0, *, vital: bool = False, stored: Storable | None = None
    ) -> Waiting:
        """Add a change to the backlog. `stored` stands for one that is not storable itself."""
        stored = change if isinstance(change, Storable) else stored
        waiting = Waiting(change, self.check_clock(), size, stored)
        self._backlog.add(waiting, vital=vital)
        self._reserve_is_current = False
        self._wake()
        return waiting

    def save(self, key: str, value: str) -> None:
        """Save state. Only a key's latest value waits, so it is never dropped."""
        self.states[key] = value
        self.unsaved.add(key)
        self._reserve_is_current = False
        self._wake()

    def note_running(self) -> None:
        """Save the time, from which a gap would begin."""
        self.save(run.STATE_KEY, self._run(closed=self._stopping))

    async def flush(self, *, retry: bool = False) -> None:
        """Wait for the backlog, unless it cannot be written."""
        if retry:
            self._try()
        if self._draining is not None:
            await asyncio.shield(self._draining)

    async def wind_down(self) -> None:
        """Write the backlog, and give up the thread and the file."""
        if not self._stopping:
            self._stopping = True
            self.note_running()
        await self.flush(retry=self.problem is not None)
        thread, self._thread = self._thread, None
        self._cancel_retry()
        if thread is not None:
            loop = asyncio.get_running_loop()
            await loop.run_in_executor(thread, self._store.release)
            await loop.run_in_executor(thread, self._preview.close)
            await loop.run_in_executor(None, thread.shutdown)
        if (count := len(self._backlog.changes)) and self.problem:
            _LOGGER.error("%d entries could not be written to the journal", count)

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
        elif self._retry is None and self._thread is not None:
            self._retry = asyncio.get_running_loop().call_later(RETRY_INTERVAL, self._try)
        self._wake()
        if changed:
            self.health.notify()

    def _note(self, entry: Entry) -> None:
        with suppress(JournalError):  # the clock shows no time that a record can have
            self.queue(Storable("insert", (rows.to_row(entry),)), vital=True)

    def _run(self, *, closed: bool) -> str:
        return Run(self.check_clock(), Moment.now(), closed, self._reserve_number).encode()

    @property
    def _has_work(self) -> bool:
        if not (self._backlog.changes or self._backlog.lost or self.unsaved):
            return False
        return self.problem is None or not (self._reserve_is_current or self.lasting is None)

    def _cancel_retry(self) -> None:
        if self._retry is not None:
            self._retry.cancel()
            self._retry = None

    def _try(self) -> None:
        self._cancel_retry()
        self._must_try |= self._draining is None or self.problem is not None
        self._wake()

    def _wake(self) -> None:
        if self._draining is None and not self.closed and (self._must_try or self._has_work):
            self._draining = asyncio.create_task(self._drain(), name="powerhouse journal")

    async def _drain(self) -> None:
        try:
            while not self.closed and (self._must_try or self._has_work):
                tries, self._must_try = self._must_try or self.problem is None, False
                with suppress(JournalError):
                    if self.lasting is None:
                        await self._resume()
                    await (self._write_batch() if tries else self._write_reserve())
        finally:
            self._draining = None

    async def _transact[T](self, work: Work[T]) -> T:
        def write(release: bool) -> T:
            try:
                return self._store.write(work)
            finally:
                if release:
                    self._store.release()

        try:
            return await self.call(partial(write, self._thread is None))
        except JournalError as error:
            self.report(error.problem)
            raise

    def _announce(self, written: list[tuple[Entry, Waiting]]) -> None:
        self.report(None)
        for entry, change in written:
            self.written.notify(entry)
            if not change.is_known:
                self.news.notify(entry)

    async def _resume(self) -> None:
        """Go on from what the last run left in the file and in the reserve."""
        try:
            await self._transact(lambda _db: None)
        except JournalError:
            if self._store.states is None:
                raise
        lasting = dict(self._store.states or {})
        number, content = await self.call(self._reserve.read)
        last = Run.found_in(lasting)
        self._reserve_number = max(number, last.reserve if last else 0)
        self._reserved = 0 if content else None
        if content and number > (last.reserve if last else 0):
            _, states, self._reserved = self._backlog.unpack(content)
            lasting |= states
            self.states = states | self.states
            self.unsaved.update(states)
        self.lasting = lasting
        if last := Run.found_in(lasting):
            # The clock may have been set while we were not running.
            self._setting = last.setting
            if gap := last.gap():
                self._note(gap)
        self.note_running()
        self.health.notify()

    async def _write_batch(self) -> None:
        backlog, setting = self._backlog, self.check_clock()
        # All that the reserve holds goes in one transaction, so that none of it is written twice.
        batch = list(islice(backlog.changes, max(_BATCH, self._reserved or 0)))
        count = len(batch)
        is_last = count == len(backlog.changes)
        lost = backlog.lost if is_last or self._reserved is not None else 0
        if lost:
            note = Entry(time.time(), "", "", "event", "journal.entries_lost", {"count": lost})
            batch.append(Waiting(partial(rows.insert, row=rows.to_row(note)), setting))
        self.states[run.STATE_KEY] = self._run(closed=self._stopping and is_last)
        states = {key: self.states[key] for key in (*self.unsaved, run.STATE_KEY)}
        save = partial(rows.save_states, states=states)
        batch.append(Waiting(save, batch[-1].setting if batch else setting))
        written = await self._transact(partial(_write_all, changes=batch))
        backlog.remove(count)
        backlog.lost -= lost
        self.unsaved -= {key for key, value in states.items() if self.states[key] == value}
        needs_space = self._earlier_run_waits or self.problem or self._store.replacements
        was_reserved, previewed = self._reserved is not None, self._previewed
        self._reserved, self._reserve_is_current, self._earlier_run_waits = None, False, False
        self._previewed = 0
        self._announce(written)
        self._note_lasting(states)
        if previewed:
            await self.call(self._preview.close)
        if was_reserved:
            # A file that takes a damaged one's place would not know that this was taken in.
            self._reserve_number += 1
            await self.call(partial(self._reserve.write, self._reserve_number, b""))
        if needs_space:
            await self.call(self._reserve.allocate)

    async def _pass_on_news(self) -> None:
        """Let listeners hear of what waits, so that a full disk holds back no notice."""
        while waiting := list(islice(self._backlog.changes, self._previewed, None)):
            self._previewed += len(waiting)
            waiting = [each for each in waiting if each.can_preview]
            found = await self.call(partial(self._preview.entries, waiting))
            for each, entries in zip(waiting, found, strict=True):
                for entry in () if each.is_known else entries:
                    self.news.notify(entry)
                each.is_known = True

    async def _write_reserve(self) -> None:
        await self._pass_on_news()
        self._reserve_number += 1
        self.states[run.STATE_KEY] = self._run(closed=self._stopping)
        packed = self._backlog.pack({k: self.states[k] for k in (*self.unsaved, run.STATE_KEY)})
        # A write that fails may still have reached the disk.
        self._reserved, self._reserve_is_current = max(packed.reach, self._reserved or 0), True
        if await self.call(partial(self._reserve.write, self._reserve_number, packed.content)):
            self._note_lasting(packed.states)

    def _note_lasting(self, states: Mapping[str, str]) -> None:
        assert self.lasting is not None
        self.lasting |= states
        for key in states:
            self.saved.notify(key)


def _write_all(db: sqlite3.Connection, changes: list[Waiting]) -> list[tuple[Entry, Waiting]]:
    written = []
    for setting, group in groupby(changes, lambda each: each.setting):
        correction.apply(db, setting)
        written += [(entry, each) for each in group for entry in each.change(db)]
    return written
