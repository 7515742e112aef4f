"""Entities, automations, devices and users are renamed and deleted."""

import shutil
from asyncio import sleep
from pathlib import Path

import pytest
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_mock_service

from custom_components.powerhouse.entity_ids import current_automation
from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.markdown import as_text
from custom_components.powerhouse.recording.keys import NOTES
from custom_components.powerhouse.references.names import Names
from custom_components.powerhouse.repairs import async_create_fix_flow
from custom_components.powerhouse.screen.live import Feed
from custom_components.powerhouse.station.lockouts import Lockouts
from tests.blueprints.conftest import ENTITY, Blueprint
from tests.commands.support import call
from tests.rig import DZZB5, Y702, only

from .registries import delete, rename, repairs, swap

HEATER, CRANE, PERMIT = (f"input_boolean.{name}" for name in ("heater", "crane", "permit"))
NEW = "automation.new"
MARKUP = "*A* [b](http://c) `d` <e> \\_"


async def helpers(rig):
    config = {"heater": {"initial": True}, "crane": {"initial": False}, "permit": {"initial": True}}
    assert await async_setup_component(rig.hass, "input_boolean", {"input_boolean": config})


def reuse(rig, entity_id, state):
    """Let another entity take an id."""
    domain, name = entity_id.split(".")
    registry = er.async_get(rig.hass)
    entry = registry.async_get_or_create(domain, "other", name, suggested_object_id=name)
    assert entry.entity_id == entity_id
    rig.hass.states.async_set(entity_id, state)


async def supply(rig, source):
    rig.plant.service.normal.failed = source == "standby"
    await rig.until(Y702, "source", source)
    await sleep(1)


async def notes(rig):
    return await rig.hass.data[NOTES].values("TRANSFERSWITCH")


@pytest.fixture
async def shed(rig):
    """Return what sheds the heater, with the blueprint of this name."""
    await helpers(rig)
    await rig.add_line(only(Y702), settle=2)
    blueprint = Blueprint(rig)

    async def begin(name="shed_loads"):
        if name != "shed_loads":
            folder = rig.hass.config.path("blueprints/automation/powerhouse")
            shutil.copy(Path(__file__).parent / f"files/{name}.yaml", folder)
        inputs = {"loads": [HEATER, CRANE], "restore_after": 3, "step": 0, "notify": None}
        await blueprint.use(name, transfer_switch=rig.device_id(Y702), **inputs)
        await supply(rig, "standby")
        assert rig.hass.states.is_state(HEATER, "off")
        return blueprint

    yield begin
    await call(rig, "automation.turn_off", entity_id="all")


async def test_loads_come_back_after_every_kind_of_rename(rig, shed):
    blueprint = await shed()
    await rename(rig, ENTITY, NEW)
    reuse(rig, ENTITY, "on")
    await rename(rig, rig.entity_id(Y702, "source"), "sensor.supply")
    await sleep(31)
    assert (await blueprint.alarms(), repairs(rig)) == ([], {})
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await swap(rig, HEATER, CRANE)
    assert await notes(rig) == {NEW: {"stage": "shed", "loads": [CRANE]}}
    assert repairs(rig).keys() == {"renamed_note_entity"}
    await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    await supply(rig, "normal")
    await sleep(5)
    assert [rig.hass.states.get(each).state for each in (CRANE, HEATER)] == ["on", "off"]
    assert (await notes(rig), await blueprint.alarms()) == ({}, [])


async def test_a_copy_of_the_first_blueprint_is_renamed_while_it_restores(rig, shed):
    await shed("shed_loads-0.1.0")
    await supply(rig, "normal")
    await rename(rig, ENTITY, NEW)
    assert await notes(rig) == {NEW: [HEATER]}
    await sleep(5)
    assert rig.hass.states.is_state(HEATER, "on")


async def test_the_alarm_for_a_run_that_is_cut_off_follows(rig, shed):
    blueprint = await shed()
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await blueprint.turn_off()
    await rename(rig, HEATER, "input_boolean.oven")
    await sleep(31)
    assert await blueprint.alarms() == ["Shed loads may still be off: input_boolean.oven"]


