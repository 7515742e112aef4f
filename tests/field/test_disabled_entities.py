"""A user has disabled an entity that a blueprint needs."""

from asyncio import sleep

import pytest
from homeassistant.helpers import entity_registry as er

from tests.blueprints.conftest import blueprint  # noqa: F401
from tests.blueprints.test_transfer_test import standing, switch  # noqa: F401
from tests.rig import DZZB5, PTQ, SPEED, SPEED_2, Y702, only

from .test_renames import HEATER, helpers

# ruff: noqa: F811


async def leave_out(rig, name, key):
    """Disable an entity, and return the sentence that names it."""
    entity_id = rig.entity_id(name, key)
    er.async_get(rig.hass).async_update_entity(entity_id, disabled_by=er.RegistryEntryDisabler.USER)
    await sleep(0.5)
    return f"The automation needs the entity {entity_id}, which is disabled. Enable it first."


@pytest.mark.parametrize("key", ["standby_problem", "close_normal", "transfer", "source"])
async def test_no_transfer_test_begins(rig, blueprint, switch, key):
    named, before = await leave_out(rig, Y702, key), standing(switch)
    await blueprint.call("trigger")
    await sleep(5)
    [message] = blueprint.messages
    assert message.startswith(f"The transfer test was not carried out. {named}")
    assert await blueprint.alarms() == [message]
    assert standing(switch) == before
    assert not switch.commands


@pytest.mark.parametrize(
    ("name", "monitor", "of", "key"),
    [
        (PTQ, SPEED_2, PTQ, "abort"),
        (PTQ, SPEED_2, PTQ, "command"),
        (DZZB5, SPEED, DZZB5, "closes"),
        (DZZB5, SPEED, SPEED, "speed_percent"),
    ],
)
async def test_no_synchronization_begins(rig, blueprint, name, monitor, of, key):
    await rig.add_line(only(name, monitor))
    named = await leave_out(rig, of, key)
    devices = {"speed_monitor": rig.device_id(monitor), "synchronizer": rig.device_id(name)}
    await blueprint.use("synchronize_at_rated_speed", **devices)
    await blueprint.call("trigger")
    await sleep(5)
    expected = [f"Synchronizing was not started. {named}"]
    assert (blueprint.messages, await blueprint.alarms()) == (expected, expected)
    assert not rig.simulated(name).commands


async def shed_the_heater(rig, blueprint, key):
    await helpers(rig)
    await rig.add_line(only(Y702))
    named = await leave_out(rig, Y702, key)
    await blueprint.use(
        "shed_loads", transfer_switch=rig.device_id(Y702), loads=[HEATER], restore_after=1
    )
    return named


async def test_loads_come_back_without_the_problem_sensor(rig, blueprint):
    await shed_the_heater(rig, blueprint, "normal_problem")
    for failed, state in ((True, "off"), (False, "on")):
        rig.plant.service.normal.failed = failed
        await sleep(25)
        assert rig.hass.states.is_state(HEATER, state)


@pytest.mark.parametrize("key", ["source", "transfer"])
async def test_shedding_that_cannot_work_raises_an_alarm(rig, blueprint, key):
    named = await shed_the_heater(rig, blueprint, key)
    rig.hass.bus.async_fire("automation_reloaded")
    await sleep(1)
    assert await blueprint.alarms() == [f"Loads may not be shed. {named}"]
