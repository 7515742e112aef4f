"""When the wall clock is set, this boot's records are corrected and marked."""

import time

import pytest

from custom_components.powerhouse.station.journal import Query
from tests.wall_clock import WEEK

from .support import DAY, entry, events, everything, locked


def near(value):
    return pytest.approx(value, abs=0.2)


@pytest.mark.parametrize("error", [-WEEK, WEEK, -60, 60, -56 * 365 * DAY])
async def test_only_this_boot_is_corrected(start, wall, error):
    journal = await start()
    journal.post(entry(time.time(), event="earlier"))
    [earlier] = await everything(journal)
    await journal.close()
    wall.reboot(error)
    journal = await start()
    began = wall.true()
    journal.post(entry(time.time(), event="before", last_seen=began + error))
    number = await journal.write(entry(began + error, kind="command", event="unknown"))
    wall.error = 0
    await journal.amend(number, "confirmed", {})
    journal.post(entry(time.time(), event="after"))

    found = {each.event: each for each in await everything(journal, start=began - 3600)}
    assert found.keys() == {"earlier", "before", "confirmed", "clock.set", "after"}
    assert found["earlier"] == earlier
    assert found["before"].data == {"last_seen": near(began), "clock_corrected": near(-error)}
    assert (found["confirmed"].id, found["confirmed"].time) == (number, near(began))
    assert found["clock.set"].data == {"seconds": near(-error)}
    assert found["after"].data == {}


async def test_alarms_follow_their_records(start, wall):
    journal = await start()
    raised = time.time()
    journal.raise_alarm("a", "A", "old", raised)
    await journal.close()
    wall.reboot(-WEEK)
    journal = await start()
    began = wall.true()
    journal.clear_alarm("a", "old", began - WEEK)
    journal.raise_alarm("a", "A", "new", began - WEEK)
    wall.error = 0
    new, old = await journal.alarms()
    assert (old.raised, old.cleared, old.data) == (raised, near(began), {"code": "old"})
    assert (new.raised, new.data["clock_corrected"]) == (near(began), near(WEEK))


@pytest.mark.parametrize("error", [WEEK, -56 * 365 * DAY])
async def test_a_wrong_setting_that_is_taken_back_leaves_no_mark(journal, wall, error):
    began = time.time()
    journal.post(entry(began - 1))
    wall.error = error
    journal.check_clock()
    wall.error = 0
    [found] = await everything(journal, device_ids=["a"])
    assert (found.time, found.data) == (near(began - 1), {})
    assert await events(journal, device_ids=[""]) == ["clock.set"] * 2


async def test_a_clock_that_is_set_between_two_runs_of_one_boot(start, wall):
    wall.error = -WEEK
    journal = await start()
    began = wall.true()
    journal.post(entry(began - WEEK))
    await journal.close()
    wall.error = 0
    step, found = await everything(await start())
    assert (step.event, found.time) == ("clock.set", near(began))


async def test_records_that_wait_are_corrected_once(start, wall, path):
    wall.error = -WEEK
    journal, began = await start(), wall.true()
    journal.post(entry(began - WEEK, event="written"))
    await journal.flush()
    with locked(path):
        journal.post(entry(began - WEEK, event="waited"))
        await journal.flush()
    wall.error = 0
    await journal.write(entry(began, event="ahead of the backlog"))
    found = await everything(journal, device_ids=["a"])
    assert [each.time for each in found] == [near(began)] * 3
    assert {each.event for each in found if each.data} == {"written", "waited"}


async def test_drift_does_not_reach_back_to_records_that_were_right(journal, wall):
    began = time.time()
    journal.post(entry(began - 30 * DAY))
    journal.post(entry(began - 60))
    wall.error = 10
    found = (await journal.query(Query(device_ids=["a"]))).entries
    assert [each.time for each in found] == [near(began - 50), began - 30 * DAY]


@pytest.mark.parametrize("change", ["small step", "suspend"])
async def test_what_is_no_correction(journal, wall, change):
    journal.post(entry(time.time()))
    before = await everything(journal)
    if change == "suspend":
        wall.suspend(DAY)
    else:
        wall.error = 1.5
    journal.note_running()
    assert await everything(journal) == before
