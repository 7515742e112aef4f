"""A stop whose entity is missing, which Home Assistant skips without an error."""

import asyncio
from asyncio import sleep

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.origins.stops import STOPS, WAIT
from tests.rig import DZZB5, PTQ, only

from .support import automations, call, outcomes, step, user_of


async def alarms(rig):
    return [(each.device_id, each.code) for each in await get_hub(rig.hass).journal.alarms()]


async def in_service(rig):
    await rig.add_line(only(DZZB5))
    await rig.command(DZZB5, "in_service", True)


async def unload(rig):
    assert await rig.hass.config_entries.async_unload(rig.entry.entry_id)


async def load(rig):
    await sleep(2)
    assert await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    await sleep(2 * WAIT)


def test_every_stop_is_watched():
    stops = {model.stop.key for model in MODELS.values() if model.stop}
    assert stops == {key for _, key in STOPS}


@pytest.mark.parametrize("way", ["entity", "device", "all", "generic", "group"])
async def test_it_is_given_when_the_line_is_back(rig, hass, way):
    await in_service(rig)
    entity_id, device_id = rig.entity_id(DZZB5, "in_service"), rig.device_id(DZZB5)
    assert await async_setup_component(hass, "homeassistant", {})
    options = {"group_type": "switch", "entities": [entity_id], "all": False}
    helper = MockConfigEntry(domain="group", title="Units", options=options)
    helper.add_to_hass(hass)
    assert await hass.config_entries.async_setup(helper.entry_id)
    action, target = {
        "entity": ("switch.turn_off", {"entity_id": entity_id}),
        "device": ("switch.turn_off", {"device_id": device_id}),
        "all": ("switch.turn_off", {"entity_id": "all"}),
        "generic": ("homeassistant.turn_off", {"device_id": device_id}),
        "group": ("switch.turn_off", {"entity_id": "switch.units"}),
    }[way]
    await unload(rig)

    await call(rig, action, **target)
    await load(rig)

    assert not rig.simulated(DZZB5).in_service
    assert (await outcomes(rig))[1:] == [("Admin", "done")]
    assert not await alarms(rig)


async def test_many_aborts_are_given_once(rig):
    await rig.add_line(only(PTQ))
    await rig.command(PTQ, "start")
    await unload(rig)
    tasks = asyncio.all_tasks()

    for _ in range(200):
        await rig.set(PTQ, "abort")
    await sleep(0.1)
    assert len(asyncio.all_tasks() - tasks) == 1
    await load(rig)

    assert rig.state(PTQ, "synchronizing") == "off"
    assert [cause for _, cause in await outcomes(rig)].count("done") == 2
    assert not await alarms(rig)


@pytest.mark.parametrize("lost", ["line disabled", "entity disabled", "device silent"])
async def test_an_alarm_says_that_it_was_not_given(rig, hass, lost):
    await rig.add_line(only(PTQ))
    key, device_id = rig.device(PTQ).id, rig.device_id(PTQ)
    if lost == "line disabled":
        await hass.config_entries.async_set_disabled_by(
            rig.entry.entry_id, ConfigEntryDisabler.USER
        )
    elif lost == "entity disabled":
        disabled = er.RegistryEntryDisabler.USER
        er.async_get(hass).async_update_entity(rig.entity_id(PTQ, "abort"), disabled_by=disabled)
        await sleep(1)
    else:
        rig.simulated(PTQ).powered = False
        await unload(rig)

    await hass.services.async_call("button", "press", {"device_id": device_id})
    if lost == "device silent":
        await load(rig)
    else:
        await sleep(WAIT - 1)
        assert not await alarms(rig)
        await sleep(2)

    assert await alarms(rig) == [(key, "stop_unconfirmed")]


@pytest.mark.parametrize("is_operator", [True, False])
async def test_it_stays_pending_for_a_line_that_is_long_away(rig, is_operator):
    await rig.add_line(only(DZZB5))
    rig.simulated(DZZB5).in_service = True
    user = None if is_operator else await rig.user("Other", "system-users")
    await unload(rig)

    await rig.set(DZZB5, "in_service", False, user=user)
    await sleep(3 * WAIT)
    assert len(await alarms(rig)) == is_operator
    await load(rig)

    assert rig.simulated(DZZB5).in_service is not is_operator


async def test_it_has_the_rights_of_its_caller(rig, hass):
    await in_service(rig)
    other, visitor = await rig.user("Other", "system-users"), user_of(hass, "automation")
    await automations(hass, stop=step(rig, "switch.turn_off", DZZB5, "in_service"))
    await unload(rig)

    with pytest.raises(Unauthorized):
        await rig.set(DZZB5, "in_service", False, user=visitor)
    await call(rig, "automation.trigger", visitor, entity_id="automation.stop")
    await rig.set(DZZB5, "in_service", True)
    await sleep(WAIT + 1)
    await rig.set(DZZB5, "in_service", False, user=other)
    await load(rig)

    assert rig.simulated(DZZB5).in_service
    assert (await outcomes(rig))[1:] == [("Other", "not_an_operator")]
    assert not await alarms(rig)


async def test_a_caller_who_is_refused_does_not_displace_another(rig):
    await in_service(rig)
    other = await rig.user("Other", "system-users")
    await unload(rig)

    for user in (other, rig.admin, other):
        await rig.set(DZZB5, "in_service", False, user=user)
    await load(rig)

    assert not rig.simulated(DZZB5).in_service


async def test_a_device_that_is_only_monitored_raises_no_alarm(rig):
    await rig.add_line(only(DZZB5), data={DZZB5: {"access": "monitor"}})
    await unload(rig)

    await call(rig, "switch.turn_off", entity_id="all")
    await sleep(WAIT + 1)

    assert not await alarms(rig)
