"""Event entities, and the triggers and conditions on top of them."""

import json
from asyncio import sleep
from pathlib import Path

import probatio
import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.core import callback
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import condition, trigger
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components import powerhouse
from custom_components.powerhouse.condition import CONDITIONS
from custom_components.powerhouse.devices.command import Outcome
from custom_components.powerhouse.station.records import EVENT_TYPES
from custom_components.powerhouse.trigger import TRIGGERS
from tests.rig import DZZB5, SPEED, SPEED_2, Y702, only

ROOT = Path(powerhouse.__file__).parent


async def listen(rig, name, device, **options):
    """Attach a trigger, and return the attributes of the events that fire it."""
    heard = []
    config = {"trigger": f"powerhouse.{name}", "target": {"device_id": rig.device_id(device)}}
    configs = await trigger.async_validate_trigger_config(
        rig.hass, cv.TRIGGER_SCHEMA([config | {"options": options}])
    )

    @callback
    def fired(variables, _context=None):
        heard.append(variables["trigger"]["to_state"].attributes)

    detach = await trigger.async_initialize_triggers(
        rig.hass, configs, fired, "test", "test", print
    )
    rig.hass.data.setdefault("detach", []).append(detach)
    return heard


async def holds(rig, name, *devices, target=None, **options):
    config = {
        "condition": f"powerhouse.{name}",
        "target": target or {"device_id": [rig.device_id(each) for each in devices]},
        "options": options,
    }
    config = await condition.async_validate_condition_config(rig.hass, config)
    checker = await condition.async_from_config(rig.hass, config)
    try:
        return checker.async_check()
    finally:
        checker.async_unload()


async def test_triggers_choose_among_a_devices_events(rig):
    await rig.add_line(only(Y702))
    every = await listen(rig, "transferred", Y702)
    to_standby = await listen(rig, "transferred", Y702, to="standby")
    returns = await listen(rig, "transferred", Y702, cause=["return", "local"])
    lost = await listen(rig, "normal_lost", Y702)
    rig.station.run("grid_outage")
    await sleep(45)
    assert [each["to"] for each in every] == ["standby", "normal"]
    assert (to_standby, returns) == (every[:1], every[1:])
    assert [each["in_use"] for each in lost] == [True]


async def test_a_failed_command_is_no_failed_transfer(rig):
    await rig.add_line(only(Y702))
    failed = await listen(rig, "transfer_failed", Y702)
    rig.wire.faults.refuse_writes = True
    with pytest.raises(Exception, match="rejected"):
        await rig.command(Y702, "automatic", False)
    await sleep(1)
    state = rig.hass.states.get(rig.entity_id(Y702, "command"))
    assert (state.attributes["event_type"], state.attributes["command"]) == ("failed", "automatic")
    assert failed == []


async def test_open_both_is_told_at_once_as_our_command(rig):
    await rig.add_line(only(Y702))
    moves = await listen(rig, "transferred", Y702)
    waiting = await listen(rig, "transferred", Y702, ignore_blips=5)
    await rig.command(Y702, "automatic", False)
    await rig.command(Y702, "open_both")
    await sleep(0.5)
    assert [(each["to"], each["cause"]) for each in moves] == [("none", "command")]
    rig.hass.data["detach"][-1]()
    await sleep(6)
    assert waiting == []


async def test_a_lost_link_and_a_reload_fire_nothing(rig):
    await rig.add_line(only(Y702))
    rig.plant.service.normal.failed = True
    await sleep(12)
    heard, stamp = await listen(rig, "transferred", Y702), rig.state(Y702, "transfer")
    rig.station.run("pull_cable")
    await rig.until(Y702, "connected", "off")
    assert rig.state(Y702, "transfer") == stamp
    await sleep(20)
    await rig.reload()
    assert (heard, rig.state(Y702, "transfer")) == ([], stamp)


async def test_a_relay_trigger_is_for_its_relays_and_its_device(rig):
    await rig.add_line(only(SPEED, SPEED_2))
    own = await listen(rig, "relay_picked_up", SPEED, relay=[6, "7"])
    other = await listen(rig, "overspeed", SPEED_2)
    rig.plant.unit_1.pin(frequency=76)
    await sleep(3)
    assert ([each["relay"] for each in own], other) == ([6, 7], [])
    with pytest.raises(probatio.Invalid, match="relay"):
        await listen(rig, "relay_picked_up", SPEED, relay=9)


