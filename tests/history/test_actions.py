from datetime import datetime

import pytest
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError, Unauthorized
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockUser

from .support import T0, T0_LOCAL


async def test_records_by_period_device_and_kind(site):
    site.post("north", "outage", "normal_source", start=T0, end=None, duration=4.5)
    site.post("north", at=10)
    site.post("south", at=20)

    async def ids(**filters):
        return [record["id"] for record in await site.records(**filters)]

    assert await site.records(kind="outage") == [
        {
            "id": 1,
            "time": T0_LOCAL,
            "device_id": site.ids["north"],
            "device_key": "north",
            "device_name": "North",
            "kind": "outage",
            "event": "normal_source",
            "data": {"start": T0_LOCAL, "end": None, "duration": 4.5},
        }
    ]
    assert await ids() == await ids(device_id=[], kind=[], start="") == [3, 2, 1]
    assert await ids(device_id=site.ids["north"]) == [2, 1]
    assert await ids(event="unit.started") == [3, 2]
    assert await ids(start="2026-05-29 04:26:45", end=T0 + 20) == [2]
    assert await ids(end=datetime.fromisoformat("2026-05-28T20:26:45Z")) == [1]


async def test_an_automation_can_page_with_the_cursor(site, hass):
    for _ in range(3):
        site.post("north")
    get = {"action": "powerhouse.get_records", "response_variable": "page"}
    sequence = [
        get | {"data": {"limit": 2}},
        get | {"data": {"limit": 2, "cursor": "{{ page.cursor }}"}},
        {"stop": "", "response_variable": "page"},
    ]
    assert await async_setup_component(hass, "script", {"script": {"s": {"sequence": sequence}}})
    page = await hass.services.async_call("script", "s", blocking=True, return_response=True)
    assert ([record["id"] for record in page["records"]], page["cursor"]) == ([1], None)


async def test_a_trace_s_readings_only_when_asked_for(site):
    site.post("north", "trace", "close", series={"slip": [[0, 0.1]]})
    assert (await site.records())[0]["data"] == {}
    assert (await site.records(include_traces=True))[0]["data"] == {"series": {"slip": [[0, 0.1]]}}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"kind": "alarms"}, '"alarms" is not a kind'),
        ({"start": "yesterday"}, '"yesterday" is not a time'),
        ({"end": "nan"}, "not a time"),
        ({"start": 2, "end": 1}, "starts after it ends"),
        ({"limit": 1001}, "1 to 1000, not 1001"),
        ({"limit": 0}, "not 0"),
        ({"limit": 1.5}, "not 1.5"),
        ({"limit": "nan"}, "not nan"),
        ({"cursor": "next"}, "not a cursor"),
        ({"cursor": f"1/{2**63}"}, "not a cursor"),
        ({"device_id": "' OR 1 --"}, "not a Powerhouse"),
    ],
)
async def test_a_bad_request_is_explained(site, fields, message):
    with pytest.raises(ServiceValidationError, match=message):
        await site.records(**fields)


async def test_an_unreadable_journal_is_explained(site):
    await site.journal.close()
    site.journal.path.unlink()
    with pytest.raises(HomeAssistantError, match="The journal cannot be used"):
        await site.records()


async def test_a_user_reads_only_devices_whose_every_entity_they_may(site):
    for key in ("north", "south", "gone"):
        site.post(key)

    async def seen(user):
        return [record["device_key"] for record in await site.records(user)]

    northerner = site.user_of("north", read=True)
    assert await seen(northerner) == ["north"]
    assert await seen(site.user({"entity_ids": {"sensor.north_source": True}})) == []
    assert await seen(site.user({"all": {"read": True}})) == ["south", "north"]
    for device in (site.ids["south"], "south", "gone"):
        with pytest.raises(Unauthorized):
            await site.records(northerner, device_id=device)
    with pytest.raises(Unauthorized):
        await site.records(MockUser())


async def test_a_removed_device_s_records_stay_for_admins(site, hass, hass_admin_user):
    site.post("north")
    site.post("south")
    hass.config_entries.async_remove_subentry(site.line, "north")
    [record] = await site.records(hass_admin_user, device_id="north")
    assert (record["device_id"], record["device_name"]) == (None, "North")
    await hass.config_entries.async_remove(site.line.entry_id)
    assert len(await site.records(hass_admin_user)) == 2


async def test_an_automation_raises_an_alarm_and_a_person_acknowledges_it(site, hass):
    data = {"device_id": site.ids["north"], "text": " Left in manual "}
    automation = {
        "alias": "Transfer test",
        "triggers": {"trigger": "event", "event_type": "go"},
        "actions": {"action": "powerhouse.raise_alarm", "data": data},
    }
    assert await async_setup_component(hass, "automation", {"automation": automation})
    hass.bus.async_fire("go")
    await hass.async_block_till_done()
    [alarm] = await site.journal.alarms()
    assert (alarm.device_name, alarm.data["text"]) == ("North", "Left in manual")
    assert alarm.data["user"] == "Transfer test"

    for user in (site.user_of("north", read=True), site.user_of("south", control=True)):
        with pytest.raises(Unauthorized):
            await site.call("acknowledge_alarm", user, alarm_id=alarm.id)
        with pytest.raises(Unauthorized):
            await site.call("raise_alarm", user, **data)
    operator = site.user_of("north", read=True, control=True)
    await site.call("acknowledge_alarm", operator, alarm_id=float(alarm.id))
    assert await site.journal.alarms() == []
    [record] = await site.records(event="manual.acknowledged")
    assert (record["data"]["user"], record["data"]["user_id"]) == ("Day shift", operator.id)


async def test_acknowledging_all_of_one_device_s_alarms(site):
    for key, code in (("north", "overspeed"), ("north", "pt_break"), ("south", "overspeed")):
        site.journal.raise_alarm(key, key, code, T0, {})
    await site.call("acknowledge_alarm", device_id=site.ids["north"])
    by = [alarm.acknowledged_by for alarm in await site.journal.alarms()]
    assert by == [None, "Home Assistant", "Home Assistant"]


async def test_a_removed_device_s_alarms_go_once_acknowledged(site, hass):
    for key, code in (("north", "overspeed"), ("north", "pt_break"), ("south", "overspeed")):
        site.journal.raise_alarm(key, key, code, T0, {})
    for number in (1, 3):
        await site.call("acknowledge_alarm", alarm_id=number)
    hass.config_entries.async_remove_subentry(site.line, "north")
    await hass.async_block_till_done()
    assert [alarm.id for alarm in await site.journal.alarms()] == [3, 2]
    await site.call("acknowledge_alarm", alarm_id=2)
    assert [alarm.id for alarm in await site.journal.alarms()] == [3]


async def test_bad_alarm_requests_are_explained(site):
    north = site.ids["north"]
    for action, fields, message in (
        ("acknowledge_alarm", {}, "either an alarm number or a device"),
        ("acknowledge_alarm", {"alarm_id": 1, "device_id": north}, "either"),
        ("acknowledge_alarm", {"alarm_id": 9}, "Alarm 9 is not listed"),
        ("raise_alarm", {"device_id": "other", "text": "x"}, "not a Powerhouse"),
        ("raise_alarm", {"device_id": north, "text": " "}, "this one has 0"),
        ("raise_alarm", {"device_id": north, "text": "x" * 256}, "1 to 255"),
    ):
        with pytest.raises(ServiceValidationError, match=message):
            await site.call(action, **fields)
    assert await site.records() == []
