"""Scripts, template entities and sentences that stand between a person and our entities."""

from asyncio import sleep
from contextlib import suppress

import pytest
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.script import Script
from homeassistant.setup import async_setup_component

from tests.rig import DZZB5, only

from .support import automations, call, outcomes, scripts, step


@pytest.fixture(autouse=True)
async def plant(rig, hass):
    for domain in ("homeassistant", "scene"):
        assert await async_setup_component(hass, domain, {})
    await rig.add_line(only(DZZB5))
    rig.admin = await rig.user()


def turn(rig, state, key):
    return step(rig, f"switch.turn_{state}", DZZB5, key)


async def template_switches(hass, **steps):
    """Set up switches that run their steps in both directions. They have no unique id."""
    switches = [{"name": name, "turn_on": each, "turn_off": each} for name, each in steps.items()]
    assert await async_setup_component(hass, "template", {"template": {"switch": switches}})
    await hass.async_block_till_done()


async def attempt(rig, action, user=None, **data):
    with suppress(ServiceValidationError):
        await call(rig, action, user, **data)
    await sleep(2)


async def test_one_call_to_several_wrappers_neither_arms_nor_operates(rig, hass):
    arm, operate = turn(rig, "on", "armed"), turn(rig, "on", "in_service")
    steps = {"arm": [arm], "operate": [{"delay": 1}, operate], "both": [arm, operate]}
    for add in (scripts, automations, template_switches):
        await add(hass, **steps)
    area = ar.async_get(hass).async_create("Hall")
    er.async_get(hass).async_update_entity("script.both", area_id=area.id)
    assert await async_setup_component(hass, "group", {"group": {"hall": ["switch.both"]}})
    in_service = rig.entity_id(DZZB5, "in_service")

    for action, data in (
        ("switch.turn_on", {"entity_id": ["switch.arm", "switch.operate"]}),
        ("switch.turn_on", {"entity_id": ["switch.arm", in_service]}),
        ("switch.turn_on", {"entity_id": "group.hall"}),
        ("homeassistant.turn_on", {"entity_id": ["script.arm", "script.operate"]}),
        ("homeassistant.turn_on", {"entity_id": ["script.arm", in_service]}),
        ("homeassistant.turn_on", {"entity_id": ["switch.both", "light.hall"]}),
        ("script.toggle", {"entity_id": ["script.arm", "script.operate"]}),
        ("script.turn_on", {"area_id": area.id}),
        ("scene.apply", {"entities": {"switch.arm": "off", "switch.operate": "off"}}),
        ("scene.apply", {"entities": {"switch.both": "off"}}),
        ("automation.trigger", {"entity_id": ["automation.arm", "automation.operate"]}),
    ):
        # A scene passes a call on only to an entity that is in another state.
        for each in data.get("entities", ()):
            hass.states.async_set(each, "on")
        before = len(await outcomes(rig))
        await attempt(rig, action, **data)
        assert set((await outcomes(rig))[before:]) == {("Admin", "not_named")}, (action, data)
        assert rig.state(DZZB5, "armed") == "off"
    assert not rig.simulated(DZZB5).commands


async def test_a_call_from_the_developer_tools_is_a_persons_call(rig, hass):
    await template_switches(hass, arm=turn(rig, "on", "armed"))
    both = {"action": "switch.turn_on", "entity_id": ["switch.arm", "switch.horn"]}
    # The developer tools wrap their call in a script that has no entity.
    script = Script(hass, cv.SCRIPT_SCHEMA(both), "Actions", "websocket_api")

    with pytest.raises(ServiceValidationError, match="cannot both arm and operate"):
        await script.async_run(context=Context(user_id=rig.admin.id))


