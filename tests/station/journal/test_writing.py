import asyncio
import math
import signal
import sqlite3
import sys
import threading
from contextlib import closing
from pathlib import Path
from types import MappingProxyType

import pytest

from custom_components.powerhouse.station.journal import Cause, Entry, JournalError, rows

from .support import T0, entry, events, everything, log_of, sql

KILLED = """
import asyncio, os, signal, sys, types
# The journal alone, without the seconds it takes to import Home Assistant.
package = sys.modules["station"] = types.ModuleType("station")
package.__path__ = [sys.argv[2]]
from station.journal import Entry, Journal

async def main():
    journal = Journal(sys.argv[1])
    await journal.open()
    await journal.write(Entry(1.0, "a", "A", "command", "unknown", {"command": "start"}))
    os.kill(os.getpid(), signal.SIGKILL)

asyncio.run(main())
"""


async def test_intent_survives_a_kill_straight_after_write(path, start):
    station = Path(rows.__file__).parents[1]
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", KILLED, path, station)
    assert await process.wait() == -signal.SIGKILL
    gap, found = await everything(await start())
    assert gap.event == "journal.gap"
    assert (found.event, found.data) == ("unknown", {"command": "start"})


async def test_every_commit_is_synced(journal):
    mode = journal._store.write(lambda db: db.execute("PRAGMA synchronous").fetchone())
    assert mode == (2,)  # FULL


async def test_amend_replaces_the_event_and_adds_to_the_data(journal):
    heard = []
    stop = journal.subscribe(heard.append)
    number = await journal.write(entry(kind="command", event="unknown", command="start"))
    await journal.amend(number, "failed", {"cause": "no_reply"})
    stop()
    await journal.write(entry())
    amended = Entry(T0, "a", "A", "command", "failed", {"command": "start", "cause": "no_reply"}, 1)
    assert await everything(journal, events=["failed"]) == [amended]
    assert await everything(journal, events=["unknown"]) == []
    assert [e.event for e in heard] == ["unknown", "failed"]
    assert heard[1] == amended


async def test_amending_nothing_is_an_error(journal):
    with pytest.raises(JournalError, match="no entry 7"):
        await journal.amend(7, "confirmed", {})
    assert journal.problem is None


async def test_posts_keep_their_order_and_their_data_as_it_was(journal):
    data = {"n": 0}
    for data["n"] in range(120):
        journal.post(Entry(T0, "a", "A", "event", "x", data))
    assert [e.data["n"] for e in await everything(journal)] == list(range(119, -1, -1))


async def test_a_write_goes_ahead_of_a_long_backlog(journal):
    with closing(sqlite3.connect(journal.path, isolation_level=None)) as busy_disk:
        busy_disk.execute("BEGIN IMMEDIATE")
        for _ in range(500):
            journal.post(entry())
        await asyncio.sleep(0)
        writing = asyncio.create_task(journal.write(entry(kind="command")))
        await asyncio.sleep(0)
    assert await writing < 100


async def test_a_write_does_not_wait_for_a_read(journal):
    reading, done = threading.Event(), threading.Event()

    def long_read(db):
        db.execute("SELECT * FROM entries").fetchall()
        reading.set()
        done.wait(10)

    reads = [asyncio.create_task(journal._read(long_read)) for _ in range(4)]
    await asyncio.to_thread(reading.wait)
    assert await journal.write(entry()) == 1
    assert not any(read.done() for read in reads)
    done.set()
    await asyncio.gather(*reads)


async def test_a_cancelled_caller_does_not_take_its_outcome_along(journal):
    number = await journal.write(entry(kind="command", event="unknown"))
    busy = threading.Event()
    held = asyncio.create_task(journal._writer.call(busy.wait))
    task = asyncio.create_task(journal.amend(number, "confirmed", {}))
    await asyncio.sleep(0)
    task.cancel()
    await asyncio.wait([task])
    busy.set()
    await held
    await journal.write(entry(T0 + 1))
    assert await events(journal) == ["confirmed", "unit.started"]


async def test_values_that_json_lacks_cost_no_record(journal):
    data = {
        "slip": math.nan,
        "nested": MappingProxyType({1: (math.inf, 2.5, True)}),
        "path": Path("x"),
        "text": "\ud800一号机'); DROP TABLE entries;--",
    }
    await journal.write(Entry(T0, "a", "\udfff", "event", "x", data))
    [found] = await everything(journal)
    assert found.device_name == "?"
    assert found.data == {
        "slip": None,
        "nested": {"1": [None, 2.5, True]},
        "path": "x",
        "text": "?一号机'); DROP TABLE entries;--",
    }


@pytest.mark.parametrize(
    "bad",
    [entry(math.nan), entry(-1), entry(1e18), entry(text="x" * rows.SIZE_LIMIT)],
    ids=["nan", "negative", "far", "huge"],
)
async def test_a_bad_entry_is_refused_and_holds_up_no_other(journal, bad, caplog):
    with pytest.raises(JournalError) as error:
        await journal.write(bad)
    assert error.value.problem.cause is Cause.BAD_ENTRY
    journal.post(bad)
    journal.raise_alarm("a", "A", "overspeed", bad.time, bad.data)
    journal.post(entry(event="good"))
    assert await events(journal) == ["good"]
    assert "out of the journal" in caplog.text


async def test_a_failing_listener_harms_nobody(journal, caplog):
    heard = []
    journal.subscribe(lambda _: 1 / 0)
    journal.subscribe(heard.append)
    await journal.write(entry())
    assert len(heard) == 1
    assert "ZeroDivisionError" in caplog.text


async def test_state_is_read_back_at_once_and_after_a_restart(start):
    journal = await start()
    assert journal.state_known
    assert await journal.load_state("a") is None
    journal.save_state("a", {"n": 1})
    await asyncio.sleep(0)
    journal.save_state("a", {"n": 2})  # while the first is being written
    assert await journal.load_state("a") == {"n": 2}
    await journal.close()
    assert await (await start()).load_state("a") == {"n": 2}


async def test_close_writes_the_backlog_and_leaves_one_file(journal, path):
    journal.post(entry())
    await journal.close()
    assert not log_of(path).exists()
    assert sql(path, "SELECT count(*) FROM entries") == [(1,)]
    with pytest.raises(JournalError, match="closed"):
        await journal.write(entry())


async def test_entries_still_land_after_winding_down(journal, path):
    number = await journal.write(entry(kind="command", event="unknown"))
    await journal.wind_down()
    await journal.amend(number, "failed", {})
    journal.post(entry())
    await journal.flush()
    assert not log_of(path).exists()
    assert sql(path, "SELECT event FROM entries ORDER BY id") == [("failed",), ("unit.started",)]
