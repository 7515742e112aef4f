"""A device is disabled, deleted or gets new entity ids while an automation works on it."""

from asyncio import sleep

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir

from custom_components.powerhouse.internals import automations
from custom_components.powerhouse.recording.keys import NOTES
from custom_components.powerhouse.repairs import async_create_fix_flow
from tests.blueprints.conftest import blueprint  # noqa: F401
from tests.blueprints.test_transfer_test import AUTOMATIC, half_way, standing, switch  # noqa: F401
from tests.commands.support import call
from tests.field.test_missing_names import remove  # noqa: F401
from tests.rig import DZZB5, SPEED, Y702, only

from .registries import disable, rename, repairs
from .test_disabling import alarms
from .test_renames import HEATER, PERMIT, helpers

# ruff: noqa: F811

INTERRUPTED = f"The transfer test was interrupted. {AUTOMATIC}"


async def take_away(rig, name, way):
    entries = rig.hass.config_entries
    if way == "disable":
        await disable(rig, rig.device_id(name), settle=0)
    elif way == "disable_entry":
        await entries.async_set_disabled_by(rig.entry.entry_id, ConfigEntryDisabler.USER)
    elif way == "delete":
        entries.async_remove_subentry(rig.entry, rig.device(name).id)
    else:
        await entries.async_remove(rig.entry.entry_id)


async def test_a_transfer_test_tells_of_a_disabled_switch_and_ends_later(rig, blueprint, switch):
    await half_way(rig, blueprint)
    device_id = rig.device_id(Y702)
    await disable(rig, device_id)
    assert "switch's mode" in repairs(rig)["unfinished_note"].translation_placeholders["text"]
    await sleep(6)
    [message] = blueprint.messages
    assert "disabled or deleted" in message
    await disable(rig, device_id, disabled=False, settle=48)
    assert standing(switch) == ("automatic", "normal", False)
    assert (blueprint.messages[1:], repairs(rig)) == ([INTERRUPTED], {})


@pytest.mark.parametrize("way", ["disable_entry", "delete", "delete_entry"])
async def test_a_note_leaves_a_stored_repair(rig, way):
    await helpers(rig)
    await rig.add_line(only(Y702), settle=0)
    key = rig.device(Y702).id
    note = {"name": "work", "value": [HEATER], "alarm_after": 1, "alarm_text": "*Off*"}
    await call(rig, "powerhouse.keep_note", device_id=rig.device_id(Y702), **note)
    await take_away(rig, Y702, way)
    await sleep(31)
    issue = repairs(rig)["unfinished_note"]
    shown = issue.translation_placeholders
    assert (issue.is_persistent, shown["name"]) == (True, "Transfer switch")
    assert (shown["text"], "heater" in shown["entities"]) == (r"\*Off\*", True)
    flow = await async_create_fix_flow(rig.hass, issue.issue_id, issue.data)
    flow.hass, flow.handler, flow.context = rig.hass, "powerhouse", {"issue_id": issue.issue_id}
    await flow.async_step_confirm({})
    assert await rig.hass.data[NOTES].values(key) == {}
    assert await rig.records("alarm") == []


async def test_a_notes_alarm_waits_for_the_reload_after_enabling(rig):
    await rig.add_line(only(Y702, SPEED), settle=0)
    device_id = rig.device_id(Y702)
    note = {"name": "work", "value": 1, "alarm_after": 10, "alarm_text": "Left"}
    await call(rig, "powerhouse.keep_note", device_id=device_id, **note)
    await disable(rig, device_id)
    await disable(rig, device_id, disabled=False, settle=20)
    assert await rig.records("alarm") == []


async def test_the_repair_for_a_renamed_load_outlasts_disabling(rig):
    await helpers(rig)
    await rig.add_line(only(Y702), settle=0)
    device_id = rig.device_id(Y702)
    await call(rig, "powerhouse.keep_note", device_id=device_id, name="work", value=[HEATER])
    await rename(rig, HEATER, "input_boolean.oven")
    await disable(rig, device_id)
    await disable(rig, device_id, disabled=False)
    assert repairs(rig).keys() == {"renamed_note_entity"}


