"""Each command and interlock, from its entity in Home Assistant to the plant."""

from asyncio import sleep
from dataclasses import replace

import pytest
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from tests.rig import DZZB5, PTQ, SPEED, Y702, only

from .test_callers import refusal

# A direct line has a thread, which the warped clock does not wait for: see e2e/test_dead_bus.py.
SYNCHRONIZERS = [(DZZB5, "vendor"), (DZZB5, "modbus"), (PTQ, "rtu"), (PTQ, "ascii")]


async def add(rig, name, protocol):
    await rig.add_line([replace(each, protocol=protocol) for each in only(name)], settle=8)


@pytest.mark.parametrize(("name", "protocol"), SYNCHRONIZERS)
async def test_a_no_voltage_close_closes_once_and_only_onto_a_dead_bus(rig, name, protocol):
    await add(rig, name, protocol)
    assert await refusal(rig.command(name, "no_voltage_close")) == "system_not_dead"
    rig.station.run("dead_bus")
    if name == DZZB5:
        await sleep(4)
        assert await refusal(rig.command(name, "no_voltage_close")) == "not_in_service"
        await rig.command(name, "in_service", True)
    await rig.until(name, "no_voltage_ready", "on")
    assert await refusal(rig.set(name, "no_voltage_close")) == "not_armed"
    assert not rig.plant.closes

    await rig.command(name, "no_voltage_close")

    assert len(rig.plant.closes) == 1
    assert rig.state(name, "close_completed") == "on"


async def test_a_no_voltage_close_waits_for_a_synchronization_elsewhere(rig):
    await rig.add_line(only(PTQ))
    rig.simulated(PTQ).settings.needs_approval = True
    await rig.command(PTQ, "start")
    await rig.add_line(only(DZZB5))
    await rig.command(DZZB5, "in_service", True)
    rig.plant.grid.supplied = False
    await rig.until(DZZB5, "dead_bus", "on")

    assert await refusal(rig.command(DZZB5, "no_voltage_close")) == "other_close"
    assert not rig.plant.closes
    await rig.set(PTQ, "abort")
    await rig.command(DZZB5, "no_voltage_close")
    assert len(rig.plant.closes) == 1


@pytest.mark.parametrize("protocol", ["rtu", "ascii"])
async def test_an_approval_releases_the_close(rig, protocol):
    await add(rig, PTQ, protocol)
    rig.simulated(PTQ).settings.needs_approval = True
    await rig.command(PTQ, "start")
    await rig.until(PTQ, "waiting_for_approval", "on")
    assert not rig.plant.closes

    await rig.command(PTQ, "approve_close")

    assert len(rig.plant.closes) == 1


@pytest.mark.parametrize(
    ("side", "cause"), [("grid", "system_not_live"), ("unit_2", "incoming_not_live")]
)
async def test_an_approval_needs_both_sides_live(rig, side, cause):
    await rig.add_line(only(PTQ))
    getattr(rig.plant, side).pin(voltage=0)

    assert await refusal(rig.command(PTQ, "approve_close")) == cause
    assert not rig.simulated(PTQ).commands


async def test_a_transfer_needs_manual_mode_and_a_healthy_target(rig):
    await rig.add_line(only(Y702))
    assert await refusal(rig.command(Y702, "close_standby")) == "not_manual"
    await rig.command(Y702, "automatic", False)
    assert await refusal(rig.command(Y702, "close_standby")) == "standby_unhealthy"
    assert rig.plant.service.position == "normal"
    rig.station.run("start_standby")
    await rig.until(Y702, "standby_problem", "off")

    for key, position in (
        ("close_standby", "standby"),
        ("open_both", "none"),
        ("close_normal", "normal"),
    ):
        await rig.command(Y702, key)
        assert rig.plant.service.position == rig.state(Y702, "source") == position


@pytest.mark.parametrize(
    ("name", "protocol"), [*SYNCHRONIZERS[:2], (SPEED, None), (Y702, None)], ids=str
)
async def test_every_setting_can_be_changed(rig, name, protocol):
    await add(rig, name, protocol)
    registry = er.async_get(rig.hass)
    settings = [
        each
        for each in er.async_entries_for_device(registry, rig.device_id(name), True)
        if each.domain in {"number", "select", "switch"}
        and each.translation_key not in {"armed", "lockout"}
        and not (protocol == "vendor" and "pt_correction" in each.translation_key)
    ]
    assert len(settings) == {"vendor": 6, "modbus": 8, SPEED: 45, Y702: 3}[protocol or name]
    for each in settings:
        registry.async_update_entity(each.entity_id, disabled_by=None)
    # Enabling an entity reloads its line 30 s later.
    await sleep(40)

    # Standby priority would fix the automatic return.
    for each in sorted(settings, key=lambda each: each.translation_key):
        value = another_value(shown(rig, each), rig.hass.states.get(each.entity_id).attributes)
        await rig.command(name, each.translation_key, value)
        assert shown(rig, each) == value, each.entity_id


def shown(rig, entity):
    state = rig.hass.states.get(entity.entity_id).state
    if entity.domain == "switch":
        return {"on": True, "off": False}[state]
    return float(state) if entity.domain == "number" else state


def another_value(now, limits):
    if isinstance(now, bool):
        return not now
    if isinstance(now, str):
        return next(each for each in limits["options"] if each != now)
    return round(now + limits["step"] * (1 if now < limits["max"] else -1), 6)


async def test_the_power_angle_is_set_on_a_line_channel(rig):
    await rig.add_line(only(PTQ))
    assert await refusal(rig.command(PTQ, "power_angle", 45)) == "not_a_line"
    rig.simulated(PTQ).settings.needs_approval = True
    await rig.set(PTQ, "channel", "2")
    await rig.command(PTQ, "start")
    await sleep(4)

    await rig.command(PTQ, "power_angle", 45)

    assert rig.simulated(PTQ).power_angle == float(rig.state(PTQ, "power_angle")) == 45


async def test_the_clock_is_set_to_local_time(rig):
    await rig.add_line(only(SPEED))

    await rig.command(SPEED, "set_clock")

    error = dt_util.now().replace(tzinfo=None) - rig.simulated(SPEED).clock.replace(tzinfo=None)
    assert abs(error.total_seconds()) < 5


async def test_leaving_parameter_mode_is_sent_and_ends_as_unknown(rig):
    await rig.add_line(only(DZZB5))
    rig.simulated(DZZB5).parameter_mode = True

    with pytest.raises(HomeAssistantError) as error:
        await rig.command(DZZB5, "leave_parameter_mode")

    assert error.value.translation_key == "not_observable"
    assert rig.simulated(DZZB5).parameter_mode is False
