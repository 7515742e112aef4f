"""A gateway takes one client, and frees the slot some time after a close."""

import asyncio

import pytest
from homeassistant.helpers import issue_registry as ir

from custom_components.powerhouse.bus.errors import LinkError
from custom_components.powerhouse.bus.opening import close_link, open_link
from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.discovery.scan import scan
from custom_components.powerhouse.discovery.trial import Candidate, try_alone
from custom_components.powerhouse.simulator import Entry

from ..bench import Bench
from ..bus.far_ends import serve, until
from ..clock import warp
from ..discovery.bench import bench
from ..flows.dialog import Desk, connected
from ..network import SECOND_CLIENT, one_client

SWITCH = Entry("switch", "y702", 1)
METER = Entry("meter", "nhr3800", 2, unit=1)
DIRECT = Entry("it", "ptq2000c", 1, "direct", unit=1)

pytestmark = pytest.mark.usefixtures("socket_enabled")


async def touch(settings):
    await close_link(settings, await open_link(settings, asyncio.Protocol()))


@pytest.mark.parametrize("second", SECOND_CLIENT)
@pytest.mark.parametrize("release", [1, 3])
async def test_a_trial_and_a_scan_follow_a_close(second, release):
    async with bench(SWITCH) as (station, _), one_client(station.port, second, release) as gateway:
        settings = LineSettings(f"socket://127.0.0.1:{gateway.port}")
        await touch(settings)
        trial = await try_alone(settings, Candidate(MODELS["y702"], None, 1, ["normal_voltage_a"]))
        assert trial.values["normal_voltage_a"] > 200
        served = gateway.served
        findings = await scan(settings, lambda _: None)
        assert [each.address for each in findings.devices] == [1]
        assert gateway.served == served + 1


async def test_a_line_gets_through_where_each_connection_is_kept_waiting():
    async with bench(SWITCH) as (station, _), one_client(station.port, "queued", 5.5) as gateway:
        settings = LineSettings(f"socket://127.0.0.1:{gateway.port}")
        line = Bench(station, settings, [SWITCH])
        await line.until_true(lambda: line.drivers["switch"].reading.connected)
        station.wire.adapters.go_half_open()
        await asyncio.sleep(5)
        await line.until_true(lambda: line.drivers["switch"].reading.connected, 30)
        await line.halt()


@pytest.mark.parametrize("second", ["refused", "ignored"])
async def test_a_direct_synchronizer_is_tried(second):
    async with bench(DIRECT) as (station, _), one_client(station.port, second) as gateway:
        settings = LineSettings(f"socket://127.0.0.1:{gateway.port}")
        await touch(settings)
        candidate = Candidate(MODELS["ptq2000c"], "direct", 1, ["system_frequency"])
        assert (await try_alone(settings, candidate)).values["system_frequency"] > 49


@pytest.mark.parametrize("scheme", ["rfc2217", "esphome"])
@pytest.mark.parametrize("second", SECOND_CLIENT[:4])
async def test_a_server_with_a_handshake(scheme, second):
    with warp():
        async with serve(scheme) as server, one_client(server.port, second, 3) as gateway:
            settings = LineSettings(server.url.replace(str(server.port), str(gateway.port)))
            await touch(settings)
            await touch(settings)
            await asyncio.sleep(6)
            gateway.take()
            cause = {"refused": "connection_refused", "ignored": "unreachable"}
            with pytest.raises(LinkError, match=cause.get(second, "connection_closed")):
                await touch(settings)


@pytest.mark.parametrize("second", ["refused", "closed", "ignored"])
async def test_a_lines_life(rig, caplog, second):
    desk = Desk(rig)
    station = await desk.station(SWITCH, METER)
    async with one_client(station.port, second, 3) as gateway:
        entry = await desk.gateway(gateway)
        for model, address, unit in (("y702", 1, " V"), ("nhr3800", 2, " Hz")):
            dialog = await desk.try_device(entry, model, address=address)
            assert (dialog.step, unit in dialog.text) == ("found", True)
            await dialog.submit()
            await asyncio.sleep(0.1)
        dialog = await desk.change_device(entry, next(iter(entry.subentries.values())))
        await dialog.submit(**dialog.shown | {"name": "Switch", "check_panel": True})
        await dialog.submit()
        assert (dialog.step, dialog.errors) == ("panel", {})
        dialog.close()
        dialog = await desk.change_line(entry)
        await dialog.submit(**dialog.shown | {"host": "localhost"})
        assert dialog.reason == "reconfigure_successful"
        await asyncio.sleep(0.1)
        await until(lambda: connected(entry) == [True, True], 8)
        station.wire.adapters.drop_connections()
        await until(lambda: not any(connected(entry)))
        await until(lambda: all(connected(entry)), 8)
        await desk.entries.async_unload(entry.entry_id)
    assert "Cannot open" not in caplog.text


@pytest.mark.parametrize("second", ["refused", "closed", "ignored"])
async def test_another_client_that_stays_is_named(rig, caplog, second):
    desk = Desk(rig)
    station = await desk.station(SWITCH)
    async with one_client(station.port, second) as gateway:
        entry = await desk.gateway(gateway)
        await desk.device(entry, "y702")
        await desk.entries.async_unload(entry.entry_id)
        await asyncio.sleep(0.1)
        gateway.take()
        await desk.entries.async_setup(entry.entry_id)
        assert "other client" in (await desk.try_device(entry, "nhr3800", address=2)).text
        await asyncio.sleep(200 if second == "ignored" else 45)
        issue = ir.async_get(rig.hass).async_get_issue(DOMAIN, f"line_{entry.entry_id}")
        assert issue.translation_key == (
            "line_silent" if second == "ignored" else f"line_connection_{second}"
        )
        assert caplog.text.count("Cannot open") <= 1
        gateway.free()
        await until(lambda: all(connected(entry)), 10)
        await desk.entries.async_unload(entry.entry_id)
