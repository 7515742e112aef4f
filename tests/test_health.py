"""Seeing the line: its sensors, its repair and the diagnostics download."""

import asyncio
import json

import pytest
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.json import json_dumps

from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.diagnostics import async_get_config_entry_diagnostics
from custom_components.powerhouse.simulator import Faults
from tests.rig import DZZB5, PTQ, SPEED, Y702, only


def repairs(rig):
    issues = ir.async_get(rig.hass).issues.values()
    keys = [each.translation_key for each in issues if each.domain == DOMAIN]
    return [key for key in keys if key != "first_contact"]


async def download(rig):
    return json.loads(json_dumps(await async_get_config_entry_diagnostics(rig.hass, rig.entry)))


async def test_noise_shows_in_the_sensors_and_raises_a_repair_until_it_ends(rig):
    await rig.add_line(only(Y702), settle=11)
    assert rig.state(None, "reply_rate") == rig.state(Y702, "reply_rate") == "100"
    assert 15 < int(rig.state(None, "response_time")) < 30

    rig.wire.faults = Faults(loss_rate=0.2, flip_rate=0.2)
    await asyncio.sleep(60)
    assert 50 < int(rig.state(None, "reply_rate")) < 80
    assert int(rig.state(None, "errors_timeout")) > 0
    assert int(rig.state(None, "errors_corrupt")) > 0
    assert repairs(rig) == []
    await asyncio.sleep(180)
    assert repairs(rig) == ["line_noisy"]

    rig.wire.faults.clear()
    await asyncio.sleep(25)
    assert repairs(rig) == []


@pytest.mark.parametrize("roster", [only(DZZB5), only(PTQ), only(DZZB5, Y702)])
async def test_a_synchronizer_that_is_off_raises_no_repair(rig, roster):
    await rig.add_line(roster)
    rig.simulated(roster[0].key).powered = False
    await asyncio.sleep(240)
    assert rig.state(roster[0].key, "connected") == "off"
    assert rig.state(None, "link") == "on"
    assert repairs(rig) == []


async def test_a_gateway_in_modbus_tcp_mode_is_named_as_a_cause(rig):
    await rig.add_line(only(Y702), faults=Faults(modbus_tcp=True), settle=200)
    assert repairs(rig) == ["line_silent"]
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    assert repairs(rig) == []


async def test_one_silent_device_is_named(rig):
    await rig.add_line(only(Y702, SPEED))
    rig.simulated(SPEED).powered = False
    await asyncio.sleep(200)
    issue = ir.async_get(rig.hass).async_get_issue(DOMAIN, f"line_{rig.entry.entry_id}")
    assert issue.translation_key == "devices_silent"
    assert issue.translation_placeholders == {"line": "Line", "devices": "Unit 1 speed"}


async def test_another_model_at_the_address_is_named(rig):
    await rig.add_line(only(Y702, SPEED))
    rig.simulated(Y702).powered = False
    rig.simulated(SPEED).address = 1
    await asyncio.sleep(200)
    assert repairs(rig) == ["line_wrong_model"]
    assert rig.state(Y702, "source") == "unavailable"


async def test_a_gateway_that_is_gone_is_logged_once_and_named(rig, caplog):
    await rig.add_line(only(Y702))
    port = rig.station.port
    await rig.station.stop()
    await asyncio.sleep(45)
    assert rig.state(None, "link") == "off"
    assert repairs(rig) == ["line_connection_refused"]
    assert caplog.text.count("Cannot open Line") == 1
    assert "127.0.0.1" not in json.dumps(await download(rig))

    await rig.station.start(port)
    await asyncio.sleep(15)
    assert rig.state(None, "link") == "on"
    assert repairs(rig) == []


async def test_the_download_has_the_last_frames_decoded_and_timed(rig):
    await rig.add_line(data={Y702: {"operators": ["a-users-id"]}}, settle=20)
    report = await download(rig)
    assert "127.0.0.1" not in json.dumps(report)
    assert "a-users-id" not in json.dumps(report)

    frames = report["frames"]
    assert len(frames) == 400
    assert [each["ms"] for each in frames] == sorted(each["ms"] for each in frames)
    reply = next(each for each in frames if each["bytes"] == "01 03 06 00 E7 00 E5 00 E9 C5 1A")
    assert reply["what"] == "normal voltages"
    assert reply["decoded"] == {
        f"normal_voltage_{p}": v for p, v in zip("abc", (231, 229, 233), strict=True)
    }
    run_state = next(each for each in frames if each["bytes"].startswith("04 15 19"))
    assert run_state["decoded"]["values"]["incoming_frequency"] == 50.3


async def test_the_download_hides_the_host_of_a_url(rig):
    entry = await rig.add_line(only(Y702))
    url = f"socket://localhost:{rig.station.port}"
    data = {"type": "serial", "device": url, "baudrate": 9600, "framing": "8N1"}
    rig.hass.config_entries.async_update_entry(entry, data=data)
    await asyncio.sleep(4)
    report = await download(rig)
    assert report["line"]["device"] == "socket://**REDACTED**"
    assert report["devices"][0]["connected"]
