"""A journal that cannot be written says why, loses nothing, and recovers by itself."""

import asyncio
import errno
import os
import shutil
import sqlite3
import threading
from types import SimpleNamespace

import pytest

from custom_components.powerhouse.station.journal import Cause, JournalError, Query, backlog, writer
from custom_components.powerhouse.station.journal import journal as journal_module
from custom_components.powerhouse.station.journal.problems import diagnose
from tests.clock import warp

from .support import T0, entry, events, everything, locked, log_of, no_file_may_grow_past, slow_disk


async def refused(call):
    with pytest.raises(JournalError) as error:
        await call
    return error.value.problem.cause


async def next_retry(journal):
    # The warp would not wait for a write that began before it.
    await journal.flush()
    with warp():
        await asyncio.sleep(writer.RETRY_INTERVAL + 0.1)


def pragma(journal, text):
    """Have SQLite itself refuse: root, which may run the tests, ignores file permissions."""
    journal._store._db.execute(f"PRAGMA {text}")


async def test_locked(journal, path):
    health = []
    journal.subscribe_health(lambda: health.append(journal.problem and journal.problem.cause))
    number = await journal.write(entry(kind="command", event="unknown"))
    with locked(path):
        assert await refused(journal.write(entry(event="never"))) is Cause.LOCKED
        assert await refused(journal.amend(number, "confirmed", {})) is Cause.LOCKED
        journal.post(entry(event="posted"))
        journal.raise_alarm("a", "A", "overspeed", T0, {})
        await next_retry(journal)
        assert await events(journal) == ["unknown"]
    await next_retry(journal)
    assert health == [Cause.LOCKED, None]
    assert await events(journal) == ["confirmed", "posted", "overspeed.raised"]


async def test_locked_at_the_start_still_gives_saved_state(start, path):
    journal = await start()
    journal.save_state("a", {"closes": 3})
    await journal.close()
    with locked(path):
        journal = await start()
        assert journal.problem.cause is Cause.LOCKED
        assert await journal.load_state("a") == {"closes": 3}
    await next_retry(journal)
    assert journal.problem is None


async def test_saved_state_is_read_on_a_disk_too_full_for_the_log_s_index(start, path, monkeypatch):
    journal = await start()
    journal.save_state("a", {"closes": 3})
    await journal.close()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    with no_file_may_grow_past(16_000):
        journal = await start()
    assert journal.problem.cause is Cause.DISK_FULL
    assert await journal.load_state("a") == {"closes": 3}


async def test_full(journal):
    pragma(journal, "max_page_count = 1")
    journal.post(entry(event="posted", text="x" * 50_000))
    assert await refused(journal.write(entry(text="x" * 50_000))) is Cause.DISK_FULL
    await next_retry(journal)
    assert journal.problem.cause is Cause.DISK_FULL
    pragma(journal, "max_page_count = 1000000")
    await next_retry(journal)
    assert journal.problem is None
    assert await events(journal) == ["posted"]


async def test_a_write_that_the_system_cuts_short_leaves_no_half_entry(journal):
    await journal.write(entry(event="first"))
    with no_file_may_grow_past(2_000_000):
        assert await refused(journal.write(entry(text="x" * 3_000_000))) is Cause.FAILED
    await next_retry(journal)
    assert (journal.problem, journal.replacements) == (None, [])
    assert await events(journal) == ["first"]


async def test_read_only(journal):
    pragma(journal, "query_only = ON")
    assert await refused(journal.write(entry())) is Cause.READ_ONLY
    await next_retry(journal)
    assert journal.problem is None


async def test_a_folder_that_cannot_be_made(start, path, caplog):
    path.parent.write_text("in the way")
    journal = await start()
    assert (journal.problem.cause, journal.state_known) == (Cause.FAILED, False)
    assert await refused(journal.query()) is Cause.FAILED
    await journal.begin_backup()
    await journal.end_backup()
    journal.post(entry())
    path.parent.unlink()
    await next_retry(journal)
    assert await events(journal) == ["unit.started"]
    assert caplog.text.count("Cannot write to") == 1