async def test_the_id_of_a_deleted_load_turns_nothing_else_on(rig, shed):
    blueprint = await shed()
    await delete(rig, HEATER)
    assert repairs(rig).keys() == {"missing_note_entity"}
    await rename(rig, CRANE, HEATER)
    await supply(rig, "normal")
    await sleep(5)
    assert rig.hass.states.is_state(HEATER, "off")
    assert (await notes(rig))[ENTITY]["loads"] == [f"{HEATER}_deleted"]
    await blueprint.keep_note(Y702, None)
    await sleep(0.1)
    assert repairs(rig) == {}


@pytest.mark.parametrize("way", ["editor", "yaml"])
async def test_a_deleted_automation_leaves_a_repair_that_removes_its_note(rig, shed, way):
    blueprint = await shed()
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await blueprint.delete()
    assert repairs(rig) == {}
    await (delete(rig, ENTITY) if way == "editor" else sleep(91))
    issue = repairs(rig)["missing_note_owner"]
    assert "heater" in issue.translation_placeholders["entities"]
    flow = await async_create_fix_flow(rig.hass, issue.issue_id, issue.data)
    flow.hass, flow.handler, flow.context = rig.hass, "powerhouse", {"issue_id": issue.issue_id}
    assert (await flow.async_step_init())["step_id"] == "confirm"
    assert await notes(rig)
    await flow.async_step_confirm({})
    await sleep(0.1)
    assert (await notes(rig), repairs(rig)) == ({}, {})


async def test_stored_notes_catch_up_and_those_of_earlier_releases_are_followed(rig):
    await helpers(rig)
    await rig.add_line(only(Y702), settle=0)
    crane = er.async_get(rig.hass).async_get(CRANE).id
    stored = {
        "old": {"value": [HEATER], "alarm": None},
        "missed": {"value": [PERMIT], "alarm": None, "pins": {PERMIT: crane}},
    }
    get_hub(rig.hass).journal.save_state("notes/TRANSFERSWITCH", stored)
    assert await notes(rig) == {"old": [HEATER], "missed": [CRANE]}
    await swap(rig, HEATER, CRANE)
    assert await notes(rig) == {"old": [CRANE], "missed": [HEATER]}


async def test_a_run_that_outlasts_its_rename_keeps_one_note(rig):
    """Newer releases of Home Assistant let the run go on, with the old id in `this`."""
    await rig.add_line(only(Y702), settle=0)
    reuse(rig, ENTITY, "on")
    run, device = Context(), {"device_id": rig.device_id(Y702)}
    started = {"entity_id": ENTITY, "name": "Test", "source": "event"}
    rig.hass.bus.async_fire("automation_triggered", started, context=run)
    await call(rig, "powerhouse.keep_note", run, name=ENTITY, value=1, **device)
    await rename(rig, ENTITY, NEW)
    await call(rig, "powerhouse.keep_note", run, name=ENTITY, value=2, **device)
    assert await notes(rig) == {NEW: 2}
    described = await rig.hass.services.async_call(
        "powerhouse", "describe_device", device, blocking=True, context=run, return_response=True
    )
    assert described["notes"][ENTITY] == 2


async def test_renames_do_not_disturb_a_run_and_a_deleted_permissive_stops_it(rig):
    await helpers(rig)
    entry = await rig.add_line(only(DZZB5), data={DZZB5: {"permissives": [PERMIT]}})
    await rig.command(DZZB5, "in_service", True)
    device, entries = rig.device(DZZB5), rig.hass.config_entries
    await swap(rig, PERMIT, CRANE)
    entries.async_update_subentry(entry, entry.subentries[device.id], title="Renamed")
    entries.async_update_entry(entry, title="Hall")
    await sleep(2)
    assert entry.subentries[device.id].data["permissives"] == [CRANE]
    assert rig.device(DZZB5) is device
    assert rig.simulated(DZZB5).in_service
    assert repairs(rig) == {}

    await delete(rig, CRANE)
    reuse(rig, CRANE, "on")
    await sleep(4)
    assert not rig.simulated(DZZB5).in_service
    with pytest.raises(ServiceValidationError) as refusal:
        await rig.command(DZZB5, "in_service", True)
    assert refusal.value.translation_key == "permissive_off"
    assert repairs(rig)["missing_permissive"].translation_placeholders["name"] == "Renamed"

    async def submit_form(permissives):
        subentry = entry.subentries[device.id]
        data = {key: each for key, each in subentry.data.items() if key != "permissive_pins"}
        entries.async_update_subentry(entry, subentry, data=data | {"permissives": permissives})
        await sleep(0.1)

    await submit_form(entry.subentries[device.id].data["permissives"])
    assert repairs(rig).keys() == {"missing_permissive"}
    await submit_form([CRANE])
    assert repairs(rig) == {}
    await rig.command(DZZB5, "in_service", True)


