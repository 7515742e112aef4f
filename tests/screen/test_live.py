"""The device list and the live subscription."""

import asyncio

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from tests.rig import DZZB5, PTQ, SPEED, Y702, only

from .conftest import RefusedError


def shown(events):
    """Return the values that a card would hold after these events."""
    values = {}
    for event in events:
        if "device" in event:
            values = {}
        values |= event.get("reading", {}).get("values", {})
    return values


def guards(events):
    return next(event["guards"] for event in reversed(events) if "guards" in event)


async def test_the_list_has_what_the_strategy_needs(rig, hass, view):
    entry = await rig.add_line(only(PTQ, Y702), data={Y702: {"access": "monitor"}})
    dr.async_get(hass).async_update_device(rig.device_id(PTQ), name_by_user="<b>East</b>")
    er.async_get(hass).async_update_entity(rig.entity_id(PTQ, "slip"), new_entity_id="sensor.mine")
    listed = await (await view()).call("devices")

    (line,) = listed["lines"]
    ptq, switch = sorted(listed["devices"], key=lambda device: device["model"])
    assert line["entities"]["reply_rate"] == rig.entity_id(None, "reply_rate")
    assert (ptq["name"], ptq["role"], ptq["unit"]) == ("<b>East</b>", "synchronizer", "Unit 2")
    assert ptq["entities"]["slip"] == "sensor.mine"
    assert (switch["model"], switch["access"], switch["unit"]) == ("y702", "monitor", None)
    assert ptq["line"] == line["line"] == entry.entry_id

    await hass.config_entries.async_unload(entry.entry_id)
    assert await (await view()).call("devices") == listed


async def test_every_reading_arrives_with_its_age(rig, view):
    await rig.add_line(only(PTQ))
    events = await (await view()).watch(rig.device_id(PTQ))
    published = []
    rig.device(PTQ).subscribe(published.append)
    await asyncio.sleep(5)

    first, *later = (event for event in events if "reading" in event)
    assert first["device"]["model"] == "ptq2000c"
    assert "abort" in first["device"]["commands"]
    assert len(published) >= 10
    assert [event["reading"]["time"] for event in later] == [each.time for each in published]
    assert all(0 <= event["age"] < 1 for event in events)
    assert not any("lead_time" in event["reading"]["values"] for event in later)
    assert shown(events) == dict(rig.device(PTQ).reading.values)


async def test_a_silent_device_ages_and_the_heartbeat_goes_on(rig, view):
    await rig.add_line(only(Y702))
    events = await (await view()).watch(rig.device_id(Y702))
    rig.wire.faults.cable_pulled = True
    await rig.until(Y702, "connected", "off")
    assert set(shown(events).values()) == {None}
    events.clear()
    await asyncio.sleep(5)
    assert events == [{"age": None}] * 10


async def test_only_a_dzzb5_is_usually_off(rig, view):
    await rig.add_line(only(DZZB5, SPEED))
    viewer = await view()
    firsts = [(await viewer.watch(rig.device_id(name)))[0] for name in (DZZB5, SPEED)]
    assert [first["device"]["usually_off"] for first in firsts] == [True, False]


async def test_it_survives_a_reload(rig, view):
    await rig.add_line(only(Y702))
    events = await (await view()).watch(rig.device_id(Y702))
    await rig.reload()
    assert [bool(event["device"]) for event in events if "device" in event] == [True, False, True]
    assert shown(events)["source"] == "normal"


async def test_it_can_begin_while_the_line_is_down(rig, hass, view):
    entry = await rig.add_line(only(Y702))
    device_id = rig.device_id(Y702)
    await hass.config_entries.async_unload(entry.entry_id)
    events = await (await view()).watch(device_id)
    await asyncio.sleep(0.6)
    assert events == [{"device": None}, {"age": None}]
    await rig.reload()
    assert shown(events)["source"] == "normal"


async def test_nothing_is_sent_after_the_viewer_leaves(rig, view):
    await rig.add_line(only(Y702))
    viewer = await view()
    events = await viewer.watch(rig.device_id(Y702))
    viewer._connection.subscriptions.pop(viewer.last_id)()
    events.clear()
    await rig.set(Y702, "armed", True)
    await rig.reload()
    assert events == []


async def test_arming_lockout_and_commands_show_to_everyone(rig, view):
    await rig.add_line(only(Y702))
    mine = await (await view()).watch(rig.device_id(Y702))
    theirs = await (await view(await rig.user("Other"))).watch(rig.device_id(Y702))

    await rig.set(Y702, "armed", True)
    assert guards(mine)["arming"] == {
        "by": "Admin",
        "mine": True,
        "expires_in": pytest.approx(30, 0.01),
    }
    assert guards(theirs)["arming"]["mine"] is False

    await rig.set(Y702, "automatic", False)
    sent = [e["guards"]["command"] for e in theirs if e.get("guards", {}).get("command")]
    assert [each["outcome"] for each in sent] == [None, "confirmed"]
    assert (sent[0]["command"], sent[0]["value"], sent[0]["by"]) == ("automatic", False, "Admin")

    await rig.set(Y702, "lockout", True)
    assert guards(theirs)["lockout"]["by"] == "Admin"


async def test_a_limited_user_gets_only_the_entities_they_may_read(rig, view):
    await rig.add_line(only(PTQ, Y702))
    await rig.set(PTQ, "armed", True)
    slip = rig.entity_id(PTQ, "slip")
    viewer = await view(entities={slip: {"read": True}})
    events = await viewer.watch(rig.device_id(PTQ))
    await asyncio.sleep(2)

    assert list(shown(events)) == ["slip"]
    assert not any("phase_angle" in e["reading"]["fresh"] for e in events if "reading" in e)
    assert guards(events)["arming"] is None
    listed = await viewer.call("devices")
    assert [device["entities"] for device in listed["devices"]] == [{"slip": slip}]
    assert listed["lines"] == []
    with pytest.raises(RefusedError, match="unauthorized"):
        await viewer.watch(rig.device_id(Y702))


async def test_a_permission_that_is_taken_away_ends_the_readings(rig, hass, view):
    await rig.add_line(only(Y702))
    user = await rig.user("Guest", "system-read-only")
    events = await (await view(user)).watch(rig.device_id(Y702))
    assert shown(events)["source"] == "normal"
    await hass.auth.async_update_user(user, group_ids=[])
    await asyncio.sleep(2)
    assert shown(events) == {}


async def test_an_unknown_device_is_refused(rig, view):
    await rig.add_line(only(Y702), settle=0)
    with pytest.raises(RefusedError, match="not_found"):
        await (await view()).watch("nothing")
