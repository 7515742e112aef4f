"""Who is behind a call in Home Assistant, and by which way it reached the entity."""

import asyncio

import pytest
from homeassistant.components.homeassistant.exposed_entities import async_should_expose
from homeassistant.core import Context
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import label_registry as lr
from homeassistant.setup import async_setup_component

from tests.rig import DZZB5, PTQ, Y702, only


async def refusal(call):
    with pytest.raises(ServiceValidationError) as error:
        await call
    return error.value.translation_key


async def test_a_refusal_tells_the_operator_what_to_do(rig, hass):
    await rig.add_line(only(DZZB5))
    rig.plant.grid.pin(voltage=100.4)

    with pytest.raises(ServiceValidationError) as error:
        await rig.command(DZZB5, "no_voltage_close")

    assert "System side reads 100.4 V; no-voltage close needs less than 30 V" in str(error.value)
    event = hass.states.get(rig.entity_id(DZZB5, "command")).attributes
    assert (event["event_type"], event["cause"]) == ("refused", "system_not_dead")
    assert rig.state(DZZB5, "armed") == "off"
    assert not rig.simulated(DZZB5).commands


async def test_a_switch_shows_the_device_and_never_the_wish(rig):
    await rig.add_line(only(Y702))
    rig.simulated(Y702).show_delay = 3
    command = asyncio.create_task(rig.command(Y702, "automatic", False))

    assert await rig.until(Y702, "automatic", "off") >= 3
    await command
    assert len(rig.simulated(Y702).commands) == 1


async def test_a_command_that_left_and_failed_is_no_mere_refusal(rig):
    await rig.add_line(only(Y702))
    rig.wire.faults.refuse_writes = True

    with pytest.raises(HomeAssistantError) as error:
        await rig.command(Y702, "automatic", False)

    assert (type(error.value), error.value.translation_key) == (HomeAssistantError, "rejected")


async def test_monitor_access_never_commands(rig):
    await rig.add_line(only(PTQ, Y702), data={key: {"access": "monitor"} for key in (PTQ, Y702)})

    assert rig.entity_id(Y702, "armed") is rig.entity_id(PTQ, "abort") is None
    for change in ((Y702, "automatic", False), (PTQ, "channel", "2"), (PTQ, "power_angle", 20)):
        assert await refusal(rig.set(*change)) == "monitor_only"


async def test_operate_admits_admins_and_named_operators(rig, hass):
    named, other = [await rig.user(name, "system-users") for name in ("Operator", "Other")]
    add_on = await hass.auth.async_create_system_user("Add-on", group_ids=["system-admin"])
    await rig.add_line(only(Y702), data={Y702: {"access": "operate", "operators": [named.id]}})

    assert await refusal(rig.set(Y702, "armed", True, user=other)) == "not_an_operator"
    for nobody in (Context(), add_on):
        assert await refusal(rig.set(Y702, "armed", True, user=nobody)) == "no_automations"
    assert await refusal(rig.command(Y702, "priority", "standby", user=named)) == "admin_only"
    await rig.command(Y702, "automatic", False, user=named)

    assert [each.kind for each in rig.simulated(Y702).commands] == ["automatic"]
    assert (await rig.records("command"))[-1].data["user"] == "Operator"


async def test_a_user_who_was_deactivated_is_nobody(rig, hass):
    await rig.add_line(only(Y702))
    rig.admin, former = await rig.user(), await rig.user("Former")
    await hass.auth.async_deactivate_user(former)

    assert await refusal(rig.set(Y702, "armed", True, user=former)) == "not_an_operator"


async def test_an_arming_shows_its_owner_and_ends(rig, hass):
    await rig.add_line(only(Y702))
    await rig.set(Y702, "armed", True)
    assert hass.states.get(rig.entity_id(Y702, "armed")).attributes["by"] == "Admin"
    assert await rig.until(Y702, "armed", "off") == pytest.approx(30, abs=0.1)

    for end in (lambda: rig.set(Y702, "armed", False), rig.reload):
        await rig.set(Y702, "armed", True)
        await end()
        assert await refusal(rig.set(Y702, "automatic", False)) == "not_armed"