async def test_one_named_wrapper_arms_and_operates_also_beside_other_wrappers(rig, hass):
    steps = [
        {"action": "scene.apply", "data": {"entities": {"switch.lamp": "on"}}},
        {"action": "switch.turn_on", "entity_id": [rig.entity_id(DZZB5, "armed"), "switch.lamp"]},
        turn(rig, "on", "in_service"),
    ]
    await template_switches(hass, lamp=[], go=steps)
    await scripts(hass, go=steps, idle=[])
    two = {"action": "script.turn_on", "entity_id": ["script.go", "script.idle"]}
    await automations(hass, go=two)

    for action, entity_id in (
        ("switch.turn_on", "switch.go"),
        ("homeassistant.turn_on", "switch.go"),
        ("script.turn_on", "script.go"),
        ("automation.trigger", "automation.go"),
    ):
        await call(rig, action, entity_id=entity_id)
        await sleep(3)
        assert rig.simulated(DZZB5).in_service, (action, entity_id)
        await rig.set(DZZB5, "in_service", False)


async def test_a_step_does_not_arm_and_start_a_script(rig, hass):
    await scripts(hass, operate=[{"delay": 1}, turn(rig, "on", "in_service")])
    both = [rig.entity_id(DZZB5, "armed"), "script.operate"]
    await automations(hass, go={"action": "homeassistant.turn_on", "entity_id": both})

    hass.bus.async_fire("go")
    await sleep(3)

    assert await outcomes(rig) == [("go", "not_named"), ("go", "not_armed")]


async def test_a_sweep_over_wrappers_stops_but_lifts_no_lockout(rig, hass):
    await template_switches(
        hass, tag=turn(rig, "off", "lockout"), unit=turn(rig, "off", "in_service")
    )
    await rig.command(DZZB5, "in_service", True)
    await rig.set(DZZB5, "lockout", True)
    rig.simulated(DZZB5).in_service = True

    await attempt(rig, "scene.apply", entities={"switch.tag": "on", "switch.unit": "on"})

    assert rig.state(DZZB5, "lockout") == "on"
    assert not rig.simulated(DZZB5).in_service
    await call(rig, "switch.turn_on", entity_id="switch.tag")
    assert rig.state(DZZB5, "lockout") == "off"


async def test_a_sentence_acts_as_its_speaker_and_only_stops_and_locks_out(rig, hass):
    sentences = {
        "start": [turn(rig, "on", "armed"), turn(rig, "on", "in_service")],
        "relay": {"action": "automation.trigger", "entity_id": "automation.start"},
        "stop": turn(rig, "off", "in_service"),
        "lock": [turn(rig, "on", "lockout"), turn(rig, "off", "lockout")],
    }
    config = [
        {"alias": text, "triggers": {"trigger": "conversation", "command": text}, "actions": steps}
        for text, steps in sentences.items()
    ]
    assert await async_setup_component(hass, "conversation", {})
    assert await async_setup_component(hass, "automation", {"automation": config})
    guest = await rig.user("Guest", "system-users")

    for text, speaker in (("start", guest), ("start", Context()), ("start", None), ("relay", None)):
        await attempt(rig, "conversation.process", speaker, text=text)
    assert not rig.simulated(DZZB5).commands

    await rig.command(DZZB5, "in_service", True)
    await attempt(rig, "conversation.process", guest, text="stop")
    assert rig.simulated(DZZB5).in_service
    await attempt(rig, "conversation.process", text="stop")
    assert not rig.simulated(DZZB5).in_service

    await attempt(rig, "conversation.process", guest, text="lock")
    assert [tag.by for tag in rig.device(DZZB5).tags] == ["Guest"]


async def test_a_sentence_does_not_lift_a_lockout_by_the_action(rig, hass):
    data = {"device_id": rig.device_id(DZZB5), "owner": "Admin"}
    config = {
        "triggers": {"trigger": "conversation", "command": "lift"},
        "actions": {"action": "powerhouse.lift_lockout", "data": data},
    }
    assert await async_setup_component(hass, "conversation", {})
    assert await async_setup_component(hass, "automation", {"automation": config})
    await rig.set(DZZB5, "lockout", True)

    await attempt(rig, "conversation.process", text="lift")

    assert rig.state(DZZB5, "lockout") == "on"
