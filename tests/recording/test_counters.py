"""Counter sensors."""

import sqlite3
from asyncio import sleep
from contextlib import closing

import pytest
from homeassistant.const import EVENT_HOMEASSISTANT_STOP, EVENT_STATE_CHANGED
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.powerhouse.station.journal import Journal
from tests.rig import SPEED, Y702, only


async def test_transfers_and_time_on_standby_outlast_a_reload(rig):
    await rig.add_line(only(Y702))
    assert (rig.state(Y702, "transfers"), rig.state(Y702, "on_standby_since")) == ("0", "unknown")
    rig.plant.service.normal.failed = True
    await rig.until(Y702, "transfers", "1")
    since = rig.state(Y702, "on_standby_since")
    await sleep(36)
    await rig.reload()
    assert rig.state(Y702, "on_standby_since") == since != "unknown"
    rig.plant.service.normal.failed = False
    await rig.until(Y702, "transfers", "2")
    assert 3600 * float(rig.state(Y702, "standby_time")) == pytest.approx(45, abs=1.5)
    assert rig.state(Y702, "on_standby_since") == "unknown"


async def test_run_hours_write_a_row_every_five_minutes(rig):
    await rig.add_line(only(SPEED))
    changes = async_capture_events(rig.hass, EVENT_STATE_CHANGED)
    await sleep(620)
    entity_id = rig.entity_id(SPEED, "run_hours")
    rows = [each.data["new_state"] for each in changes if each.data["entity_id"] == entity_id]
    assert [float(each.state) for each in rows] == pytest.approx([1 / 12, 2 / 12], abs=0.001)
    assert rows[0].attributes["state_class"] == "total_increasing"


async def test_a_shutdown_saves_the_unfinished_trace(rig):
    await rig.add_line(only(Y702))
    rig.plant.service.normal.failed = True
    await rig.until(Y702, "transfers", "1")
    rig.hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    await sleep(1)
    [trace] = await rig.records("trace")
    assert trace.data["short"]


async def test_a_journal_that_cannot_be_read_yet_resets_no_counter(rig, tmp_path):
    journal = Journal(tmp_path / "powerhouse/journal.db")
    await journal.open()
    journal.save_state("records/TRANSFERSWITCH", {"totals": {"transfers": 40}})
    await journal.close()
    with closing(sqlite3.connect(journal.path, isolation_level=None)) as other_program:
        other_program.execute("PRAGMA locking_mode = EXCLUSIVE")
        other_program.execute("BEGIN EXCLUSIVE")
        await rig.add_line(only(Y702))
        rig.plant.service.move("standby", rig.hass.loop.time())
        await sleep(0.5)
        assert rig.state(Y702, "transfers") == "unavailable"
        rig.simulated(Y702).automatic = False
    await rig.until(Y702, "transfers", "41")
