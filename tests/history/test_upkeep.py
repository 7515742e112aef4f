import asyncio
from types import SimpleNamespace

import pytest

from custom_components.powerhouse.history import upkeep
from custom_components.powerhouse.history.upkeep import DAY, FIRST_ROUND, HOUR
from tests.clock import warp
from tests.station.journal.support import entry, everything, locked, opened

from .support import T0


@pytest.fixture
async def clock(hass, monkeypatch):
    """The system clock, which runs with the warped loop from T0 and can be set wrong."""
    with warp():
        began = hass.loop.time()
        clock = SimpleNamespace(error=0, time=lambda: T0 + clock.error + hass.loop.time() - began)
        monkeypatch.setattr(upkeep, "time", clock)
        yield clock


async def ages(site, key):
    return [round((T0 - e.time) / DAY) for e in await everything(site.journal, device_ids=[key])]


def post_aged(site, key, *days):
    for age in days:
        site.post(key, at=-age * DAY)


async def test_each_device_goes_by_its_line_and_removed_ones_by_the_longest(clock, start):
    site = await start()
    site.add_line("short", retention_days=30)
    site.add_line("usual")
    site.add_line(retention_days=1000)
    for key in ("short", "usual", "gone"):
        post_aged(site, key, 29, 31, 729, 731, 1001)
    await asyncio.sleep(FIRST_ROUND + 1)
    assert await ages(site, "short") == [29]
    assert await ages(site, "usual") == [29, 31, 729]
    assert await ages(site, "gone") == [29, 31, 729, 731]
    await asyncio.sleep(DAY)
    assert await ages(site, "short") == []


async def test_with_no_line_left_the_default_holds(clock, start):
    site = await start()
    post_aged(site, "gone", 729, 731)
    await asyncio.sleep(FIRST_ROUND + 1)
    assert await ages(site, "gone") == [729]


@pytest.mark.parametrize("error", [-T0, 7000 * DAY], ids=["1970", "far ahead"])
async def test_a_restart_with_a_wrong_clock_wipes_nothing(clock, start, tmp_path, error):
    before = await opened(tmp_path / "powerhouse" / "journal.db")
    before.save_state(upkeep.CLOCK_STATE, {"time": T0})
    await before.close()
    clock.error = error
    site = await start()
    post_aged(site, "north", 1, 720, 731)
    await asyncio.sleep(FIRST_ROUND + DAY + 1)
    assert await ages(site, "north") == [1, 720]


async def test_nothing_goes_until_the_clock_has_been_set(clock, start):
    clock.error = -T0
    site = await start()
    post_aged(site, "north", 1, 800)
    await asyncio.sleep(FIRST_ROUND + HOUR)
    assert await ages(site, "north") == [1, 800]
    clock.error = 0
    await asyncio.sleep(DAY)
    assert await ages(site, "north") == [1]


async def test_a_first_setting_of_the_clock_that_is_wrong_wipes_nothing(clock, start, tmp_path):
    before = await opened(tmp_path / "powerhouse" / "journal.db")
    await before.write(entry(T0 - DAY, "north"))
    await before.close()
    clock.error = 7000 * DAY
    site = await start()
    await asyncio.sleep(FIRST_ROUND + 1)
    assert await ages(site, "north") == [1]


async def test_a_round_that_fails_is_made_up_the_next_day(clock, start, caplog):
    site = await start()
    post_aged(site, "north", 800)
    await site.journal.flush()
    await asyncio.sleep(FIRST_ROUND - 1)
    with locked(site.journal.path):
        await asyncio.sleep(2)
    assert "put off" in caplog.text
    await asyncio.sleep(DAY)
    assert await ages(site, "north") == []
