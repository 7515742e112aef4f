"""A wrong clock and a full disk, as a user of Home Assistant sees them."""

from asyncio import sleep
from datetime import datetime

import pytest
from homeassistant.exceptions import HomeAssistantError

from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.lockouts import UNSAVED, async_load_lockouts
from custom_components.powerhouse.recording.note_alarms import seconds_left
from tests.rig import Y702, only
from tests.station.journal.support import no_file_may_grow_past
from tests.wall_clock import WEEK


def near(value):
    """The wall clock runs at the real pace, which a busy machine sets."""
    return pytest.approx(value, abs=600)


async def test_the_clock_is_set_during_an_outage(rig, wall):
    for error, reloads in ((-WEEK, False), (WEEK, True)):
        wall.error = error
        if not rig.stations:
            await rig.add_line(only(Y702))
        rig.plant.service.normal.failed = True
        await sleep(20)
        wall.error = 0
        await (rig.reload(2) if reloads else sleep(2))
        since = datetime.fromisoformat(rig.state(Y702, "on_standby_since"))
        assert since.timestamp() == near(wall.true())
        rig.plant.service.normal.failed = False
        await sleep(60)

        outage = max(await rig.records("outage"), key=lambda each: each.id)
        assert outage.data["duration"] == pytest.approx(22, abs=0.3)
        assert outage.data["start"] == outage.time == near(wall.true())
        assert outage.data["clock_corrected"] == pytest.approx(-error, abs=1)
        records = await rig.records()
        assert {"trace", "alarm", "event"} < {each.kind for each in records}
        assert [each.time for each in records] == [near(wall.true())] * len(records)


async def test_an_outage_across_a_reboot_has_no_duration_and_keeps_its_start(rig, wall):
    await rig.add_line(only(Y702))
    rig.plant.service.normal.failed = True
    await sleep(20)
    since = rig.state(Y702, "on_standby_since")
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    wall.reboot(-WEEK)
    await rig.reload()
    rig.plant.service.normal.failed = False
    await sleep(2)
    wall.error = 0
    [outage] = await rig.records("outage")
    assert (outage.data["duration"], outage.data["across_boot"]) == (None, True)
    assert [outage.time, outage.data["start"], outage.data["end"]] == [near(wall.true())] * 3
    assert rig.state(Y702, "on_standby_since") == since


async def test_a_total_is_shown_only_once_a_restart_would_find_it(rig):
    await rig.add_line(only(Y702))
    with no_file_may_grow_past(0):
        rig.station.run("grid_outage")
        await sleep(70)
        assert get_hub(rig.hass).journal.problem
        await rig.reload()
        assert rig.state(Y702, "transfers") == "0"
    await rig.until(Y702, "transfers", "2", 10)
    found = [each.event for each in await rig.records("event") if "transfer" in each.event]
    assert found == ["transfer.to_standby", "transfer.to_normal"]


async def test_a_tag_follows_the_clock_and_outlasts_a_full_disk(rig, wall, tmp_path):
    wall.error = -WEEK
    await rig.add_line(only(Y702))
    journal, draft = get_hub(rig.hass).journal, tmp_path / "powerhouse" / "lockouts.draft"
    draft.mkdir()
    with pytest.raises(HomeAssistantError, match="could not be saved"):
        await rig.set(Y702, "lockout", True)
    wall.error = 0
    await sleep(1)
    since = rig.hass.states.get(rig.entity_id(Y702, "lockout")).attributes["tags"][0]["since"]
    assert datetime.fromisoformat(since).timestamp() == near(wall.true())

    device = rig.device(Y702)
    after_restart = await async_load_lockouts(rig.hass, journal, "unreadable", "restored")
    assert after_restart.tags(device.id) == device.tags
    draft.rmdir()
    await sleep(61)
    assert journal.lasting_state(UNSAVED) == {"tags": []}
    after_restart = await async_load_lockouts(rig.hass, journal, "unreadable", "restored")
    assert after_restart.tags(device.id) == device.tags


async def test_a_note_s_alarm_follows_the_clock_across_a_reboot(rig, wall):
    wall.error = -WEEK
    await rig.add_line(only(Y702))
    note = {"name": "a", "value": 1, "alarm_after": 86_400, "alarm_text": "Late"}
    await rig.hass.services.async_call(
        "powerhouse", "keep_note", {"device_id": rig.device_id(Y702), **note}, blocking=True
    )
    wall.error = 0
    await sleep(1)
    stored = get_hub(rig.hass).journal.lasting_state(f"notes/{rig.device(Y702).id}")["a"]["alarm"]
    for error in (0, -WEEK):
        wall.reboot(error)
        assert seconds_left(stored) == near(86_400)