async def test_swapped_ids_end_a_transfer_test_with_the_right_commands(rig, blueprint, switch):
    await half_way(rig, blueprint)
    a, b = (rig.entity_id(Y702, key) for key in ("close_normal", "open_both"))
    for old, new in ((a, f"{a}_x"), (b, a), (f"{a}_x", b)):
        await rename(rig, old, new, settle=0.02)
    await sleep(25)
    assert standing(switch) == ("automatic", "normal", False)
    assert "open_both" not in [each.data["command"] for each in await rig.records("command")]
    assert blueprint.messages == [INTERRUPTED]


@pytest.mark.parametrize("name", [automations.CONFIG, automations.SCRIPT], ids=str)
async def test_a_run_that_cannot_be_ended_has_a_repair(rig, blueprint, switch, remove, name):
    await half_way(rig, blueprint)
    remove(name)
    await rename(rig, old := rig.entity_id(Y702, "open_both"), f"{old}_x")
    issue = ir.async_get(rig.hass).async_get_issue("powerhouse", "missing_name_automations")
    assert issue.translation_placeholders["detail"].replace("\\", "").endswith(str(name))


async def test_new_ids_in_the_cool_down_do_not_leave_the_set_running(rig, blueprint, switch):
    await blueprint.edit(hold=5, cool_down=5)
    await half_way(rig, blueprint)
    await rig.until(Y702, "automatic", "on")
    await sleep(2)
    assert standing(switch) == ("automatic", "normal", True)
    for each in er.async_entries_for_device(er.async_get(rig.hass), rig.device_id(Y702)):
        await rename(rig, each.entity_id, f"{each.entity_id}_x", settle=0)
    await sleep(7)
    assert standing(switch) == ("automatic", "normal", False)
    assert len(blueprint.messages) == 1


@pytest.fixture
async def synchronizing(rig, blueprint):
    """Return a DZZB-5 that the blueprint has put in service, and that cannot close yet."""
    await helpers(rig)
    await rig.add_line(only(DZZB5, SPEED), data={DZZB5: {"permissives": [PERMIT]}})
    synchronizer = rig.simulated(DZZB5)
    synchronizer.unit.pin(frequency=51)
    devices = {"synchronizer": rig.device_id(DZZB5), "speed_monitor": rig.device_id(SPEED)}
    await blueprint.use("synchronize_at_rated_speed", **devices)
    await sleep(2)
    await blueprint.call("trigger")
    await sleep(4)
    assert synchronizer.in_service
    return synchronizer


async def test_disabling_calls_a_synchronization_off_once(rig, blueprint, synchronizing):
    await disable(rig, rig.device_id(DZZB5), settle=25)
    assert not synchronizing.in_service
    [message] = blueprint.messages
    assert message.startswith("Synchronizing was called off.")
    assert (await alarms(rig), repairs(rig)) == ([], {})


async def test_a_renamed_permissive_is_followed(rig, blueprint, synchronizing):
    await rename(rig, PERMIT, "input_boolean.work", settle=7)
    assert (synchronizing.in_service, blueprint.messages) == (True, [])
    await call(rig, "input_boolean.turn_off", entity_id="input_boolean.work")
    await sleep(8)
    [message] = blueprint.messages
    assert message.startswith("Synchronizing was called off.")


async def test_only_the_run_that_started_it_has_its_skipped_stop_satisfied(rig):
    await rig.add_line(only(DZZB5))
    run, device_id = Context(), rig.device_id(DZZB5)
    armed, in_service = (rig.entity_id(DZZB5, key) for key in ("armed", "in_service"))
    for entity_id in (armed, in_service):
        await call(rig, "switch.turn_on", run, entity_id=entity_id)
    await disable(rig, device_id, settle=7)
    for context, raised in ((run, []), (Context(), ["stop_unconfirmed"])):
        await call(rig, "switch.turn_off", context, entity_id=in_service)
        await sleep(11)
        assert await alarms(rig) == raised


@pytest.mark.parametrize(
    ("way", "cause"), [("disable", "device_disabled"), ("delete", "device_deleted")]
)
async def test_a_command_that_is_cut_off_names_the_cause(rig, way, cause):
    await rig.add_line(only(DZZB5))
    await rig.set(DZZB5, "armed", True)
    rig.wire.faults.cable_pulled = True
    task = rig.hass.async_create_task(rig.set(DZZB5, "in_service", True))
    await sleep(0.05)
    await take_away(rig, DZZB5, way)
    with pytest.raises(ServiceValidationError) as refusal:
        await task
    assert refusal.value.translation_key == cause
    assert "Unit 1" in str(refusal.value)
    await sleep(1)
