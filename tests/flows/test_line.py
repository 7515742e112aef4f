import asyncio
import os
from pathlib import Path
from unittest.mock import patch

import pytest
from homeassistant.components import modbus
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState, FlowType
from homeassistant.helpers import entity_registry as er
from modbus_connection import ModbusSerialParams, ModbusTcpParams
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.bus.opening import open_link
from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.simulator import Entry

from .dialog import connected, sent

SWITCH = Entry("switch", "y702", 1)


def neighbour(hass, params):
    entry = MockConfigEntry(domain="meter", title="Energy meter")
    entry.add_to_hass(hass)
    return modbus.async_get_unit(hass, entry, params, 9)


async def test_a_gateway_leads_on_to_its_devices(desk):
    station = await desk.station(SWITCH)
    dialog = await desk.new_line()
    assert dialog.result["menu_options"] == ["serial", "gateway", "modbus", "simulated"]
    await dialog.choose("gateway")
    await dialog.submit(host=f" １２７.0.0.1：{station.port} ", baudrate="９６００")
    entry = dialog.result["result"]
    assert entry.data == {
        "type": "gateway",
        "host": "127.0.0.1",
        "port": station.port,
        "baudrate": 9600,
    }
    assert (entry.title, entry.version, entry.minor_version) == (f"127.0.0.1:{station.port}", 1, 1)
    kind, flow_id = dialog.result["next_flow"]
    assert kind is FlowType.CONFIG_SUBENTRIES_FLOW
    assert desk.entries.subentries.async_get(flow_id)["handler"] == (entry.entry_id, "scan")
    await asyncio.sleep(5)
    assert entry.state is ConfigEntryState.LOADED
    assert not sent(station)


@pytest.mark.parametrize(
    ("answers", "errors"),
    [
        ({"host": "gate?way"}, {"host": "bad_host"}),
        ({"port": "70000"}, {"port": "bad_port"}),
        ({"baudrate": "9601"}, {"baudrate": "bad_baudrate"}),
        ({"baudrate": "fast"}, {"baudrate": "bad_baudrate"}),
        ({"host": "1" * 5000}, {"host": "too_long"}),
    ],
)
async def test_bad_input_is_kept_for_correcting(desk, answers, errors):
    station = await desk.station()
    good = {"host": "127.0.0.1", "port": str(station.port), "baudrate": "9600"}
    dialog = await (await desk.new_line("gateway")).submit(**good | answers)
    assert dialog.errors == errors
    assert dialog.shown == good | answers
    assert (await dialog.submit(**good)).created


@pytest.mark.parametrize("choices", [["gateway"], ["modbus", "modbus_tcp"]])
async def test_a_gateway_that_refuses_is_not_stored(desk, choices):
    station = await desk.station()
    await station.stop()
    dialog = await (await desk.new_line(*choices)).submit(host="127.0.0.1", port=station.port)
    assert dialog.errors == {"base": "connection_refused"}


@pytest.mark.parametrize("choices", [["serial"], ["modbus", "modbus_serial"]])
async def test_a_port_that_cannot_be_opened_is_refused_with_the_cause(desk, tmp_path, choices):
    station = await desk.station()
    path = await station.wire.serve_pty(tmp_path / "port")
    dialog = await desk.new_line(*choices)
    assert (await dialog.submit(device=str(tmp_path / "none"))).errors == {"base": "port_missing"}
    assert (await dialog.submit(device="nonsense://port")).errors == {"base": "bad_url"}
    other_program = await open_link(LineSettings(path), asyncio.Protocol())
    assert (await dialog.submit(device=path)).errors == {"base": "port_busy"}
    other_program.abort()
    await other_program.wait_closed()
    await dialog.submit(device=path, baudrate=19200, framing="8N2")
    assert dialog.result["data"] == {
        "type": choices[0],
        "device": path,
        "baudrate": 19200,
        "framing": "8N2",
    }


async def test_a_port_is_taken_under_any_name(desk, tmp_path):
    station = await desk.station()
    await desk.new_line("simulated")
    entry = await desk.serial(station, tmp_path / "port")
    await desk.entries.async_set_disabled_by(entry.entry_id, ConfigEntryDisabler.USER)
    (tmp_path / "alias").symlink_to(tmp_path / "port")
    for choices in (["serial"], ["modbus", "modbus_serial"]):
        dialog = await (await desk.new_line(*choices)).submit(device=str(tmp_path / "alias"))
        assert dialog.errors == {"base": "port_taken"}
        assert entry.title in dialog.text


