"""Arming and operating are two deliberate acts."""

from asyncio import sleep
from contextlib import suppress

import pytest
from homeassistant.core import Context, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import floor_registry as fr
from homeassistant.helpers import intent, llm
from homeassistant.helpers.chat_session import async_get_chat_session
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.rig import DZZB5, PTQ, Y702, only

from .support import automations, call, outcomes, scripts, step


@pytest.fixture(autouse=True)
async def plant(rig, hass):
    assert await async_setup_component(hass, "homeassistant", {})
    await rig.add_line(only(DZZB5, PTQ, Y702))
    rig.admin = await rig.user()
    floor = fr.async_get(hass).async_create("Ground")
    area = ar.async_get(hass).async_create("Hall", floor_id=floor.floor_id)
    dr.async_get(hass).async_update_device(rig.device_id(DZZB5), area_id=area.id)


def arm_and_operate(rig):
    return [step(rig, "switch.turn_on", DZZB5, key) for key in ("armed", "in_service")]


def sent(rig):
    return [each for name in (DZZB5, PTQ, Y702) for each in rig.simulated(name).commands]


async def add_agent(hass):
    """Add an action that turns things on as a conversation agent does."""

    async def turn_on(asked):
        slots = {key: {"value": value} for key, value in asked.data.items()}
        with async_get_chat_session(hass):
            await intent.async_handle(hass, "test", "HassTurnOn", slots, context=asked.context)

    assert await async_setup_component(hass, "intent", {})
    hass.services.async_register("test", "turn_on", turn_on)


async def as_light(rig, key):
    options = {"entity_id": rig.entity_id(DZZB5, key), "target_domain": "light", "invert": False}
    helper = MockConfigEntry(domain="switch_as_x", title=key, options=options, minor_version=2)
    helper.add_to_hass(rig.hass)
    assert await rig.hass.config_entries.async_setup(helper.entry_id)
    [entry] = er.async_entries_for_config_entry(er.async_get(rig.hass), helper.entry_id)
    return entry.entity_id


async def test_one_call_neither_arms_nor_operates(rig, hass):
    armed, in_service = (rig.entity_id(DZZB5, key) for key in ("armed", "in_service"))
    registry_ids = [er.async_get(hass).async_get(each).id for each in (armed, in_service)]
    await scripts(hass, by_id={"action": "switch.turn_on", "target": {"entity_id": registry_ids}})
    lights = [await as_light(rig, key) for key in ("armed", "in_service")]

    for action, entities in (
        ("switch.turn_on", [armed, in_service]),
        ("switch.turn_on", f"{in_service.upper()}, {armed}"),
        ("switch.toggle", [in_service, armed]),
        ("homeassistant.turn_on", [in_service, armed]),
        ("homeassistant.toggle", [armed, in_service]),
        ("switch.turn_on", [rig.entity_id(Y702, "armed"), in_service]),
        ("homeassistant.turn_on", [armed, rig.entity_id(PTQ, "start")]),
        ("homeassistant.turn_on", [armed, lights[1]]),
        ("light.turn_on", lights),
        ("script.turn_on", "script.by_id"),
    ):
        for armed_before in (False, True):
            await rig.set(DZZB5, "armed", armed_before)
            before = len(await outcomes(rig))
            with suppress(ServiceValidationError):
                await call(rig, action, entity_id=entities)
            await sleep(0.1)
            assert not sent(rig), (action, entities)
            assert rig.state(Y702, "armed") == "off"
            if not armed_before:
                assert rig.state(DZZB5, "armed") == "off", (action, entities)
            assert {cause for _, cause in (await outcomes(rig))[before:]} <= {"not_named"}


async def test_one_call_does_not_arm_and_start_a_script_that_operates(rig, hass):
    await scripts(hass, operate=[{"delay": 1}, arm_and_operate(rig)[1]])
    both = [rig.entity_id(DZZB5, "armed"), "script.operate"]

    for armed_before in (False, True):
        await rig.set(DZZB5, "armed", armed_before)
        with pytest.raises(ServiceValidationError, match="cannot both arm and operate"):
            await call(rig, "homeassistant.turn_on", entity_id=both)
        await sleep(3)
        assert not sent(rig)


