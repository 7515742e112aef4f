"""The transfer test, when the wall clock is wrong or is set."""

import time
from asyncio import sleep
from datetime import datetime, timedelta

import pytest
from homeassistant.helpers import event
from homeassistant.util import dt as dt_util

from custom_components.powerhouse.station.journal import Entry
from tests.blueprints.conftest import blueprint  # noqa: F401
from tests.blueprints.test_transfer_test import PERMIT, half_way, standing, switch  # noqa: F401
from tests.rig import Y702
from tests.station.journal.support import opened
from tests.wall_clock import WEEK

# ruff: noqa: F811


@pytest.fixture(autouse=True)
def home_assistant_reads_the_same_clock(wall, monkeypatch):
    def now(zone=None):
        return datetime.fromtimestamp(time.time(), zone or dt_util.get_default_time_zone())

    monkeypatch.setattr(dt_util, "now", now)
    monkeypatch.setattr(dt_util, "utcnow", lambda: now(dt_util.UTC))
    monkeypatch.setattr(event, "time_tracker_utcnow", dt_util.utcnow)
    monkeypatch.setattr(event, "time_tracker_timestamp", time.time)


@pytest.fixture
async def record_from_next_week(tmp_path):
    journal = await opened(tmp_path / "powerhouse/journal.db")
    await journal.write(Entry(time.time() + WEEK, "TRANSFERSWITCH", "", "event", "supply.x"))
    await journal.close()


async def reach_the_start_time(blueprint, wall, step=0):
    """The wall clock does not run with the virtual one, so it is moved there too."""
    soon = dt_util.now() + timedelta(seconds=10)
    await blueprint.edit(start_time=f"{soon:%H:%M:%S}", monthly=False)
    wall.error += 11 + step
    await sleep(12)


async def test_a_step_forwards_starts_no_test(blueprint, switch, wall):
    await reach_the_start_time(blueprint, wall, step=WEEK + 5 * 3600)
    assert not blueprint.running
    assert not blueprint.messages
    await reach_the_start_time(blueprint, wall)
    assert blueprint.running


async def test_a_clock_behind_the_records_starts_no_test_until_it_is_set(
    record_from_next_week, blueprint, switch, wall
):
    await reach_the_start_time(blueprint, wall)
    assert "Check the clock" in blueprint.messages[0]
    assert standing(switch) == ("automatic", "normal", False)
    assert not switch.commands
    wall.error += 3600
    await reach_the_start_time(blueprint, wall)
    assert blueprint.running


async def test_a_step_forwards_does_not_keep_the_load_on_standby(rig, blueprint, switch, wall):
    await half_way(rig, blueprint)
    wall.error = WEEK
    await blueprint.restart()
    await sleep(25)
    assert standing(switch) == ("automatic", "normal", False)


@pytest.mark.parametrize("reboots", [False, True], ids=["step_back", "reboot"])
async def test_a_switch_that_was_left_long_ago_is_not_moved(rig, blueprint, switch, wall, reboots):
    await half_way(rig, blueprint)
    await blueprint.turn_off()
    if reboots:
        wall.reboot(7200)
    else:
        wall.error = -WEEK
        await rig.hass.config_entries.async_unload(rig.entry.entry_id)
        rig.hass.loop.time.__self__.now += 7200
    await blueprint.restart()
    await sleep(10)
    assert standing(switch)[:2] == ("manual", "standby")
    assert "taken over" in blueprint.messages[0]
    assert rig.state(Y702, "source") == "standby"


async def test_every_form_of_start_time_starts_a_test(rig, blueprint, switch, wall):
    def helper(at):
        parts = {"hour": at.hour, "minute": at.minute, "second": at.second}
        attributes = {"has_date": False, "has_time": True, **parts}
        rig.hass.states.async_set("input_datetime.start", f"{at:%H:%M:%S}", attributes)
        return "input_datetime.start"

    def sensor(at):
        later = dt_util.as_utc(at + timedelta(hours=1)).isoformat()
        rig.hass.states.async_set("sensor.start", later, {"device_class": "timestamp"})
        return {"entity_id": "sensor.start", "offset": "-01:00"}

    def several(at):
        return ["sensor.missing", f"{at - timedelta(hours=1):%H:%M}", f"{at:%H:%M:%S}"]

    # So that each test is skipped at once.
    rig.hass.states.async_set(PERMIT, "off")
    for form in (helper, sensor, several):
        for step, count in ((0, 1), (WEEK + 5 * 3600, 0)):
            before = len(blueprint.messages)
            soon = dt_util.now() + timedelta(seconds=3)
            await blueprint.edit(start_time=form(soon), monthly=False)
            wall.error += 4 + step
            await sleep(5)
            assert len(blueprint.messages) - before == count, (form.__name__, step)
