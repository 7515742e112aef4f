"""A hub under `modbus:` in YAML is a second master on any of our lines."""

import asyncio
from pathlib import Path

import pytest
from homeassistant.core import CoreState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import dump

from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.yaml_hubs import async_hubs_on

from ..rig import Y702, only


def write(rig, config):
    text = config if isinstance(config, str) else dump(config)
    Path(rig.hass.config.path("configuration.yaml")).write_text(text)


async def reload_modbus(rig):
    await rig.hass.services.async_call("modbus", "reload", blocking=True)
    await asyncio.sleep(1)


def repair(rig):
    return ir.async_get(rig.hass).async_get_issue(DOMAIN, f"yaml_hub_{rig.entry.entry_id}")


def hub(port, **changes):
    return {"name": "*Meters*", "type": "rtuovertcp", "host": "LocalHost", "port": port} | changes


async def test_a_hub_that_comes_later_refuses_closes_until_it_is_gone(rig):
    # A hub with no entities is not started, so the wire stays ours and only the YAML tells.
    assert await async_setup_component(rig.hass, "modbus", {})
    await rig.add_line(only(Y702), data={Y702: {"access": "operate"}})
    await rig.command(Y702, "automatic", False)
    write(rig, {"modbus": [hub(rig.station.port), hub(1, name="Elsewhere")]})
    await reload_modbus(rig)
    assert repair(rig).translation_placeholders == {"line": "Line", "hubs": r"\*Meters\*"}
    await rig.reload()
    commands = len(rig.simulated(Y702).commands)
    with pytest.raises(HomeAssistantError) as refusal:
        await rig.command(Y702, "close_standby")
    assert refusal.value.translation_key == "yaml_hub"
    assert "*Meters*" in str(refusal.value)
    assert len(rig.simulated(Y702).commands) == commands

    write(rig, {})
    assert await async_hubs_on(rig.hass, rig.entry.data) == ["*Meters*"]
    await reload_modbus(rig)
    assert repair(rig) is None
    await rig.command(Y702, "close_standby")
    assert len(rig.simulated(Y702).commands) == commands + 1


async def test_a_hub_is_found_at_the_start_and_through_a_link_that_appears_later(rig, tmp_path):
    rig.hass.set_state(CoreState.not_running)
    config = {"modbus": {"type": "serial", "port": str(tmp_path / "by-id")}}
    assert await async_setup_component(rig.hass, DOMAIN, config)
    rig.hass.set_state(CoreState.running)
    await rig.add_line([], settle=0)
    path = await rig.wire.serve_pty(tmp_path / "tty")
    rig.hass.config_entries.async_update_entry(rig.entry, data={"type": "serial", "device": path})
    await asyncio.sleep(1)
    assert repair(rig) is None
    (tmp_path / "by-id").symlink_to(path)
    await asyncio.sleep(60)
    assert repair(rig).translation_placeholders["hubs"] == r"modbus\_hub"
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    assert repair(rig) is None


async def test_the_yaml_is_read_as_people_write_it(rig):
    link = {"host": "127.0.0.1", "port": 502}
    for config, found in (
        ({"modbus": hub("502", type="tcp")}, ["*Meters*"]),
        ({"homeassistant": {"packages": {"a": {"modbus": [hub(502, name=7)]}}}}, ["7"]),
        ({"modbus": [hub("socket://127.0.0.1:502", type="serial")]}, ["*Meters*"]),
        ({"modbus": [hub(503), hub(502, host="127.0.0.2")]}, []),
        (
            {"modbus": [None, "x", {"port": 502}, hub("x"), hub(502, host="["), hub(502, host="")]},
            [],
        ),
        ({"modbus": None}, []),
        ("modbus: [", []),
    ):
        write(rig, config)
        assert await async_hubs_on(rig.hass, link) == found, config