async def test_a_stop_that_names_the_old_id_is_given(rig):
    await rig.add_line(only(DZZB5))
    await rig.command(DZZB5, "in_service", True)
    old = rig.entity_id(DZZB5, "in_service")
    await rename(rig, old, "switch.service")
    await call(rig, "switch.turn_off", entity_id=old)
    await sleep(3)
    assert not rig.simulated(DZZB5).in_service


async def test_only_a_permissive_that_is_gone_has_a_repair(rig):
    await helpers(rig)
    registry, other = er.async_get(rig.hass), MockConfigEntry(domain="other")
    other.add_to_hass(rig.hass)
    loading = registry.async_get_or_create("switch", "other", "a", config_entry=other).entity_id
    data = {
        "permissives": [loading, "switch.not_registered", "input_boolean.before_the_start"],
        "permissive_pins": {"input_boolean.before_the_start": registry.async_get(PERMIT).id},
    }
    entry = await rig.add_line(only(DZZB5), data={DZZB5: data}, settle=0)
    await rig.hass.config_entries.async_unload(entry.entry_id)
    await sleep(95)
    assert entry.subentries["UNIT1SYNCHRONIZER"].data["permissives"][2] == PERMIT
    assert repairs(rig) == {}
    for disabler, found in ((er.RegistryEntryDisabler.USER, {"missing_permissive"}), (None, set())):
        registry.async_update_entity(PERMIT, disabled_by=disabler)
        await sleep(0.1)
        assert repairs(rig).keys() == found


async def test_a_tag_and_an_arming_follow_their_automation(rig):
    await rig.add_line(only(Y702))
    device = rig.device(Y702)
    step = {
        "action": "{{ trigger.event.data.action }}",
        "target": {"entity_id": "{{ trigger.event.data.entity }}"},
        "continue_on_error": True,
    }
    config = [
        {"id": n, "alias": n, "triggers": {"trigger": "event", "event_type": n}, "actions": step}
        for n in "ab"
    ]
    assert await async_setup_component(rig.hass, "automation", {"automation": config})

    async def act(name, action, key):
        rig.hass.bus.async_fire(name, {"action": action, "entity": rig.entity_id(Y702, key)})
        await sleep(0.5)

    await act("a", "switch.turn_on", "armed")
    await swap(rig, "automation.a", "automation.b")
    assert (device.arming.owner.id, device.arming.owner.name) == ("automation.b", "a")
    await act("a", "switch.turn_on", "lockout")
    saved = Path(rig.hass.config.path("powerhouse/lockouts.json"))
    before = shutil.copy(saved, saved.with_name("before.json"))
    await swap(rig, "automation.a", "automation.b")
    await act("b", "switch.turn_off", "lockout")
    assert [tag.by_id for tag in device.tags] == ["automation.a"]
    await act("a", "switch.turn_off", "lockout")
    assert device.tags == []

    restarted = Lockouts(before)
    await restarted.load({}, "")
    restarted.follow_owners(lambda owner: current_automation(rig.hass, owner))
    assert [tag.by_id for tag in restarted.tags(device.id)] == ["automation.a"]

    await act("a", "switch.turn_on", "lockout")
    await delete(rig, "automation.a")
    await rename(rig, "automation.b", "automation.a")
    await act("b", "switch.turn_off", "lockout")
    owner = repairs(rig)["missing_tag_owner"].translation_placeholders["owner"].replace("\\", "")
    await call(rig, "powerhouse.lift_lockout", device_id=rig.device_id(Y702), owner=owner)
    await sleep(0.1)
    assert (device.tags, repairs(rig)) == ([], {})