@pytest.mark.parametrize("remove", [os.unlink, lambda path: shutil.rmtree(path.parent)])
async def test_removed(start, path, remove):
    journal = await start()
    journal.save_state("a", {"closes": 3})
    journal.raise_alarm("a", "A", "overspeed", T0, {})
    alarms = await journal.alarms()
    number = await journal.write(entry(kind="command", event="unknown", command="start"))
    remove(path)
    assert await refused(journal.write(entry())) is Cause.REMOVED
    await next_retry(journal)
    assert journal.problem is None
    assert [r.old for r in journal.replacements] == [None]
    assert await journal.write(entry(event="new")) > number
    await journal.amend(number, "confirmed", {})
    await journal.close()

    journal = await start()
    assert await events(journal) == ["new", "confirmed"]
    assert (await everything(journal))[0].data == {"command": "start"}
    assert await journal.alarms() == alarms
    assert await journal.load_state("a") == {"closes": 3}


async def test_only_the_log_removed_loses_nothing(journal, path):
    await journal.write(entry(event="in the log"))
    log_of(path).unlink()
    assert await refused(journal.write(entry())) is Cause.REMOVED
    await next_retry(journal)
    assert (journal.problem, journal.replacements) == (None, [])
    assert await events(journal) == ["in the log"]


async def test_a_folder_moved_away_and_back_is_used_again(journal, path, tmp_path):
    await journal.write(entry())
    path.parent.rename(tmp_path / "away")
    assert await refused(journal.write(entry())) is Cause.REMOVED
    (tmp_path / "away").rename(path.parent)
    await next_retry(journal)
    assert await events(journal) == ["unit.started"]


async def test_reading_on_into_a_new_file_is_an_error(journal, path):
    for _ in range(3):
        journal.post(entry())
    pages = journal.pages(Query(limit=1))
    await anext(pages)
    shutil.rmtree(path.parent)
    await refused(journal.write(entry()))
    assert await refused(anext(pages)) is Cause.REMOVED


async def test_a_hung_disk_does_not_hang_the_caller(journal, monkeypatch):
    number = await journal.write(entry(kind="command", event="unknown"))
    disk = threading.Event()
    hung = asyncio.create_task(journal._writer.call(disk.wait))
    await asyncio.sleep(0)
    with monkeypatch.context() as patch:
        patch.setattr(journal_module, "WRITE_TIMEOUT", 0.01)
        assert await refused(journal.amend(number, "failed", {})) is Cause.SLOW
    assert journal.problem.cause is Cause.SLOW
    disk.set()
    await hung
    await journal.write(entry())
    assert journal.problem is None
    assert await events(journal) == ["failed", "unit.started"]


async def test_a_slow_amendment_that_fails_in_the_end_is_tried_again(journal, path):
    number = await journal.write(entry(kind="command", event="unknown"))
    with warp(), locked(path), slow_disk(2):
        assert await refused(journal.amend(number, "failed", {})) is Cause.SLOW
        await asyncio.sleep(1)
        await journal.flush()
    await journal.open()
    assert await events(journal) == ["failed"]


async def test_the_backlog_is_bounded_and_the_gap_is_recorded(journal, monkeypatch):
    monkeypatch.setattr(backlog, "BACKLOG_LIMIT", 30)
    monkeypatch.setattr(backlog, "BACKLOG_SIZE_LIMIT", 1000)
    journal.post(entry(text="x" * 1000))
    for _ in range(34):
        journal.post(entry())
    journal.raise_alarm("a", "A", "overspeed", T0, {})
    assert len(await everything(journal, events=["unit.started"])) == 30
    assert len(await journal.alarms()) == 1
    [gap] = await everything(journal, events=["journal.entries_lost"])
    assert gap.data == {"count": 5}


async def test_what_cannot_be_written_by_the_close_is_logged(journal, path, caplog):
    with locked(path):
        journal.post(entry())
        await journal.close()
    assert "1 entries could not be written" in caplog.text


def test_vague_errors_are_explained_by_looking_at_the_disk(tmp_path, monkeypatch):
    def cause(error):
        return diagnose(error, tmp_path / "journal.db").problem.cause

    vague = sqlite3.OperationalError("disk I/O error")
    assert cause(OSError(errno.ENOSPC, "")) is Cause.DISK_FULL
    assert cause(OSError(errno.EROFS, "")) is Cause.READ_ONLY
    assert cause(vague) is Cause.FAILED
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert cause(vague) is Cause.READ_ONLY
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    assert cause(vague) is Cause.DISK_FULL