async def test_conditions(rig):
    await rig.add_line()
    devices = (Y702, SPEED, DZZB5)

    async def holding():
        return {name for name in CONDITIONS if await holds(rig, name, *devices)}

    assert await holding() == {
        *("is_on_normal", "is_automatic", "is_normal_healthy", "is_running", "is_at_rated_speed")
    }
    rig.simulated(DZZB5).in_service = rig.plant.service.normal.failed = True
    rig.plant.unit_1.stand_still()
    rig.plant.grid.supplied = False
    await rig.set(Y702, "lockout", True)
    await sleep(15)
    assert await holding() == {
        *("is_on_standby", "is_automatic", "is_standby_healthy", "is_stopped"),
        *("is_no_voltage_ready", "is_locked_out"),
    }


async def test_a_silent_device_passes_no_condition(rig):
    await rig.add_line(only(SPEED, SPEED_2))
    assert await holds(rig, "is_running", SPEED, SPEED_2, behavior="all")
    rig.simulated(SPEED).powered = False
    await rig.until(SPEED, "connected", "off")
    assert not await holds(rig, "is_running", SPEED, SPEED_2, behavior="all")
    assert not await holds(rig, "is_stopped", SPEED, behavior="all")


async def test_a_condition_with_nothing_to_look_at_is_false(rig, hass):
    await rig.add_line(only(SPEED, Y702))
    ways = [{"behavior": b, **held} for b in ("any", "all") for held in ({}, {"for": "0:00:01"})]

    async def holding(target):
        return {n for n in CONDITIONS for way in ways if await holds(rig, n, target=target, **way)}

    assert not await holding({"entity_id": rig.entity_id(SPEED, "frequency")})
    assert not await holding({"entity_id": "sensor.removed"})
    assert not await holding({"area_id": ar.async_get(hass).async_create("Empty").id})
    devices = {"device_id": [rig.device_id(SPEED), rig.device_id(Y702)]}
    assert "is_running" in await holding(devices)
    await hass.config_entries.async_set_disabled_by(rig.entry.entry_id, ConfigEntryDisabler.USER)
    assert not await holding(devices)


@pytest.mark.parametrize("lost", ["disabled", "not loaded", "removed"])
async def test_all_is_false_if_one_device_cannot_be_looked_at(rig, hass, lost):
    await rig.add_line(only(SPEED, SPEED_2, Y702))
    # The transfer switch has no speed, and does not count.
    devices = [rig.device_id(each) for each in (SPEED, SPEED_2, Y702)]
    speeds = [rig.entity_id(each, "speed_percent") for each in (SPEED, SPEED_2)]
    targets = [{"device_id": devices}, {"entity_id": speeds}]
    if lost != "removed":
        targets.append({"area_id": (area := ar.async_get(hass).async_create("Hall").id)})
        for each in devices:
            dr.async_get(hass).async_update_device(each, area_id=area)
    for target in targets:
        assert await holds(rig, "is_running", target=target, behavior="all")

    if lost == "disabled":
        er.async_get(hass).async_update_entity(speeds[0], disabled_by=er.RegistryEntryDisabler.USER)
        await sleep(1)
    elif lost == "not loaded":
        hass.states.async_remove(speeds[0])
    else:
        hass.config_entries.async_remove_subentry(rig.entry, rig.device(SPEED).id)
        await sleep(5)

    for target in targets:
        assert not await holds(rig, "is_running", target=target, behavior="all")
        assert await holds(rig, "is_running", target=target, behavior="any")


def test_every_event_has_one_trigger():
    events = [(k, t) for types in EVENT_TYPES.values() for k, names in types.items() for t in names]
    events += [("command", outcome) for outcome in Outcome]
    triggered = [(each.key, name) for each in TRIGGERS.values() for name in each.event_types]
    assert sorted(triggered) == sorted(events)


@pytest.mark.parametrize(
    ("kind", "helper", "ours"),
    [("triggers", trigger, TRIGGERS), ("conditions", condition, CONDITIONS)],
)
async def test_the_editor_can_show_each(rig, kind, helper, ours):
    await rig.add_line(only(Y702), settle=0)
    await rig.hass.async_block_till_done()
    described = await helper.async_get_all_descriptions(rig.hass)
    icons = json.loads((ROOT / "icons.json").read_text())[kind]
    for language in ("en", "zh-Hans"):
        strings = json.loads((ROOT / f"translations/{language}.json").read_text())[kind]
        assert set(strings) == set(icons) == set(ours)
        for name, text in strings.items():
            description = described[f"powerhouse.{name}"]
            assert description["target"]
            assert set(description["fields"]) == set(text.get("fields", ()))
