"""Loading, unloading and removing lines."""

import asyncio
import threading

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.configuration import line_settings
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.simulator import Entry, Faults, SimulatedStation
from tests.rig import SPEED, Y702, only, subentry


def last_request(rig, address=None):
    sent = (each for each in rig.wire.log if each.sender == "host")
    return max(each.time for each in sent if address in {None, each.data[0]})


async def test_a_silent_line_does_not_hold_up_the_start(rig):
    began = rig.hass.loop.time()
    entry = await rig.add_line(faults=Faults(cable_pulled=True), settle=0)
    assert entry.state is ConfigEntryState.LOADED
    assert rig.hass.loop.time() == began
    assert rig.state(Y702, "connected") == "off"

    await asyncio.sleep(20)
    rig.wire.faults.clear()
    await rig.until(Y702, "source", "normal", 5)


async def test_removing_a_device_stops_its_polls_and_keeps_its_records(rig):
    entry = await rig.add_line(only(Y702, SPEED))
    await rig.command(Y702, "automatic", False)
    device_id = rig.device_id(Y702)

    rig.hass.config_entries.async_remove_subentry(entry, rig.device(Y702).id)
    await asyncio.sleep(10)
    assert rig.hass.loop.time() - last_request(rig, address=1) > 9
    assert rig.state(SPEED, "connected") == "on"
    assert dr.async_get(rig.hass).async_get(device_id) is None
    assert [each.data["command"] for each in await rig.records("command")] == ["automatic"]


async def test_removing_a_line_leaves_nothing_running(rig):
    await rig.add_line(only(SPEED))
    await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    await rig.station.stop()
    tasks = asyncio.all_tasks()

    entry = await rig.add_line()
    await rig.command(Y702, "automatic", False)
    await rig.hass.config_entries.async_remove(entry.entry_id)
    await asyncio.sleep(10)
    assert rig.hass.loop.time() - last_request(rig) > 9
    await rig.station.stop()
    assert asyncio.all_tasks() <= tasks
    assert not get_hub(rig.hass).station.devices
    assert not er.async_entries_for_config_entry(er.async_get(rig.hass), entry.entry_id)
    assert await rig.records("command")


async def test_stopping_home_assistant_closes_the_line(rig):
    await rig.add_line(only(Y702))
    rig.hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    await asyncio.sleep(10)
    assert rig.hass.loop.time() - last_request(rig) > 9


async def test_a_suspended_line_is_silent_and_comes_back(rig):
    entry = await rig.add_line(only(Y702))
    async with entry.runtime_data.suspended():
        await asyncio.sleep(5)
        assert rig.hass.loop.time() - last_request(rig) > 4.9
        assert rig.state(Y702, "source") == "unavailable"
    await rig.until(Y702, "source", "normal", 2)
    assert rig.state(Y702, "connected") == "on"


async def test_a_line_is_not_suspended_under_a_command(rig):
    entry = await rig.add_line(only(Y702))
    rig.simulated(Y702).show_delay = 2
    command = asyncio.create_task(rig.command(Y702, "automatic", False))
    await asyncio.sleep(1)
    with pytest.raises(HomeAssistantError) as refusal:
        async with entry.runtime_data.suspended():
            pass
    assert refusal.value.translation_key == "busy"
    await command


async def test_the_simulated_line_runs_its_scenarios(rig):
    rig.entry = MockConfigEntry(
        domain=DOMAIN,
        title="Simulated station",
        data={"type": "simulated"},
        subentries_data=[subentry(each) for each in only(Y702)],
    )
    rig.entry.add_to_hass(rig.hass)
    assert await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    await rig.until(Y702, "source", "normal")
    await rig.set(None, "grid_outage")
    await rig.until(Y702, "source", "standby")
    await rig.until(Y702, "source", "normal")


async def test_a_direct_line_has_a_thread_while_it_is_loaded(
    hass, tmp_path, socket_enabled, enable_custom_integrations
):
    hass.config.config_dir = str(tmp_path)
    hass.loop.set_debug(False)
    ptq = Entry("ptq", "ptq2000c", 0, "direct", unit=2)

    def threads():
        return [each for each in threading.enumerate() if each.name == "powerhouse line"]

    # At 1200 baud the slots are long enough for a busy test machine.
    async with SimulatedStation(roster=[ptq], baudrate=1200) as station:
        entry = MockConfigEntry(
            domain=DOMAIN,
            data={"type": "gateway", "host": "127.0.0.1", "port": station.port, "baudrate": 1200},
            subentries_data=[subentry(ptq)],
        )
        entry.add_to_hass(hass)
        assert await hass.config_entries.async_setup(entry.entry_id)
        async with asyncio.timeout(120):
            while not hass.states.is_state("sensor.ptq_active_channel", "1"):  # noqa: ASYNC110
                await asyncio.sleep(0.1)
        assert len(threads()) == 1
        assert await hass.config_entries.async_unload(entry.entry_id)
        assert not threads()
    await get_hub(hass).journal.close()


@pytest.mark.parametrize(
    ("data", "url"),
    [
        ({"host": "127.0.0.1", "port": 502}, "socket://127.0.0.1:502"),
        ({"host": "::1", "port": 502}, "socket://[::1]:502"),
        ({"device": "/dev/serial/by-id/usb-adapter"}, "/dev/serial/by-id/usb-adapter"),
    ],
)
def test_line_settings(data, url):
    settings = line_settings({**data, "baudrate": 2400}, {"pause": 50})
    assert (settings.url, settings.baudrate, settings.pause) == (url, 2400, 0.05)
