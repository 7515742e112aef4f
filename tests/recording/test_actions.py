"""Describing a device, and keeping notes on it."""

from asyncio import sleep

import pytest
from homeassistant.core import Context
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError, Unauthorized
from homeassistant.helpers import entity_registry as er

from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.recording.actions import LONGEST_NOTE, MOST_NOTES
from custom_components.powerhouse.recording.notes import GRACE, Notes
from custom_components.powerhouse.recording.runs import RESUME_WITHIN
from tests.rig import Y702, only


@pytest.fixture
async def call(rig):
    await rig.add_line(only(Y702), settle=0)
    device_id = rig.device_id(Y702)
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)

    def call(action, context=None, **data):
        return rig.hass.services.async_call(
            "powerhouse",
            action,
            {"device_id": device_id, **data},
            blocking=True,
            context=context,
            return_response=action == "describe_device",
        )

    return call


async def test_entities_are_found_whatever_they_are_named(rig, call):
    er.async_get(rig.hass).async_update_entity(
        rig.entity_id(Y702, "armed"), new_entity_id="switch.jie_suo"
    )
    assert (await call("describe_device"))["entities"]["armed"] == "switch.jie_suo"


async def test_a_note_is_kept_replaced_and_removed(call):
    await call("keep_note", name="a", value=[])
    for value in ({"阶段": 1}, False):
        await call("keep_note", name="b", value=value)
        assert (await call("describe_device"))["notes"] == {"a": [], "b": value}
    await call("keep_note", name="b")
    assert (await call("describe_device"))["notes"] == {"a": []}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"value": "x" * LONGEST_NOTE}, "note_too_long"),
        ({"value": float("nan")}, "note_not_plain"),
        ({"value": {1, 2}}, "note_not_plain"),
        ({"device_id": "nothing"}, "records_bad_device"),
    ],
)
async def test_a_bad_note_is_refused(call, data, cause):
    await call("keep_note", name="a", value=1)
    with pytest.raises(ServiceValidationError) as refusal:
        await call("keep_note", name="a", **data)
    assert refusal.value.translation_key == cause
    assert (await call("describe_device"))["notes"] == {"a": 1}


async def test_the_number_of_notes_is_limited(call):
    for number in (*range(MOST_NOTES), 0):
        await call("keep_note", name=str(number), value=number)
    with pytest.raises(ServiceValidationError, match="up to 50 notes"):
        await call("keep_note", name="one more", value=1)


async def test_a_user_cannot_leave_a_note_for_an_automation(rig, call):
    user = await rig.user("Guest", "system-users")
    with pytest.raises(Unauthorized):
        await call("keep_note", Context(user_id=user.id), name="a", value=1)


async def test_a_note_that_is_not_on_disk_is_an_error(rig, call):
    await get_hub(rig.hass).journal.close()
    with pytest.raises(HomeAssistantError, match="not on disk"):
        await call("keep_note", name="a", value=1)


async def test_only_a_note_that_is_left_raises_its_alarm(rig, call):
    for name in ("left", "removed"):
        await call("keep_note", name=name, value=1, alarm_after=10, alarm_text=name)
    await call("keep_note", name="removed")
    await sleep(11)
    assert [each.data["text"] for each in await rig.records("alarm")] == ["left"]


async def test_a_notes_alarm_outlasts_a_restart(rig, call):
    await call("keep_note", name="a", value=1, alarm_after=10, alarm_text="Left")
    rig.hass.bus.async_fire("homeassistant_stop")
    await sleep(1)
    await Notes(rig.hass, get_hub(rig.hass).journal).async_start()
    await sleep(GRACE - 1)
    assert await rig.records("alarm") == []
    await sleep(2)
    assert [each.data["text"] for each in await rig.records("alarm")] == ["Left"]


async def test_obstacles_are_told_while_the_device_is_off(rig):
    await rig.add_line(only(Y702), data={Y702: {"permissives": ["switch.permit"]}}, settle=0)
    rig.simulated(Y702).powered = False
    device = {"device_id": rig.device_id(Y702)}

    async def obstacles():
        described = await rig.hass.services.async_call(
            "powerhouse", "describe_device", device, blocking=True, return_response=True
        )
        assert described["permissives"] == ["switch.permit"]
        return {each["cause"]: each["message"] for each in described["obstacles"]}

    rig.hass.states.async_set("switch.permit", "on")
    assert await obstacles() == {}
    rig.hass.states.async_set("switch.permit", "off")
    await rig.set(Y702, "lockout", True)
    found = await obstacles()
    assert found.keys() == {"locked_out", "permissive_off"}
    assert found["permissive_off"] == "The permissive permit is off. It must be on."
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    assert (await obstacles()).keys() == {"not_loaded"}


async def test_a_notes_alarm_comes_early_only_if_its_automation_stays_idle(rig, call):
    def runs(count):
        rig.hass.states.async_set("automation.a", "on", {"current": count})

    runs(1)
    for name in ("left", "removed"):
        alarm = {"alarm_after": 3600, "alarm_text": name, "automation": "automation.a"}
        await call("keep_note", name=name, value=1, **alarm)
    await call("keep_note", name="removed")
    for count, seconds in ((0, RESUME_WITHIN - 1), (1, 60), (0, RESUME_WITHIN - 1)):
        runs(count)
        await sleep(seconds)
    assert await rig.records("alarm") == []
    await sleep(2)
    assert [each.data["text"] for each in await rig.records("alarm")] == ["left"]
    assert (await call("describe_device"))["notes"] == {"left": 1}


async def test_a_loop_of_notes_cannot_flood_the_alarm_list(rig, hass):
    await rig.add_line(only(Y702), settle=0)
    note = {"device_id": rig.device_id(Y702), "name": "loop", "alarm_after": 0}

    for number in range(230):
        data = note | {"alarm_text": f"Left {number}"}
        await hass.services.async_call("powerhouse", "keep_note", data, blocking=True)

    newest, *others = await get_hub(hass).journal.alarms()
    assert (len(others), "too full" in newest.data["text"]) == (200, True)