async def test_one_call_may_arm_two_devices_and_sound_a_horn(rig):
    armed = [rig.entity_id(name, "armed") for name in (DZZB5, Y702)]
    await call(rig, "switch.turn_on", entity_id=[*armed, "switch.horn"])
    assert rig.state(DZZB5, "armed") == rig.state(Y702, "armed") == "on"

    await call(rig, "light.turn_on", entity_id=await as_light(rig, "in_service"))
    assert rig.simulated(DZZB5).in_service


async def test_a_header_toggle_stops_and_locks_out_but_lifts_no_lockout(rig):
    await rig.command(DZZB5, "in_service", True)
    card = [rig.entity_id(DZZB5, key) for key in ("armed", "lockout", "in_service")]

    for action in ("switch.turn_on", "switch.turn_off"):
        with pytest.raises(ServiceValidationError):
            await call(rig, action, entity_id=card)
        await sleep(1)
        assert rig.state(DZZB5, "lockout") == "on"
    assert not rig.simulated(DZZB5).in_service


async def test_only_a_call_to_lockouts_alone_lifts_them(rig):
    lockouts = [rig.entity_id(name, "lockout") for name in (DZZB5, Y702)]
    await call(rig, "switch.turn_on", entity_id=lockouts)
    rig.simulated(DZZB5).in_service = True
    await sleep(2)

    for action, other in (
        ("switch.turn_off", rig.entity_id(DZZB5, "in_service")),
        ("switch.turn_off", "switch.horn"),
        ("homeassistant.turn_off", "light.hall"),
    ):
        with pytest.raises(ServiceValidationError):
            await call(rig, action, entity_id=[other, *lockouts])
        await sleep(1)
        assert rig.state(DZZB5, "lockout") == rig.state(Y702, "lockout") == "on"
    assert not rig.simulated(DZZB5).in_service

    await call(rig, "switch.turn_off", entity_id=lockouts)
    assert rig.state(DZZB5, "lockout") == rig.state(Y702, "lockout") == "off"
    await rig.set(DZZB5, "lockout", True)
    await call(rig, "light.turn_off", entity_id=await as_light(rig, "lockout"))
    assert rig.state(DZZB5, "lockout") == "off"


@pytest.mark.parametrize("sweep", ["both", "generic", "scene", "intent"])
async def test_a_run_arms_and_operates_after_its_own_sweep(rig, hass, sweep):
    armed, in_service = (rig.entity_id(DZZB5, key) for key in ("armed", "in_service"))
    assert await async_setup_component(hass, "scene", {})
    await add_agent(hass)
    first = {
        "both": step(rig, "switch.turn_on", DZZB5, "armed", "in_service"),
        "generic": {"action": "homeassistant.turn_on", "target": {"area_id": "hall"}},
        # The scene has nothing to change, and so passes no call on.
        "scene": {"action": "scene.apply", "data": {"entities": {armed: "off", in_service: "off"}}},
        "intent": {"action": "test.turn_on", "data": {"name": name_of(rig, DZZB5, "armed")}},
    }[sweep]
    await automations(hass, go=[first | {"continue_on_error": True}, *arm_and_operate(rig)])

    hass.bus.async_fire("go")
    await sleep(8)

    *refused, last = await outcomes(rig)
    assert set(refused) == (set() if sweep == "scene" else {("go", "not_named")})
    assert last == ("go", "done")


async def test_a_group_that_is_called_during_an_event_is_still_a_group(rig, hass):
    options = {"group_type": "switch", "entities": [rig.entity_id(DZZB5, "armed")], "all": False}
    helper = MockConfigEntry(domain="group", title="Guards", options=options)
    helper.add_to_hass(hass)
    assert await hass.config_entries.async_setup(helper.entry_id)

    async def arm(_event):
        await hass.services.async_call("switch", "turn_on", {"entity_id": "switch.guards"})

    # The listener runs inside a script's call, and its calls must not pass for that step.
    hass.bus.async_listen("go", arm)
    hass.services.async_register("test", "fire", callback(lambda _: hass.bus.async_fire("go")))
    await scripts(hass, fire={"action": "test.fire"})

    await call(rig, "script.fire")
    await sleep(1)

    assert await outcomes(rig) == [("Home Assistant", "not_named")]


