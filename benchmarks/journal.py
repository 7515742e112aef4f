"""How long a page of records takes in a journal of a million entries.

Times are from the event loop, with a warm file cache.
"""

import asyncio
import itertools
import json
import random
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Awaitable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

from custom_components.powerhouse.station.journal import PAGE_LIMIT, Cursor, Entry, Journal, Query

ENTRIES = 1_000_000
CORRECTED = 50_000
TARGET_MS = 100
REPEATS = 7
START = 1_750_000_000.0
SPAN = 730 * 86_400
DEVICES = [f"01JDEVICE{number:017}" for number in range(12)]
# Kind, event and weight. Rare ones matter most: a scan has to go furthest to find them.
EVENTS = [
    *(("event", f"unit.{name}", 100) for name in ("started", "stopped", "relay_on", "relay_off")),
    *(("event", f"transfer.{name}", 30) for name in ("to_normal", "to_standby", "to_none")),
    *(("event", f"synchronization.{name}", 40) for name in ("started", "closed", "aborted")),
    *(("command", name, 30) for name in ("confirmed", "refused", "failed", "unknown")),
    *(("alarm", f"pt_break.{name}", 10) for name in ("raised", "cleared", "acknowledged")),
    ("report", "synchronization", 40),
    ("trace", "close", 2),
    ("outage", "normal_source", 0.05),
]
FILTERS: dict[str, dict[str, Any]] = {
    "device": {"device_ids": DEVICES[:1]},
    "devices": {"device_ids": DEVICES[::2]},
    "kinds": {"kinds": ["event", "command", "alarm"]},
    "rare kind": {"kinds": ["outage"]},
    "event": {"events": ["transfer.to_standby"]},
    "period": {"start": START + SPAN * 0.1, "end": START + SPAN * 0.2},
}


def _rows(count: int) -> Iterator[tuple[Any, ...]]:
    rng = random.Random(0)
    data = json.dumps({f"reading_{n}": 50.01 + n for n in range(8)})
    series = json.dumps({f"key_{k}": [[t / 4, 50.01] for t in range(240)] for k in range(8)})
    for n, (kind, event, _) in enumerate(rng.choices(EVENTS, [e[2] for e in EVENTS], k=count)):
        trace = (str(n), series) if kind == "trace" else (None, None)
        yield START + SPAN * n / count, rng.choice(DEVICES), "Unit", kind, event, data, *trace


def _fill(path: Path, count: int) -> None:
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("PRAGMA cache_size = -200000")
        db.executemany(
            "INSERT INTO entries"
            " (time, device_id, device_name, kind, event, data, trace_key, series)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            _rows(count),
        )


def _queries() -> Iterator[tuple[str, Query]]:
    axes = (("", "device", "devices"), ("", "kinds", "rare kind"), ("", "event"), ("", "period"))
    for combination in itertools.product(*axes):
        names = [name for name in combination if name]
        filters = {key: value for name in names for key, value in FILTERS[name].items()}
        yield " + ".join(names) or "no filter", Query(**filters)


async def _ms(call: Awaitable[object]) -> float:
    began = time.perf_counter()
    await call
    return (time.perf_counter() - began) * 1000


async def _page_ms(journal: Journal, query: Query) -> float:
    return round(statistics.median([await _ms(journal.query(query)) for _ in range(REPEATS)]), 1)


def _spread(times: list[float]) -> dict[str, float]:
    return {"median": round(statistics.median(times), 1), "max": round(max(times), 1)}


async def _walk(journal: Journal, count: int) -> dict[str, float]:
    times, seen, query = [], 0, Query(limit=PAGE_LIMIT, end=START + SPAN)
    while seen < count:
        began = time.perf_counter()
        page = await journal.query(query)
        times.append((time.perf_counter() - began) * 1000)
        if not page.entries:
            raise RuntimeError(f"Paging ended after {seen} of {count} entries")
        seen += len(page.entries)
        query = replace(query, cursor=page.cursor)
    return _spread(times)


async def _writes_during(journal: Journal, work: Awaitable[object]) -> dict[str, float]:
    task = asyncio.ensure_future(work)
    times = []
    while not task.done():
        intent = Entry(START + SPAN + 1, DEVICES[1], "Unit", "command", "unknown", {})
        times.append(await _ms(journal.write(intent)))
        await asyncio.sleep(0.02)
    await task
    return _spread(times)


async def _correction_ms(path: Path) -> float:
    """Set the clock a week on, as this process sees it, after a long boot."""
    journal, wall = Journal(path), time.time
    await journal.open()
    try:
        await asyncio.to_thread(_fill, path, CORRECTED)
        with patch.object(time, "time", lambda: wall() + 7 * 86_400):
            journal.check_clock()
            return round(await _ms(journal.flush()))
    finally:
        await journal.close()


async def _measure(path: Path, count: int) -> dict[str, Any]:
    empty = Journal(path)
    await empty.open()
    await empty.close()
    await asyncio.to_thread(_fill, path, count)
    journal = Journal(path)
    try:
        opening = await _ms(journal.open())
        deep = Cursor(START + SPAN * 0.11, 1)
        pages = {
            name: {
                "first": await _page_ms(journal, query),
                "deep": await _page_ms(journal, replace(query, cursor=deep)),
                "largest": await _page_ms(journal, replace(query, limit=PAGE_LIMIT)),
            }
            for name, query in _queries()
        }
        return {
            "entries": count,
            "file_mb": round((await asyncio.to_thread(path.stat)).st_size / 1e6),
            "open_ms": round(opening, 1),
            "target_ms": TARGET_MS,
            "slowest_page_ms": {
                which: max(page[which] for page in pages.values())
                for which in ("first", "deep", "largest")
            },
            "every_page_of_1000_ms": await _walk(journal, count),
            "write_ms": {
                "idle": await _writes_during(journal, asyncio.sleep(1)),
                "during_export": await _writes_during(journal, _walk(journal, count // 5)),
                "during_check": await _writes_during(journal, journal.verify()),
                "during_purge": await _writes_during(
                    journal, journal.purge(DEVICES[0], START + SPAN)
                ),
            },
            f"correction_of_{CORRECTED}_ms": await _correction_ms(path.with_stem("corrected")),
            "page_ms": pages,
        }
    finally:
        await journal.close()


def run(entries: int = ENTRIES) -> dict[str, Any]:
    """Build a journal in a temporary folder and time it."""
    with tempfile.TemporaryDirectory() as folder:
        return asyncio.run(_measure(Path(folder) / "journal.db", entries))
