"""Lockouts and open commands through Home Assistant's changes of configuration."""

from asyncio import sleep

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.exceptions import HomeAssistantError
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.hub import get_hub
from tests.rig import DZZB5, PTQ, Y702, only, subentry

from .support import call
from .test_callers import refusal


def tags(rig, name):
    attributes = rig.hass.states.get(rig.entity_id(name, "lockout")).attributes
    return [(tag["by"], tag["reason"]) for tag in attributes.get("tags", ())]


async def active_alarms(rig):
    return sorted(a.code for a in await get_hub(rig.hass).journal.alarms() if a.cleared is None)


async def test_two_people_hold_a_lockout_and_an_admin_must_name_the_one_to_lift(rig):
    first, second = [await rig.user(name, "system-users") for name in ("First", "Second")]
    await rig.add_line(only(Y702), data={Y702: {"access": "monitor"}})
    device = {"device_id": rig.device_id(Y702)}

    await call(rig, "powerhouse.lock_out", first, reason="Cable", **device)
    for user in (second, first):
        await rig.set(Y702, "lockout", True, user=user)
    assert tags(rig, Y702) == [("First", "Cable"), ("Second", "No reason given")]

    await rig.set(Y702, "lockout", False, user=first)
    assert await refusal(rig.set(Y702, "lockout", False)) == "not_your_tag"
    lift = call(rig, "powerhouse.lift_lockout", first, owner="Second", **device)
    assert await refusal(lift) == "not_your_tag"
    assert rig.state(Y702, "lockout") == "on"
    await call(rig, "powerhouse.lift_lockout", owner="Second", **device)
    assert rig.state(Y702, "lockout") == "off"


@pytest.mark.parametrize("way", ["switch", "action"])
async def test_a_device_is_locked_out_while_its_line_is_disabled(rig, hass, way):
    await rig.add_line(only(Y702))
    device_id, disable = rig.device_id(Y702), hass.config_entries.async_set_disabled_by
    await disable(rig.entry.entry_id, ConfigEntryDisabler.USER)

    for _ in range(2):
        if way == "switch":
            await rig.set(Y702, "lockout", True)
        else:
            await call(rig, "powerhouse.lock_out", device_id=device_id, reason="No reason given")
    await sleep(1)
    await disable(rig.entry.entry_id, None)
    await sleep(4)

    assert tags(rig, Y702) == [("Admin", "No reason given")]
    assert len(await rig.records("command")) == 1


async def test_a_lockout_outlasts_its_whole_line(rig, hass):
    await rig.add_line(only(Y702, PTQ))
    await rig.set(Y702, "lockout", True)
    await hass.config_entries.async_remove(rig.entry.entry_id)

    again = [subentry(each) | {"subentry_id": each.model.upper()} for each in only(Y702, PTQ)]
    rig.entry = MockConfigEntry(domain="powerhouse", data=rig.entry.data, subentries_data=again)
    rig.entry.add_to_hass(hass)
    assert await hass.config_entries.async_setup(rig.entry.entry_id)

    assert (tags(rig, "y702"), tags(rig, "ptq2000c")) == ([("Admin", "No reason given")], [])


@pytest.mark.parametrize("change", ["name", "address", "address unseen", "delete", "disable"])
async def test_a_start_is_stopped_before_its_device_goes_out_of_reach(rig, hass, change):
    await rig.add_line(only(PTQ))
    rig.simulated(PTQ).settings.needs_approval = True
    await rig.command(PTQ, "start")
    entries, device = hass.config_entries, next(iter(rig.entry.subentries.values()))
    rig.wire.faults.cable_pulled = change == "address unseen"

    if change == "name":
        entries.async_update_subentry(rig.entry, device, title="Unit 2")
    elif change == "delete":
        entries.async_remove_subentry(rig.entry, device.subentry_id)
    elif change == "disable":
        await entries.async_set_disabled_by(rig.entry.entry_id, ConfigEntryDisabler.USER)
    else:
        entries.async_update_subentry(rig.entry, device, data={**device.data, "address": 7})
    await sleep(40)

    assert rig.simulated(PTQ).running is (change in {"name", "address unseen"})
    told = ["command_unwatched", "stop_unconfirmed"] if change == "address unseen" else []
    assert await active_alarms(rig) == told


async def test_a_silent_synchronizer_can_be_turned_off_and_confirmed(rig):
    await rig.add_line(only(DZZB5))
    rig.simulated(DZZB5).powered = False
    await rig.until(DZZB5, "in_service", "unknown")

    with pytest.raises(HomeAssistantError, match="still in service"):
        await rig.set(DZZB5, "in_service", False)

    assert await active_alarms(rig) == ["stop_unconfirmed"]
    await call(rig, "powerhouse.confirm_stopped", device_id=rig.device_id(DZZB5))
    assert await active_alarms(rig) == []


async def test_a_power_angle_that_does_not_show_can_still_be_set(rig):
    await rig.add_line(only(PTQ))
    device = rig.simulated(PTQ)
    device.selected = 1
    device.pin(host_power_angle=None)
    await sleep(5)
    with pytest.raises(HomeAssistantError):
        await rig.command(PTQ, "power_angle", 80)
    await rig.reload()
    assert rig.state(PTQ, "power_angle") == "unknown"

    await rig.command(PTQ, "power_angle", 30)

    assert [each.kind for each in device.commands] == ["power_angle"] * 2