async def test_a_user_is_renamed_and_then_deleted(rig):
    user = await rig.user("Li", "system-users")
    entry = await rig.add_line(only(DZZB5, Y702), data={DZZB5: {"operators": [user.id]}})
    await rig.set(Y702, "lockout", True, user=user)
    await rig.command(DZZB5, "in_service", True, user=user)
    await rig.hass.auth.async_update_user(user, name="Li *Wei*")
    await sleep(1)
    assert rig.hass.states.get(rig.entity_id(Y702, "lockout")).attributes["by"] == "Li *Wei*"
    assert rig.simulated(DZZB5).in_service

    await rig.hass.auth.async_remove_user(user)
    await sleep(4)
    assert not rig.simulated(DZZB5).in_service
    assert rig.state(Y702, "lockout") == "on"
    assert repairs(rig).keys() == {"missing_operator", "missing_tag_owner"}
    assert repairs(rig)["missing_tag_owner"].translation_placeholders["user"] == r"Li \*Wei\*"
    subentry = entry.subentries[rig.device(DZZB5).id]
    data = {**subentry.data, "operators": []}
    rig.hass.config_entries.async_update_subentry(entry, subentry, data=data)
    await sleep(2)
    assert repairs(rig).keys() == {"missing_tag_owner"}


async def test_all_that_is_new_takes_a_new_name(rig):
    await rig.add_line(only(Y702))
    device_id, journal = rig.device_id(Y702), get_hub(rig.hass).journal
    await call(rig, "powerhouse.raise_alarm", device_id=device_id, text="Oil")
    sent, registry = [], dr.async_get(rig.hass)
    feed = Feed(rig.hass, rig.admin, registry.async_get(device_id), sent.append)
    registry.async_update_device(device_id, name_by_user="ATS *1*")
    feed.close()
    assert [each["device"]["name"] for each in sent] == ["Transfer switch", "ATS *1*"]
    [issue] = [i for (d, _), i in ir.async_get(rig.hass).issues.items() if d == "powerhouse"]
    assert issue.translation_placeholders == {"name": "ATS *1*", "device": r"ATS \*1\*"}
    assert [each.device_name for each in await journal.alarms()] == ["ATS *1*"]
    before = await rig.records()
    await call(rig, "powerhouse.acknowledge_alarm", device_id=device_id)
    await rig.command(Y702, "automatic", False)
    await rig.reload()
    await rig.command(Y702, "automatic", True)
    names = [each.device_name for each in await rig.records()]
    assert set(names[: len(before)]) == {"Transfer switch"}
    assert set(names[len(before) :]) == {"ATS *1*"}


async def test_an_alarm_listed_under_the_title_takes_the_name_at_the_start(rig):
    await rig.add_line(only(Y702), settle=0)
    dr.async_get(rig.hass).async_update_device(rig.device_id(Y702), name_by_user="ATS")
    journal = get_hub(rig.hass).journal
    journal.raise_alarm(rig.device(Y702).id, "Transfer switch", "manual", 1.0, {"text": "Oil"})
    Names(rig.hass).follow()
    assert [each.device_name for each in await journal.alarms()] == ["ATS"]


@pytest.mark.parametrize("phone", [False, True])
async def test_a_reason_stays_text_in_a_notice(rig, phone):
    await rig.add_line(only(DZZB5, "unit_1_speed"))
    blueprint = Blueprint(rig)
    devices = {"synchronizer": rig.device_id(DZZB5), "speed_monitor": rig.device_id("unit_1_speed")}
    await blueprint.use(
        "synchronize_at_rated_speed", **devices, **({} if phone else {"notify": None})
    )
    shown = async_mock_service(rig.hass, "persistent_notification", "create")
    reason = f"{MARKUP}\n- f"
    await call(rig, "powerhouse.lock_out", device_id=rig.device_id(DZZB5), reason=reason)
    await blueprint.call("trigger")
    await sleep(1)
    [message] = blueprint.messages if phone else [each.data["message"] for each in shown]
    assert (reason if phone else as_text(reason)) in message