async def test_a_gateway_is_taken_under_any_name(desk):
    station = await desk.station()
    await desk.gateway(station)
    for choices, answers in (
        (["gateway"], {"host": "localhost", "port": station.port}),
        (["serial"], {"device": f"socket://127.0.0.1:{station.port}"}),
        (["serial"], {"device": f"rfc2217://127.0.0.1:{station.port}/"}),
        (["modbus", "modbus_tcp"], {"host": f"127.0.0.1:{station.port}"}),
    ):
        dialog = await (await desk.new_line(*choices)).submit(**answers)
        assert dialog.errors == {"base": "port_taken"}
    assert await desk.gateway(await desk.station())


async def test_the_stable_path_is_stored(desk, tmp_path):
    station = await desk.station()
    by_id = await station.wire.serve_pty(tmp_path / "usb-adapter-if00")
    real = os.path.realpath(by_id)  # noqa: ASYNC240
    with patch("homeassistant.components.usb.get_serial_by_id", {real: by_id}.get):
        entry = await desk.line("serial", device=real)
    assert entry.data["device"] == by_id


async def test_a_neighbours_port_is_shared_under_its_own_name(desk, tmp_path):
    station = await desk.station()
    path = await station.wire.serve_pty(tmp_path / "port")
    alias = tmp_path / "alias"
    alias.symlink_to(path)
    neighbour(desk.hass, ModbusTcpParams(host="127.0.0.1", port=station.port))
    neighbour(desk.hass, ModbusSerialParams(device=path, baudrate=19200))
    dialog = await (await desk.new_line("serial")).submit(device=str(alias))
    assert dialog.errors == {"base": "port_shared"}
    dialog = await desk.new_line("modbus")
    assert "cannot carry the synchronizers" in dialog.text
    await dialog.choose("modbus_serial")
    assert (await dialog.submit(device=f"127.0.0.1:{station.port}")).errors == {
        "base": "port_shared"
    }
    assert (await dialog.submit(device=str(alias))).errors == {"base": "settings_differ"}
    assert "Energy meter" in dialog.text
    await dialog.submit(device=str(alias), baudrate="19200")
    assert Path(dialog.result["data"]["device"]).name == "port"
    await desk.entries.async_unload(dialog.result["result"].entry_id)
    for shared in desk.hass.data["modbus_connections"].values():
        await shared.connection.close()


@pytest.mark.parametrize(
    ("language", "word", "unit"),
    [
        ("en", "Simulated", "Simulated unit 2"),
        ("zh-Hans", "模拟", "模拟 2 号机组"),
        ("de", "Simulated", "Simulated unit 2"),
    ],
)
async def test_the_simulated_station_needs_no_form(desk, language, word, unit):
    desk.hass.config.language = language
    dialog = await desk.new_line("simulated")
    entry = dialog.result["result"]
    assert "next_flow" not in dialog.result
    assert entry.data == {"type": "simulated"}
    assert all(each.title.startswith(word) for each in (entry, *entry.subentries.values()))
    assert {each.data["access"] for each in entry.subentries.values()} == {"automate"}
    (ptq,) = entry.get_subentries_of_type("ptq2000c")
    assert (ptq.data["unit"], set(ptq.data["channels"])) == (unit, {"1", "2"})
    await asyncio.sleep(5)
    assert connected(entry) == [True] * 5


async def test_the_simulated_station_takes_no_other_link_or_device(desk):
    entry = (await desk.new_line("simulated")).result["result"]
    assert (await desk.change_line(entry)).reason == "simulated"
    assert (await desk.new_device(entry, "y702")).reason == "simulated"
    assert "scan" not in entry.supported_subentry_types
    (subentry,) = entry.get_subentries_of_type("ptq2000c")
    before = dict(subentry.data)
    dialog = await desk.change_device(entry, subentry)
    assert not {"address", "protocol"} & dialog.shown.keys()
    await dialog.submit(**dialog.shown | {"access": "monitor"})
    assert subentry.data == before | {"access": "monitor"}
    await desk.hass.async_block_till_done()