async def test_one_automation_cannot_spend_anothers_arming(rig, hass):
    await rig.add_line(only(Y702))
    steps = {
        "arm": {"action": "switch.turn_on", "entity_id": rig.entity_id(Y702, "armed")},
        "act": {"action": "switch.turn_off", "entity_id": rig.entity_id(Y702, "automatic")},
    }
    automations = [
        {"alias": name, "triggers": {"trigger": "event", "event_type": name}, "actions": step}
        for name, step in steps.items()
    ]
    assert await async_setup_component(hass, "automation", {"automation": automations})

    for name in steps:
        hass.bus.async_fire(name)
        await asyncio.sleep(1)

    [record] = await rig.records("command")
    assert (record.data["user"], record.data["cause"]) == ("act", "armed_by_other")


@pytest.mark.parametrize("way", ["area", "device", "label", "all", "scene", "group", "generic"])
async def test_a_sweep_neither_arms_nor_commands(rig, hass, way):
    await rig.add_line(only(DZZB5))
    switches = [rig.entity_id(DZZB5, key) for key in ("armed", "in_service")]
    area, label = ar.async_get(hass).async_create("Hall"), lr.async_get(hass).async_create("Night")
    dr.async_get(hass).async_update_device(rig.device_id(DZZB5), area_id=area.id)
    for each in switches:
        er.async_get(hass).async_update_entity(each, labels={label.label_id})
    for domain in ("homeassistant", "scene", "group"):
        assert await async_setup_component(hass, domain, {})
    group = {"object_id": "hall", "entities": switches}
    await hass.services.async_call("group", "set", group, blocking=True)
    action, data = {
        "area": ("switch.turn_on", {"area_id": area.id}),
        "device": ("switch.turn_on", {"device_id": rig.device_id(DZZB5)}),
        "label": ("switch.turn_on", {"label_id": label.label_id}),
        "all": ("switch.turn_on", {"entity_id": "all"}),
        "scene": ("scene.apply", {"entities": dict.fromkeys(switches, "on")}),
        "group": ("switch.turn_on", {"entity_id": "group.hall"}),
        "generic": ("homeassistant.turn_on", {"label_id": label.label_id}),
    }[way]
    rig.admin = await rig.user()

    for armed in (False, True):
        if armed:
            await rig.set(DZZB5, "armed", True)
        context = Context(user_id=rig.admin.id)
        sweep = hass.services.async_call(*action.split("."), data, blocking=True, context=context)
        assert await refusal(sweep) == "not_named"
        await asyncio.sleep(3)
        assert rig.state(DZZB5, "armed") == "off"
    assert not rig.simulated(DZZB5).commands


async def test_a_sweep_does_not_lift_a_lockout(rig, hass):
    await rig.add_line(only(Y702))
    await rig.set(Y702, "lockout", True)
    label = lr.async_get(hass).async_create("Night")
    er.async_get(hass).async_update_entity(rig.entity_id(Y702, "lockout"), labels={label.label_id})

    target, context = {"label_id": label.label_id}, Context(user_id=rig.admin.id)
    sweep = hass.services.async_call("switch", "turn_off", target, blocking=True, context=context)

    assert await refusal(sweep) == "not_named"
    assert rig.state(Y702, "lockout") == "on"


async def test_an_operator_whose_account_is_deactivated_can_do_no_more(rig, hass):
    operator = await rig.user("Operator", "system-users")
    await rig.add_line(only(Y702), data={Y702: {"access": "operate", "operators": [operator.id]}})
    await rig.set(Y702, "armed", True, user=operator)

    await hass.auth.async_deactivate_user(operator)

    assert await refusal(rig.set(Y702, "automatic", False, user=operator)) == "not_an_operator"
    assert not rig.simulated(Y702).commands


async def test_a_voice_assistant_is_not_offered_the_guards(rig, hass):
    assert await async_setup_component(hass, "homeassistant", {})
    await rig.add_line(only(Y702))

    for key in ("armed", "lockout"):
        assert not async_should_expose(hass, "conversation", rig.entity_id(Y702, key))


@pytest.mark.parametrize("state", [None, "unavailable", "unknown", "off"])
async def test_a_permissive_that_is_not_on_counts_as_no(rig, hass, state):
    await rig.add_line(only(Y702), data={Y702: {"permissives": ["input_boolean.permit"]}})
    if state:
        hass.states.async_set("input_boolean.permit", state)
    assert await refusal(rig.command(Y702, "automatic", False)) == "permissive_off"

    hass.states.async_set("input_boolean.permit", "on")
    await rig.command(Y702, "automatic", False)
    assert len(rig.simulated(Y702).commands) == 1
