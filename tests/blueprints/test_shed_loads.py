"""Shedding loads on standby, and restoring them in steps."""

from asyncio import sleep

import pytest
from homeassistant.setup import async_setup_component

from tests.rig import Y702, only

LOADS = {"heater": True, "crane": False, "dryer": True}


@pytest.fixture
async def loads(rig, blueprint):
    """Return what tells the loads that are on."""
    await rig.add_line(only(Y702))
    config = {name: {"initial": on} for name, on in LOADS.items()}
    assert await async_setup_component(rig.hass, "input_boolean", {"input_boolean": config})
    await blueprint.use(
        "shed_loads",
        transfer_switch=rig.device_id(Y702),
        loads=[f"input_boolean.{name}" for name in LOADS],
        restore_after=10,
    )
    return lambda: [
        name for name in LOADS if rig.hass.states.is_state(f"input_boolean.{name}", "on")
    ]


async def supply(rig, source):
    rig.plant.service.normal.failed = source == "standby"
    await rig.until(Y702, "source", source)
    await sleep(1)


async def test_only_what_was_on_comes_back_and_in_steps(rig, loads):
    await supply(rig, "standby")
    assert loads() == []
    await supply(rig, "normal")
    for expected in ([], ["heater"], ["heater", "dryer"], ["heater", "dryer"]):
        assert loads() == expected
        await sleep(10)


async def test_a_second_outage_during_the_steps(rig, loads):
    await supply(rig, "standby")
    await supply(rig, "normal")
    await sleep(10)
    await supply(rig, "standby")
    await sleep(30)
    assert loads() == []
    await supply(rig, "normal")
    await sleep(30)
    assert loads() == ["heater", "dryer"]


async def test_a_restart_forgets_no_load(rig, blueprint, loads):
    await supply(rig, "standby")
    await blueprint.restart(lambda: setattr(rig.plant.service.normal, "failed", False), 15)
    await sleep(30)
    assert loads() == ["heater", "dryer"]


async def test_a_restart_leaves_on_what_a_person_turned_back_on(rig, blueprint, loads):
    await supply(rig, "standby")
    await rig.hass.services.async_call(
        "input_boolean", "turn_on", {"entity_id": "input_boolean.dryer"}
    )
    await blueprint.restart()
    await sleep(10)
    assert loads() == ["dryer"]


async def test_a_transfer_that_was_not_observed_sheds_too(rig, loads):
    rig.station.run("pull_cable")
    rig.plant.service.normal.failed = True
    await sleep(25)
    assert loads() == []


async def test_a_load_that_does_not_come_back_is_an_alarm(rig, blueprint, loads):
    await supply(rig, "standby")
    await rig.hass.data["entity_components"]["input_boolean"].async_remove_entity(
        "input_boolean.heater"
    )
    await supply(rig, "normal")
    await sleep(120)
    assert loads() == ["dryer"]
    assert await blueprint.alarms() == ["A shed load did not come back on: input_boolean.heater"]
