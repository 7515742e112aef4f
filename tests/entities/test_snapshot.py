"""Every entity of every model, as Home Assistant shows it."""

import asyncio

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.syrupy import HomeAssistantSnapshotExtension

from tests.rig import DZZB5, PTQ, SPEED, Y702, only

SYNCHRONIZER = {
    "sensor": "system_frequency incoming_frequency slip system_voltage incoming_voltage "
    "voltage_difference",
    "binary_sensor": "frequency_ok voltage_ok sync_permitted no_voltage_ready close_completed "
    "fault",
    "button": "no_voltage_close",
    "event": "synchronization",
}
EVERY = {"binary_sensor": "connected", "switch": "armed lockout", "event": "command"}
PUBLIC = {
    DZZB5: (
        SYNCHRONIZER,
        {
            "switch": "in_service auto_frequency auto_voltage",
            "number": "lead_time slip_limit voltage_limit",
            "sensor": "breaker_time",
        },
    ),
    PTQ: (
        SYNCHRONIZER,
        {
            "sensor": "phase_angle lead_angle active_channel status",
            "select": "channel",
            "number": "power_angle",
            "button": "start abort approve_close",
        },
    ),
    SPEED: (
        {
            "sensor": "frequency speed speed_percent voltage "
            "peak_frequency peak_speed peak_speed_percent peak_voltage",
            "binary_sensor": "pt_break fault " + " ".join(f"relay_{n}" for n in range(1, 9)),
        },
    ),
    Y702: (
        {
            "sensor": "source "
            + " ".join(f"{side}_voltage_{p}" for side in ("normal", "standby") for p in "abc"),
            "binary_sensor": "normal_closed standby_closed normal_problem standby_problem",
            "switch": "automatic auto_return",
            "select": "priority",
            "button": "close_normal close_standby open_both",
            "event": "transfer",
        },
    ),
}
# These depend on when they are read.
RUNNING = {"phase_angle", "clock", "response_time", "run_hours"}


def entries(rig):
    return er.async_entries_for_config_entry(er.async_get(rig.hass), rig.entry.entry_id)


@pytest.mark.parametrize("name", PUBLIC)
async def test_public_names_are_there_and_enabled(rig, name):
    await rig.add_line(only(name))
    enabled = {(each.domain, each.translation_key) for each in entries(rig) if not each.disabled}
    public = {
        (platform, key)
        for table in (EVERY, *PUBLIC[name])
        for platform, keys in table.items()
        for key in keys.split()
    }
    assert public <= enabled


@pytest.mark.parametrize("name", PUBLIC)
async def test_snapshot(rig, snapshot, name):
    ratios = {"pt_ratio": 63.0, "system_pt_ratio": 100.0, "incoming_pt_ratio": 63.0}
    await rig.add_line(only(name), data={name: ratios})
    registry = er.async_get(rig.hass)
    rare = {each.entity_id for each in entries(rig) if each.disabled}
    for entity_id in rare:
        registry.async_update_entity(entity_id, disabled_by=None)
    await rig.reload(settle=12)

    rows = []
    for each in sorted(entries(rig), key=lambda each: each.entity_id):
        state = rig.hass.states.get(each.entity_id)
        attributes = {str(k): str(v) for k, v in state.attributes.items() if k != "friendly_name"}
        parts = (
            each.entity_id,
            each.unique_id.partition("_")[2],
            "…" if each.translation_key in RUNNING else state.state,
            each.entity_category,
            "rare" if each.entity_id in rare else None,
            *(f"{key}={value}" for key, value in sorted(attributes.items())),
            *(f"{k}={v}" for k, v in each.options.get("sensor", {}).items()),
        )
        rows.append(" | ".join(str(part) for part in parts if part is not None))
    assert "\n".join(rows) == snapshot.use_extension(HomeAssistantSnapshotExtension)


async def test_devices_hang_under_their_line(rig):
    await rig.add_line(only(SPEED))
    await asyncio.sleep(1)
    registry = dr.async_get(rig.hass)
    monitor = registry.async_get(rig.device_id(SPEED))
    assert (monitor.model, monitor.model_id, monitor.sw_version) == ("NHR-3800", "nhr3800", "SIM.1")
    assert registry.async_get(monitor.via_device_id).name == "Line"