async def say(rig, name, /, **slots):
    assert await async_setup_component(rig.hass, "intent", {})
    slots = {key: {"value": value} for key, value in slots.items()}
    with suppress(intent.IntentHandleError):
        await intent.async_handle(
            rig.hass, "test", name, slots, context=Context(user_id=rig.admin.id)
        )
    await sleep(2)


def name_of(rig, device, key):
    return rig.hass.states.get(rig.entity_id(device, key)).name


async def test_an_intent_neither_arms_nor_operates(rig):
    for name, slots in (
        ("HassTurnOn", {"area": "Hall"}),
        ("HassToggle", {"floor": "Ground", "domain": "switch"}),
        ("HassTurnOn", {"name": name_of(rig, DZZB5, "in_service")}),
        ("HassTurnOn", {"name": name_of(rig, PTQ, "start")}),
        ("HassTurnOff", {"name": name_of(rig, Y702, "automatic")}),
        ("HassTurnOn", {"domain": "switch"}),
    ):
        for device in (DZZB5, PTQ, Y702):
            await rig.set(device, "lockout", False)
            await rig.set(device, "armed", True)
        await say(rig, name, **slots)
        assert not sent(rig), (name, slots)

    await rig.set(DZZB5, "armed", False)
    await say(rig, "HassTurnOn", name=name_of(rig, DZZB5, "armed"))
    assert rig.state(DZZB5, "armed") == "off"
    assert {cause for _, cause in await outcomes(rig)} == {"done", "not_named"}


async def test_an_intent_stops_and_locks_out_but_lifts_no_lockout(rig):
    await rig.command(DZZB5, "in_service", True)

    await say(rig, "HassTurnOn", name=name_of(rig, DZZB5, "lockout"))
    await say(rig, "HassTurnOff", name=name_of(rig, DZZB5, "lockout"))
    await say(rig, "HassTurnOff", area="Hall", domain="switch")

    assert rig.state(DZZB5, "lockout") == "on"
    assert not rig.simulated(DZZB5).in_service


async def test_what_an_intent_starts_does_not_arm(rig, hass):
    await automations(hass, inner=arm_and_operate(rig))
    trigger = {"action": "automation.trigger", "entity_id": "automation.inner"}
    await scripts(hass, close=[{"delay": 1}, trigger, *arm_and_operate(rig)])

    await say(rig, "HassTurnOn", name="close")

    assert await outcomes(rig) == [("Admin", "not_named")] * 2


@pytest.mark.parametrize("way", ["conversation", "tool"])
async def test_an_agent_that_makes_its_own_calls_does_not_arm(rig, hass, way):
    context = Context(user_id=rig.admin.id)

    async def arm(_llm_context=None):
        with pytest.raises(ServiceValidationError, match="voice assistant"):
            await rig.set(DZZB5, "armed", True, user=context)

    if way == "tool":
        await arm(llm.LLMContext("test", context, "en", "conversation", None))
    else:
        with async_get_chat_session(hass):
            await arm()


async def test_an_automation_that_a_spoken_change_fires_is_an_automation(rig, hass):
    assert await async_setup_component(
        hass, "input_boolean", {"input_boolean": {"ready": {"name": "Ready"}}}
    )
    await add_agent(hass)
    ready = {"trigger": "state", "entity_id": "input_boolean.ready", "to": "on"}
    config = {"alias": "Start", "triggers": ready, "actions": arm_and_operate(rig)}
    assert await async_setup_component(hass, "automation", {"automation": config})

    await call(rig, "test.turn_on", name="ready")
    await sleep(5)

    assert await outcomes(rig) == [("Start", "done")]
