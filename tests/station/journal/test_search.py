import random

import pytest

from custom_components.powerhouse.station.journal import PAGE_LIMIT, Query
from custom_components.powerhouse.station.journal.model import TRACE_PAGE_LIMIT

from .support import T0, entry, everything, sql

SERIES = {"slip": [[-30.0, 0.2], [0.0, None]]}


async def test_any_filter_and_page_size_gives_what_a_plain_scan_gives(journal):
    rng = random.Random(1)
    choices = {"device_ids": "abc", "kinds": ["event", "alarm", "report"], "events": "xyz"}
    # Few distinct times, out of order, so that pages end in the middle of ties.
    made = [entry(T0 + rng.randrange(12), *map(rng.choice, choices.values())) for _ in range(200)]
    for each in made:
        journal.post(each)
    for _ in range(60):
        filters = {
            name: rng.sample(values, rng.randrange(4)) if rng.random() < 0.6 else None
            for name, values in choices.items()
        }
        start, end = (rng.choice([None, T0 + rng.randrange(12)]) for _ in range(2))
        expected = [
            (e.time, number)
            for number, e in enumerate(made, 1)
            if (start or 0) <= e.time < (end or 2 * T0)
            and all(
                wanted is None or part in wanted
                for part, wanted in zip(
                    (e.device_id, e.kind, e.event), filters.values(), strict=True
                )
            )
        ]
        found = await everything(journal, start=start, end=end, limit=rng.randint(3, 30), **filters)
        assert [(e.time, e.id) for e in found] == sorted(expected, reverse=True)


async def test_new_entries_do_not_shift_the_next_page(journal):
    for n in range(4):
        journal.post(entry(T0 + n))
    first = await journal.query(Query(limit=2))
    journal.post(entry(T0 + 9))
    second = await journal.query(Query(limit=2, cursor=first.cursor))
    assert [e.id for e in first.entries + second.entries] == [4, 3, 2, 1]
    assert second.cursor is None


@pytest.mark.parametrize("limit", [0, -1, PAGE_LIMIT + 1])
def test_a_page_has_a_limit(limit):
    with pytest.raises(ValueError, match="1 to 1000"):
        Query(limit=limit)


async def test_a_trace_s_readings_come_only_when_asked_for(journal):
    heard = []
    journal.subscribe(heard.append)
    journal.post(entry(kind="report", trace_key="k"))
    number = await journal.write(entry(T0 + 1, kind="trace", trace_key="k", series=SERIES))
    brief, whole = {"trace_key": "k"}, {"trace_key": "k", "series": SERIES}
    assert [e.data for e in (await journal.query()).entries] == [brief, brief]
    assert [e.data for e in heard] == [brief, brief]
    assert [e.data for e in await everything(journal, series=True)] == [whole, brief]
    assert (await journal.trace("k")).data == (await journal.entry(number)).data == whole
    assert await journal.trace("other") is None


async def test_a_page_with_readings_ends_early_and_the_next_goes_on(journal):
    for n in range(TRACE_PAGE_LIMIT + 3):
        journal.post(entry(T0 + n, kind="trace", series=SERIES))
    pages = [page async for page in journal.pages(Query(series=True))]
    assert [len(page) for page in pages] == [TRACE_PAGE_LIMIT, 3]
    assert all(e.data["series"] == SERIES for page in pages for e in page)


async def test_one_garbled_cell_does_not_cost_the_page(journal, path):
    await journal.write(entry())
    await journal.write(entry(T0 + 1, n=1))
    sql(path, "UPDATE entries SET data = CAST(x'7bff' AS TEXT) WHERE id = 1")
    assert [e.data for e in await everything(journal)] == [{"n": 1}, {"unreadable": "{\ufffd"}]
