"""The journal as the rest of the station sees it."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import batched
from pathlib import Path
from typing import Any, Final, cast

from . import alarms, files, purge, rows, search
from .amendable import Amendable
from .changes import Change, Storable
from .manual import MANUAL_LIMIT, ManualTexts
from .model import Alarm, Entry, Page, Query
from .problems import Cause, JournalError, Problem, Replacement
from .store import Store, Work
from .writer import Writer

_LOGGER = logging.getLogger(__name__)

WRITE_TIMEOUT: Final = 1.5
_REMEMBERED: Final = 64
_READERS: Final = 2
_ACKNOWLEDGED_AT_ONCE: Final = 100


class Journal:
    """A durable record. Use it from the event loop; the disk is reached from other threads."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._store = Store(self.path)
        self._writer = Writer(self._store)
        self._readers = asyncio.Semaphore(_READERS)
        self._recent: dict[int, Entry] = {}
        self._manual = ManualTexts(self.alarms)
        self.subscribe(self._manual.follow)
        self.subscribe_health(self._manual.invalidate)

    @property
    def problem(self) -> Problem | None:
        """Return why the journal cannot be written, if it cannot."""
        return self._writer.problem

    @property
    def replacements(self) -> list[Replacement]:
        """Return each time that a new file had to be started."""
        return self._writer.replacements

    @property
    def state_known(self) -> bool:
        """Return whether the file has been read. Until then `load_state` may wrongly give None."""
        return self._writer.lasting is not None

    def subscribe(self, callback: Callable[[Entry], None]) -> Callable[[], None]:
        """Hear of each entry once it is written or amended; a trace comes without its series."""
        return self._writer.written.add(callback)

    def subscribe_news(self, callback: Callable[[Entry], None]) -> Callable[[], None]:
        """Hear of each entry once: when it is written, or with no id when it has to wait."""
        return self._writer.news.add(callback)

    def subscribe_health(self, callback: Callable[[], None]) -> Callable[[], None]:
        """Hear when `problem`, `replacements` or `state_known` changes."""
        return self._writer.health.add(callback)

    def subscribe_saved(self, callback: Callable[[str], None]) -> Callable[[], None]:
        """Hear the key of each saved state once it has reached the disk."""
        return self._writer.saved.add(callback)

    def subscribe_clock(self, callback: Callable[[], object]) -> Callable[[], None]:
        """Hear that the wall clock was set."""
        return self._writer.clock_set.add(callback)

    def check_clock(self) -> None:
        """Correct this boot's records if the wall clock was set. Each read and write does too."""
        self._writer.check_clock()

    def note_running(self) -> None:
        """Save the time, so that the record of a gap after a power cut begins no earlier."""
        self._writer.note_running()

    async def open(self) -> None:
        """Open or create the file. A failure shows in `problem`, and is retried."""
        await self._writer.flush(retry=True)

    async def flush(self) -> None:
        """Wait until what was posted is on disk, unless there is a problem."""
        await self._writer.flush()

    async def wind_down(self) -> None:
        """Hold nothing open from now on, but still take a shutdown's last entries."""
        await self._writer.wind_down()

    async def close(self) -> None:
        """Write what is waiting, and take no more."""
        await self.wind_down()
        await self.flush()
        self._writer.closed = True

    async def write(self, entry: Entry) -> int:
        """Return the entry's id once it is synced to the disk."""
        return await self.in_time(self.begin_write(entry))

    def begin_write(self, entry: Entry) -> asyncio.Task[int]:
        """Write an entry now. The task gives its id, however long the disk takes."""

        async def write() -> int:
            [written] = await self._writer.commit(partial(rows.insert, row=rows.to_row(entry)))
            entry_id = cast("int", written.id)
            self._recent[entry_id] = written
            if len(self._recent) > _REMEMBERED:
                del self._recent[next(iter(self._recent))]
            return entry_id

        return _begin(write())

    async def in_time[T](self, write: asyncio.Task[T]) -> T:
        """Wait for a write. One that is too slow raises a JournalError, and may still land."""
        await asyncio.wait([write], timeout=WRITE_TIMEOUT)
        if not write.done():
            error = JournalError(Cause.SLOW, f"the disk took more than {WRITE_TIMEOUT} s")
            self._writer.report(error.problem)
            raise error
        return write.result()

    async def amend(self, entry_id: int, event: str, data: Mapping[str, Any]) -> None:
        """Replace an entry's event and add to its data. After a JournalError it lands later."""
        change, stored = self._amendment(entry_id, event, data)

        async def amend() -> list[Entry]:
            try:
                return await self._writer.commit(change)
            except JournalError:
                self._writer.queue(change, vital=True, stored=stored)
                raise

        if not await self.in_time(_begin(amend())):
            raise JournalError(Cause.BAD_ENTRY, f"there is no entry {entry_id}")

    def post_amendment(self, entry_id: int, event: str, data: Mapping[str, Any]) -> None:
        """Amend an entry soon."""
        change, stored = self._amendment(entry_id, event, data)
        self._writer.queue(change, vital=True, stored=stored)

    def post(self, entry: Entry) -> None:
        """Write an entry soon, in order."""
        if row := _row_or_log(entry):
            self._writer.queue(Storable("insert", (row,)), row.size)

    def post_amendable(self, entry: Entry) -> Callable[[Mapping[str, Any]], None]:
        """Write an entry soon, and return what adds to its data later."""
        row = _row_or_log(entry)
        return Amendable(self._writer, row).add if row else lambda _data: None

    async def load_state(self, key: str) -> dict[str, Any] | None:
        """Return what was last saved under a key."""
        text = self._writer.states.get(key) or (self._writer.lasting or {}).get(key)
        return None if text is None else rows.decode(text)

    def lasting_state(self, key: str) -> dict[str, Any]:
        """Return what a restart would find under a key."""
        return rows.decode((self._writer.lasting or {}).get(key, "{}"))

    def save_state(self, key: str, value: Mapping[str, Any]) -> None:
        """Keep something across restarts."""
        self._writer.save(key, rows.encode(dict(value)))

    async def secure_state(self, key: str, value: Mapping[str, Any]) -> bool:
        """Keep something across restarts, and return whether it has reached the disk."""
        self.save_state(key, value)
        await self.flush()
        return key not in self._writer.unsaved

    def raise_alarm(
        self,
        device_id: str,
        device_name: str,
        code: str,
        time: float,
        data: Mapping[str, Any] | None = None,
    ) -> None:
        """List an alarm, unless that one is active. No limit applies."""
        data = {**(data or {}), "code": code}
        if row := _row_or_log(Entry(time, device_id, device_name, "alarm", f"{code}.raised", data)):
            self._writer.queue(Storable("raise", (row, code)), row.size, vital=True)
            if code == alarms.MANUAL:
                self._manual.add(device_id, rows.decode(row.data).get("text"))

    async def request_alarm(
        self, device_id: str, device_name: str, text: str, data: Mapping[str, Any]
    ) -> bool:
        """List a manual alarm for a caller. Return False if the device has too many."""
        await self._manual.refresh(all_written=self.problem is None)
        texts = self._manual.of(device_id)
        if rows.storable(text) not in texts:
            if len(texts) >= MANUAL_LIMIT:
                return False
            self.raise_alarm(
                device_id, device_name, alarms.MANUAL, time.time(), {"text": text, **data}
            )
        await self.flush()
        return True

    def count_manual(self, device_id: str) -> int:
        """Return how many manual alarms we know a device to have, without waiting for the disk."""
        return len(self._manual.of(device_id))

    def clear_alarm(self, device_id: str, code: str, time: float) -> None:
        """Note that an alarm's cause has gone, if it is active."""
        if _row_or_log(Entry(time, device_id, "", "alarm", f"{code}.cleared")):
            self._writer.queue(Storable("clear", (device_id, code, time)), vital=True)

    def rename_alarms(self, device_id: str, name: str) -> None:
        """List a device's alarms under its new name."""
        self._writer.queue(partial(alarms.rename, device_id=device_id, name=rows.storable(name)))

    async def alarms(self) -> list[Alarm]:
        """Return the alarms that are not both cleared and acknowledged, newest first."""
        return await self._read(alarms.listed)

    async def acknowledge(self, alarm_id: int, user: str, user_id: str | None = None) -> bool:
        """Acknowledge an alarm. Return False if it is not listed, or someone already has."""
        return await self.acknowledge_all([alarm_id], user, user_id)

    async def acknowledge_all(
        self, alarm_ids: Iterable[int], user: str, user_id: str | None = None
    ) -> bool:
        """Acknowledge alarms, in batches so that commands go on. Return whether any needed it."""
        await self.flush()
        changed = False
        for batch in batched(alarm_ids, _ACKNOWLEDGED_AT_ONCE, strict=False):
            change = partial(
                alarms.acknowledge,
                alarm_ids=batch,
                user=rows.storable(user),
                user_id=user_id,
                time=time.time(),
            )
            changed |= bool(await self.in_time(_begin(self._writer.commit(change))))
        return changed

    async def query(self, query: Query | None = None) -> Page:
        """Return a page of entries, newest first."""
        return await self._read(partial(search.page, query=query or Query()))

    async def pages(self, query: Query) -> AsyncGenerator[list[Entry]]:
        """Yield every page. No snapshot is held between them, however slow the consumer."""
        page = await self.query(query)
        replaced = len(self.replacements)
        yield page.entries
        while page.cursor is not None:
            page = await self.query(replace(query, cursor=page.cursor))
            if len(self.replacements) != replaced:
                raise JournalError(Cause.REMOVED, "the file was replaced while it was being read")
            yield page.entries

    async def latest(self, count: int) -> list[Entry]:
        """Return the last entries, in the order of writing."""
        return await self._read(partial(search.latest, count=count))

    async def entry(self, entry_id: int) -> Entry | None:
        """Return one entry with all its data."""
        return await self._read(partial(search.by_id, entry_id=entry_id))

    async def trace(self, trace_key: str) -> Entry | None:
        """Return a trace with its series."""
        return await self._read(partial(search.by_trace_key, trace_key=rows.storable(trace_key)))

    async def device_ids(self) -> set[str]:
        """Return every device that has entries, removed ones too."""
        return await self._read(search.device_ids)

    async def purge(self, device_id: str, before: float) -> int:
        """Delete a device's older entries, a few at a time, and return how many went."""
        batch = partial(purge.purge_batch, device_id=device_id, before=before)
        total = 0
        # During a backup, deleting would only swell the log.
        while not self._store.frozen:
            count = await self._writer.call(partial(self._store.write, batch))
            if not count:
                break
            total += count
        return total

    async def verify(self) -> None:
        """Look for damage in the parts of the file that nothing has read lately."""
        await self._read(files.check)

    async def begin_backup(self) -> None:
        """Make the files safe to copy, at any pace and in any order, while writing goes on."""
        await self.flush()
        with suppress(JournalError):  # files that cannot be written are safe to copy
            await self._writer.call(self._store.freeze)

    async def end_backup(self) -> None:
        """Go back to normal. Reopening restores the locks that a copy in this process drops."""
        with suppress(JournalError):
            await self._writer.call(partial(self._store.release, thaw=True))
        await self._writer.flush(retry=True)

    def _amendment(
        self, entry_id: int, event: str, data: Mapping[str, Any]
    ) -> tuple[Change, Storable]:
        changes, written = rows.encode(dict(data)), self._recent.get(entry_id)
        change = partial(
            rows.amend, entry_id=entry_id, event=event, changes=changes, written=written
        )
        return change, Storable("amend", (entry_id, event, changes))

    async def _read[T](self, work: Work[T]) -> T:
        self.check_clock()
        await self.flush()
        run = partial(asyncio.get_running_loop().run_in_executor, None, self._store.read, work)
        async with self._readers:
            try:
                return await run()
            except JournalError:
                # A write finds out what is wrong, and starts a new file if that is the cure.
                await self._writer.flush(retry=True)
                return await run()


def _begin[T](write: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
    # Its own task, started now, so that a caller who is cancelled does not take it along.
    task = asyncio.Task(write, loop=asyncio.get_running_loop(), eager_start=True)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task


def _row_or_log(entry: Entry) -> rows.Row | None:
    try:
        return rows.to_row(entry)
    except JournalError as error:
        _LOGGER.error("Left %s %s out of the journal: %s", entry.kind, entry.event, error)
        return None
