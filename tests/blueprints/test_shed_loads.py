"""Shedding loads on standby, and restoring them in steps."""

from asyncio import sleep

import pytest
from homeassistant.setup import async_setup_component

from tests.commands.support import call
from tests.rig import Y702, only

from .conftest import ENTITY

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


async def test_an_automation_that_is_turned_off_says_what_is_left_off(rig, blueprint, loads):
    await supply(rig, "standby")
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await sleep(60)
    assert await blueprint.alarms() == []
    await blueprint.turn_off()
    await sleep(35)
    assert await blueprint.alarms() == [
        "Shed loads may still be off: input_boolean.heater, input_boolean.dryer"
    ]


async def test_an_edit_in_the_middle_of_shedding_sheds_the_rest(rig, blueprint, loads):
    async def slow(_):
        await sleep(5)

    rig.hass.services.async_register("switch", "turn_off", slow)
    rig.hass.states.async_set("switch.slow", "on")
    await blueprint.edit(loads=["switch.slow", "input_boolean.dryer"])
    await supply(rig, "standby")
    assert "dryer" in loads()
    await blueprint.edit(loads=["input_boolean.dryer"])
    assert "dryer" not in loads()


async def test_an_outage_that_begins_unseen_during_the_steps(rig, blueprint, loads):
    await supply(rig, "standby")
    await supply(rig, "normal")
    await sleep(10)
    assert loads() == ["heater"]
    await blueprint.turn_off()
    await supply(rig, "standby")
    await blueprint.call("turn_on")
    assert loads() == []


async def test_a_note_of_release_0_1_0_brings_back_a_load_that_left_the_list(blueprint, loads):
    await blueprint.keep_note(Y702, ["input_boolean.crane"])
    await blueprint.edit(loads=["input_boolean.heater"], restore_after=0)
    assert "crane" in loads()


async def test_run_actions_by_a_guest_does_not_end_the_work(rig, blueprint, loads):
    guest = await rig.user("Guest", "system-users")
    await supply(rig, "standby")
    await call(rig, "automation.trigger", guest, entity_id=ENTITY)
    await supply(rig, "normal")
    await call(rig, "automation.trigger", guest, entity_id=ENTITY)
    await sleep(21)
    assert loads() == ["heater", "dryer"]
    assert blueprint.running
    assert await blueprint.alarms() == []


async def test_nor_does_it_begin_any(rig, blueprint, loads):
    await supply(rig, "standby")
    await blueprint.keep_note(Y702, None)
    await call(rig, "input_boolean.turn_on", entity_id="input_boolean.crane")
    await call(rig, "automation.trigger", await rig.user("Guest", "system-users"), entity_id=ENTITY)
    await sleep(1)
    assert loads() == ["crane"]
