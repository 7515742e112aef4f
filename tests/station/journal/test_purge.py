import asyncio

from custom_components.powerhouse.station.journal import believed_time
from custom_components.powerhouse.station.journal.purge import BATCH, CATCH_UP

from .support import DAY, T0, entry, events, everything


async def test_purge_takes_one_device_s_old_entries_and_lets_writes_in_between(journal):
    for n in range(3 * BATCH):
        journal.post(entry(T0 - 1 - n))
    journal.post(entry(T0, event="kept"))
    journal.post(entry(T0 - DAY, "b", event="other"))
    await journal.flush()
    purging = asyncio.create_task(journal.purge("a", T0))
    await asyncio.sleep(0)
    await journal.write(entry(T0 + 1, event="command"))
    assert not purging.done()
    assert await purging == 3 * BATCH
    assert await events(journal) == ["other", "kept", "command"]
    await journal.purge("b", T0)
    assert await journal.device_ids() == {"a"}


async def test_open_alarms_their_entries_and_saved_state_are_kept(start):
    journal = await start()
    journal.save_state("a", {"closes": 3})
    for code in ("overspeed", "pt_break"):
        journal.raise_alarm("a", "A", code, T0, {})
        journal.clear_alarm("a", code, T0 + 1)
    done, waiting = await journal.alarms()
    await journal.acknowledge(done.id, "Day shift")
    await journal.purge("a", 9e9)
    await journal.close()
    journal = await start()
    assert await journal.alarms() == [waiting]
    assert await events(journal) == ["overspeed.raised", "overspeed.cleared"]
    assert await journal.load_state("a") == {"closes": 3}


async def test_an_entry_stamped_1970_is_as_old_as_those_written_after_it(journal):
    for time in (50, T0, 60, T0 + 2 * DAY):
        await journal.write(entry(time))
    assert await journal.purge("a", T0) == 0
    await journal.purge("a", T0 + DAY)
    assert [e.time for e in await everything(journal)] == [T0 + 2 * DAY, 60]


async def test_ids_are_not_used_again(journal):
    first = await journal.write(entry())
    await journal.purge("a", T0 + 1)
    assert await journal.write(entry()) > first


def test_the_believed_time_follows_a_good_clock_and_distrusts_a_bad_one():
    assert believed_time(None, T0, 0) == T0
    assert believed_time(T0, T0 + 3600, 3600) == T0 + 3600
    assert believed_time(None, 90, 0) is None
    assert believed_time(T0, 90, 3600) == T0
    assert believed_time(T0, T0 + 9000 * DAY, 3600) == T0 + CATCH_UP * 3600
    assert believed_time(T0 + 9000 * DAY, T0, 3600) == T0
