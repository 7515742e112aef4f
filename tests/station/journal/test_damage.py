"""Damaged files, newer files and older files."""

import asyncio
import errno
import os
from pathlib import Path

import pytest

from custom_components.powerhouse.station.journal import Cause, JournalError, schema

from .support import T0, entry, events, log_of, ruin_table, sql


@pytest.fixture
async def used(start, path):
    """A closed journal with saved state, an alarm and some pages of entries."""
    journal = await start()
    journal.save_state("a", {"closes": 3})
    journal.raise_alarm("a", "A", "overspeed", T0, {})
    for _ in range(20):
        journal.post(entry(text="x" * 3000))
    await journal.close()
    return path


@pytest.mark.parametrize("database", [b"not a database" * 100, b""], ids=["garbage", "empty"])
async def test_damaged_files_are_set_aside_with_their_log_and_never_overwritten(
    start, path, database
):
    path.parent.mkdir()
    kept = []
    for log in (b"first log", b"second log", b"third log"):
        path.write_bytes(database)
        log_of(path).write_bytes(log)
        journal = await start()
        assert journal.problem is None
        assert await journal.write(entry()) == 1
        kept.append((journal.replacements[0].old, log))
        await journal.close()
    for old, log in kept:
        assert (old.read_bytes(), log_of(old).read_bytes()) == (database, log)


async def test_another_program_s_database_is_set_aside(start, path):
    path.parent.mkdir()
    sql(path, "CREATE TABLE state (other)")
    before = path.read_bytes()
    journal = await start()
    assert journal.problem is None
    assert journal.replacements[0].old.read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [lambda path: ruin_table(path, "entries"), lambda path: os.truncate(path, 15 * 4096)],
    ids=["page", "cut short"],
)
async def test_state_and_alarms_outlive_damage_elsewhere(start, used, damage):
    damage(used)
    before = used.read_bytes()
    journal = await start()
    assert journal.replacements[0].old.read_bytes() == before
    assert await journal.load_state("a") == {"closes": 3}
    [alarm] = await journal.alarms()
    assert await journal.acknowledge(alarm.id, "Day shift")
    assert await events(journal) == ["overspeed.acknowledged"]


async def test_damage_found_by_readers_is_set_aside_once(start, used):
    journal = await start()
    ruin_table(used, "entries")
    pages = await asyncio.gather(*(journal.query() for _ in range(4)))
    assert [page.entries for page in pages] == [[]] * 4
    assert len(journal.replacements) == 1
    assert journal.problem is None


async def test_a_write_that_finds_damage_lands_in_the_new_file(start, used):
    journal = await start()
    ruin_table(used, "entries")
    await journal.write(entry(event="intent"))
    assert len(journal.replacements) == 1
    assert await events(journal) == ["intent"]


async def test_verify_finds_what_no_query_reads_and_state_comes_from_memory(start, used):
    journal = await start()
    journal.save_state("b", {"hours": 5})
    await journal.verify()
    assert journal.replacements == []
    ruin_table(used, "state")
    await journal.verify()
    assert len(journal.replacements) == 1
    await journal.close()
    journal = await start()
    assert [await journal.load_state(key) for key in "ab"] == [{"closes": 3}, {"hours": 5}]


async def test_a_damaged_file_that_cannot_be_moved_is_left_alone(start, used, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    ruin_table(used, "entries")
    before = used.read_bytes()
    monkeypatch.setattr(Path, "rename", refuse)
    journal = await start()
    assert journal.problem.cause is Cause.READ_ONLY
    await journal.close()
    assert used.read_bytes() == before


async def test_a_newer_file_is_left_untouched(start, used):
    sql(used, "PRAGMA user_version = 99")
    before = used.read_bytes()
    journal = await start()
    assert (journal.problem.cause, journal.state_known) == (Cause.NEWER, False)
    for call in (journal.write(entry()), journal.query(), journal.purge("a", 9e9)):
        with pytest.raises(JournalError, match="version 99"):
            await call
    await journal.close()
    assert used.read_bytes() == before
    assert journal.replacements == []


async def test_an_older_file_is_migrated_a_whole_step_at_a_time(start, used, monkeypatch):
    current = len(schema.MIGRATIONS)
    steps = (*schema.MIGRATIONS, "ALTER TABLE entries ADD note")
    monkeypatch.setattr(schema, "MIGRATIONS", (*steps, "DELETE FROM entries; SELECT mistake"))
    journal = await start()
    assert journal.problem.cause is Cause.FAILED
    await journal.close()
    assert sql(used, "PRAGMA user_version") == [(current + 1,)]

    monkeypatch.setattr(schema, "MIGRATIONS", (*steps, "UPDATE entries SET note = 'x'"))
    assert (await start()).problem is None
    assert sql(used, "PRAGMA user_version") == [(current + 2,)]
    assert sql(used, "SELECT count(note) FROM entries") == [(21,)]
