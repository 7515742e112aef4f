"""What the entities show as the plant changes."""

import asyncio
from datetime import datetime

import pytest
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er

from custom_components.powerhouse.simulator import Jitter
from custom_components.powerhouse.simulator.models.ptq2000c import Order
from tests.rig import DZZB5, PTQ, SPEED, Y702, only


def record_changes(rig):
    changes = []

    @callback
    def note(event):
        changes.append((event.data["entity_id"], event.data["new_state"].state))

    rig.hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    return changes


async def test_a_device_that_is_off_is_unavailable_and_never_zero(rig, caplog):
    await rig.add_line(only(Y702, SPEED))
    changes = record_changes(rig)
    rig.simulated(Y702).powered = False
    await rig.until(Y702, "connected", "off")
    await asyncio.sleep(30)

    voltage = rig.entity_id(Y702, "normal_voltage_a")
    assert [state for entity, state in changes if entity == voltage] == ["unavailable"]
    for key in (
        "source",
        "normal_closed",
        "automatic",
        "priority",
        "to_normal_delay",
        "reply_rate",
    ):
        assert rig.state(Y702, key) == "unavailable"
    assert rig.state(SPEED, "frequency") == "49.3"

    rig.simulated(Y702).powered = True
    await rig.until(Y702, "normal_voltage_a", "231", 3)
    ours = [each.message for each in caplog.records if each.name.endswith(".coordinator")]
    assert ours == ["Transfer switch is unavailable", "Transfer switch is back"]


async def test_steady_jitter_stays_out_of_the_recorder(rig):
    await rig.add_line(only(Y702, SPEED), jitter=Jitter(0.02, 1.0, 1.0))
    rig.plant.service.standby.pin(running=True)
    await asyncio.sleep(30)
    changes = record_changes(rig)
    await asyncio.sleep(120)
    assert 0 < len(changes) / 120 <= 0.5


async def test_a_real_step_shows_at_once_amid_jitter(rig):
    await rig.add_line(only(Y702), jitter=Jitter(), settle=100)
    rig.plant.service.normal.pin(voltages=(226, 229, 233))
    assert await rig.until(Y702, "normal_voltage_a", "226") < 0.6


async def test_small_changes_show_at_once_until_they_keep_coming(rig):
    await rig.add_line(only(Y702))
    waits = []
    for volts in (232, 231, 232, 231):
        rig.plant.service.normal.pin(voltages=(volts, 229, 233))
        waits.append(await rig.until(Y702, "normal_voltage_a", str(volts)))
    assert max(waits[:3]) < 0.6
    assert 20 < waits[3] <= 30


async def test_primary_voltages_need_a_ratio(rig):
    await rig.add_line(only(DZZB5, SPEED), data={DZZB5: {"system_pt_ratio": 105.0}})
    rig.plant.grid.pin(voltage=110.4)
    await rig.until(DZZB5, "system_primary_voltage", "11592.0")
    assert rig.entity_id(DZZB5, "incoming_primary_voltage") is None
    assert rig.entity_id(SPEED, "primary_voltage") is None


async def test_a_ptq_reading_goes_with_its_channel(rig):
    channels = {"1": {"name": "<b>Unit 2</b>"}, "2": {"name": "Tie", "system_pt_ratio": 350.0}}
    await rig.add_line(only(PTQ), data={PTQ: {"system_pt_ratio": 100.0, "channels": channels}})

    def attributes(key):
        return rig.hass.states.get(rig.entity_id(PTQ, key)).attributes

    assert rig.state(PTQ, "system_primary_voltage") == "10000.0"
    assert (attributes("slip")["channel"], attributes("slip")["channel_name"]) == (
        1,
        "<b>Unit 2</b>",
    )
    assert attributes("channel")["channel_name"] == "<b>Unit 2</b>"

    rig.simulated(PTQ).press(Order.START, 1)
    await rig.until(PTQ, "active_channel", "2")
    await rig.until(PTQ, "system_primary_voltage", "35000.0")
    assert attributes("system_voltage")["channel_name"] == "Tie"


async def test_the_monitors_clock_is_in_local_time(rig):
    await rig.hass.config.async_set_time_zone("Asia/Shanghai")
    await rig.add_line(only(SPEED))
    er.async_get(rig.hass).async_update_entity(rig.entity_id(SPEED, "clock"), disabled_by=None)
    await rig.reload()
    shown = datetime.fromisoformat(rig.state(SPEED, "clock"))
    midnight = datetime.fromisoformat("2026-01-01T00:00:00+08:00")
    assert 0 <= (shown - midnight).total_seconds() < 10


@pytest.mark.parametrize("name", [DZZB5, PTQ, SPEED, Y702])
async def test_monitor_access_leaves_out_the_buttons_and_armed(rig, name):
    entry = await rig.add_line(only(name))
    registry = er.async_get(rig.hass)
    registry.async_update_entity(rig.entity_id(name, "armed"), new_entity_id="switch.my_arming")
    (subentry,) = entry.subentries.values()

    async def set_access(access):
        data = {**subentry.data, "access": access}
        rig.hass.config_entries.async_update_subentry(entry, subentry, data=data)
        await asyncio.sleep(4)

    await set_access("monitor")
    assert rig.entity_id(name, "armed") is None
    assert not rig.hass.states.async_all("button")
    assert rig.state(name, "lockout") == "off"

    await set_access("operate")
    assert rig.entity_id(name, "armed") == "switch.my_arming"
    assert rig.hass.states.async_all("button")
