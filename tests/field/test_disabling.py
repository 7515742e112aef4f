"""A device is disabled in Home Assistant."""

import threading
from asyncio import sleep

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.recording.notes import GRACE
from custom_components.powerhouse.simulator import Entry
from tests.commands.support import call
from tests.rig import DZZB5, SPEED, Y702, only

from .registries import disable, repairs


def sent_since(rig, since):
    """Return the first byte of each of our frames, which in Modbus is the address."""
    return {e.data[0] for e in rig.wire.log if e.sender == "host" and e.time > since}


async def alarms(rig):
    return [each.code for each in await get_hub(rig.hass).journal.alarms() if not each.cleared]


async def test_it_is_left_alone_and_comes_back(rig):
    await rig.add_line(only(Y702, SPEED))
    device_id, neighbour = rig.device_id(Y702), rig.device(SPEED)
    lost = []
    neighbour.subscribe(lambda reading: reading.connected or lost.append(reading))
    await disable(rig, device_id)
    since, before = rig.hass.loop.time(), await rig.records()
    rig.plant.service.normal.failed = True
    await sleep(12)
    assert (rig.device(SPEED), lost) == (neighbour, [])
    for action, data in (("maintenance", {"item": "address"}), ("raise_alarm", {"text": "Oil"})):
        with pytest.raises(ServiceValidationError) as refusal:
            await call(rig, f"powerhouse.{action}", device_id=device_id, **data)
        assert refusal.value.translation_key == "device_disabled"
    move = {"device_id": rig.device_id(SPEED), "item": "address", "value": "1"}
    with pytest.raises(ServiceValidationError) as refusal:
        await call(rig, "powerhouse.maintenance", **move)
    assert refusal.value.translation_key == "address_in_use"
    await rig.reload()
    assert sent_since(rig, since) == {neighbour.driver.address}
    new = [e for e in (await rig.records())[len(before) :] if e.device_id != neighbour.id]
    assert (new, await alarms(rig), repairs(rig)) == ([], [], {})

    await disable(rig, device_id, disabled=False, settle=36)
    assert rig.state(Y702, "source") == "standby"
    [move] = [e for e in await rig.records("event") if e.event == "transfer.to_standby"]
    assert move.data["unobserved"]


@pytest.mark.parametrize("which", ["device", "line"])
async def test_a_run_of_ours_is_stopped_first_and_then_the_port_is_closed(rig, which):
    entry = await rig.add_line(only(DZZB5))
    await rig.command(DZZB5, "in_service", True)
    synchronizer = rig.device_id(DZZB5)
    line = dr.async_get(rig.hass).async_get(synchronizer).via_device_id
    device_id = synchronizer if which == "device" else line
    await disable(rig, device_id, settle=7)
    assert not rig.simulated(DZZB5).in_service
    assert (await rig.records("command"))[-1].data["because"] == "unload"
    since = rig.hass.loop.time()
    await call(rig, "powerhouse.lock_out", device_id=synchronizer, reason="Overhaul")
    await sleep(200)
    assert not entry.runtime_data.line.up
    assert (sent_since(rig, since), await alarms(rig), repairs(rig)) == (set(), [], {})
    await disable(rig, device_id, disabled=False, settle=36)
    assert (rig.state(DZZB5, "connected"), rig.state(DZZB5, "lockout")) == ("on", "on")


async def test_a_stop_that_cannot_be_given_is_an_alarm_and_is_given_later(rig):
    await rig.add_line(only(DZZB5))
    await rig.command(DZZB5, "in_service", True)
    device_id = rig.device_id(DZZB5)
    rig.wire.faults.cable_pulled = True
    await disable(rig, device_id, settle=40)
    assert "command_unwatched" in await alarms(rig)
    rig.wire.faults.clear()
    assert rig.simulated(DZZB5).in_service
    await disable(rig, device_id, disabled=False, settle=36)
    assert not rig.simulated(DZZB5).in_service


async def test_the_alarm_of_a_note_waits_and_a_device_with_no_entities_comes_back(rig):
    await rig.add_line(only(Y702), settle=0)
    device_id, registry = rig.device_id(Y702), er.async_get(rig.hass)
    note = {"name": "work", "value": 1, "alarm_after": 5, "alarm_text": "Unfinished"}
    await call(rig, "powerhouse.keep_note", device_id=device_id, **note)
    for each in er.async_entries_for_device(registry, device_id):
        registry.async_update_entity(each.entity_id, disabled_by=er.RegistryEntryDisabler.USER)
    await disable(rig, device_id, settle=GRACE - 35)
    assert await alarms(rig) == []
    await disable(rig, device_id, disabled=False, settle=42)
    assert rig.device(Y702).reading.connected
    assert await alarms(rig) == ["manual"]


async def test_a_direct_line_has_no_thread_to_answer_with(rig):
    def threads():
        return [each for each in threading.enumerate() if each.name == "powerhouse line"]

    await rig.add_line([Entry("ptq", "ptq2000c", 0, "direct", unit=2)], settle=0)
    [thread] = threads()
    await disable(rig, rig.device_id("ptq"))
    await rig.hass.async_block_till_done()
    assert not thread.is_alive()
    await rig.reload(settle=0)
    assert not threads()