async def test_a_line_moves_with_its_entities(desk, tmp_path):
    station = await desk.station(SWITCH)
    entry = await desk.serial(station, tmp_path / "port")
    await desk.device(entry, "y702")
    entities = {each.entity_id: each.id for each in er.async_get(desk.hass).entities.values()}
    dialog = await desk.change_line(entry)
    assert (dialog.step, dialog.shown["device"]) == ("serial", str(tmp_path / "port"))
    await dialog.submit(**dialog.shown | {"change_type": True})
    assert "simulated" not in dialog.result["menu_options"]
    await dialog.choose("gateway")
    await dialog.submit(host="127.0.0.1", port=station.port)
    await asyncio.sleep(3)
    assert dialog.reason == "reconfigure_successful"
    assert entry.data == {
        "type": "gateway",
        "host": "127.0.0.1",
        "port": station.port,
        "baudrate": 9600,
    }
    assert entry.title == f"127.0.0.1:{station.port}"
    assert connected(entry) == [True]
    assert {e.entity_id: e.id for e in er.async_get(desk.hass).entities.values()} == entities


async def test_a_line_keeps_to_what_its_devices_can_do(desk, tmp_path):
    station = await desk.station(Entry("sync", "dzzb5", 100))
    entry = await desk.serial(station, tmp_path / "port")
    desk.entries.async_update_entry(entry, title="Switchgear room")
    await desk.device(entry, "dzzb5")
    dialog = await desk.change_line(entry)
    shown = dialog.shown
    assert (await dialog.submit(**shown | {"baudrate": "19200"})).errors == {
        "base": "wrong_baudrate"
    }
    assert "only at 1200, 2400, 4800, 9600" in dialog.text
    assert (await dialog.submit(**shown | {"framing": "8E1"})).errors == {"base": "wrong_framing"}
    assert (await dialog.submit(**shown | {"baudrate": "4800"})).reason == "reconfigure_successful"
    assert (entry.title, entry.data["baudrate"]) == ("Switchgear room", 4800)
    dialog = await (await desk.change_line(entry)).submit(**shown | {"change_type": True})
    await (await dialog.choose("modbus")).choose("modbus_tcp")
    await dialog.submit(host="127.0.0.1", port=station.port)
    assert dialog.errors == {"base": "not_modbus"}


async def test_a_shared_line_is_changed_in_its_own_form(desk):
    station = await desk.station(SWITCH)
    entry = await desk.modbus_tcp(station)
    await desk.device(entry, "y702")
    dialog = await desk.change_line(entry)
    assert dialog.step == "modbus_tcp"
    assert (await dialog.submit(**dialog.shown)).reason == "reconfigure_successful"


async def test_options(desk):
    entry = await desk.gateway(await desk.station())
    dialog = await desk.options(entry)
    assert dialog.shown == {"pause": "0", "retention_days": "730"}
    assert (await dialog.submit(retention_days="0")).errors == {"retention_days": "out_of_range"}
    assert (await dialog.submit(pause=" ５０", retention_days=3650)).created
    await (await desk.options(entry)).submit(pause=20)
    assert entry.options == {"pause": 20, "retention_days": 3650}
    await desk.hass.async_block_till_done()


async def test_a_yaml_hubs_port_is_refused_for_every_type_of_line(desk, tmp_path):
    station = await desk.station()
    entry = await desk.gateway(await desk.station())
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    (tmp_path / "configuration.yaml").write_text(
        "modbus:\n"
        f"- {{name: Meters_1, type: tcp, host: LOCALHOST, port: {station.port}}}\n"
        f"- {{name: Meters_1, type: serial, port: {tmp_path / 'by-id'}}}\n"
    )
    gateway, port = {"host": "127.0.0.1", "port": station.port}, {"device": str(tmp_path / "tty")}
    for dialog, answers in (
        (await desk.new_line("gateway"), gateway),
        (await desk.new_line("modbus", "modbus_tcp"), gateway),
        (await desk.new_line("serial"), port),
        (await desk.new_line("modbus", "modbus_serial"), port),
        (await desk.change_line(entry), gateway),
    ):
        assert (await dialog.submit(**answers)).errors == {"base": "yaml_hub"}
        # The frontend shows a form's error as plain text.
        assert "“Meters_1”" in dialog.text
    assert not station.wire.adapters.connections


async def test_a_key_in_a_url_is_hidden_and_kept(desk):
    station = await desk.station()
    start = f"socket://127.0.0.1:{station.port}"
    entry = await desk.line("serial", device=f"{start}?key=s3cret&port_name=A")
    assert entry.title == f"{start} (A)"
    dialog = await desk.change_line(entry)
    assert dialog.shown["device"] == f"{start}?key=***&port_name=A"
    await dialog.submit(**dialog.shown | {"device": f"{start}?key=***&port_name=B"})
    assert (entry.title, entry.data["device"]) == (
        f"{start} (B)",
        f"{start}?key=s3cret&port_name=B",
    )
    await desk.hass.async_block_till_done()
