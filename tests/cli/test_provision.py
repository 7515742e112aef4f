import asyncio

import pytest
from homeassistant.auth import auth_manager_from_config
from homeassistant.auth.providers.homeassistant import async_get_provider
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.cli import provision, server
from custom_components.powerhouse.cli.errors import CommandError
from custom_components.powerhouse.cli.folder import DemoFolder


@pytest.fixture
def folder(tmp_path):
    claimed = DemoFolder(tmp_path / "demo")
    with claimed.claim():
        yield claimed


@pytest.fixture
async def logins(hass):
    hass.auth = await auth_manager_from_config(hass, [{"type": "homeassistant"}], [])
    return async_get_provider(hass)


@pytest.fixture
def station(hass, folder):
    entry = MockConfigEntry(domain="powerhouse", state=ConfigEntryState.LOADED)
    entry.add_to_hass(hass)
    folder.remember_station(entry.entry_id)
    yield entry
    entry.mock_state(hass, ConfigEntryState.NOT_LOADED)


async def test_the_owner_is_added_once(hass, logins, monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Shanghai")
    await provision.ensure_owner(hass, "first")
    await provision.ensure_owner(hass, "second")

    (owner,) = await hass.auth.async_get_users()
    assert owner.is_owner
    await logins.async_validate_login("demo", "first")
    assert hass.config.time_zone == "Asia/Shanghai"


async def test_a_login_left_by_an_interrupted_start_gets_its_user(hass, logins):
    await logins.async_initialize()
    await logins.async_add_auth("demo", "first")
    await provision.ensure_owner(hass, "first")

    (owner,) = await hass.auth.async_get_users()
    assert [login.data for login in owner.credentials] == [{"username": "demo"}]


@pytest.mark.parametrize(
    ("setting", "zone"),
    [
        (":/usr/share/zoneinfo/Asia/Kathmandu", "Asia/Kathmandu"),
        ("CST-8", "UTC"),
        ("/etc/localtime", "UTC"),
    ],
)
def test_the_local_time_zone(monkeypatch, setting, zone):
    monkeypatch.setenv("TZ", setting)
    assert provision.local_time_zone() == zone


async def test_no_station_is_added_beside_a_users_own_line(hass, folder):
    MockConfigEntry(domain="powerhouse").add_to_hass(hass)
    assert await provision.ensure_station(hass, folder) is None
    assert len(hass.config_entries.async_entries("powerhouse")) == 1


async def test_a_disabled_station_is_not_waited_for(hass, folder):
    entry = MockConfigEntry(domain="powerhouse", disabled_by=ConfigEntryDisabler.USER)
    entry.add_to_hass(hass)
    folder.remember_station(entry.entry_id)
    assert await provision.ensure_station(hass, folder) is None


async def test_a_station_that_failed_to_load_is_an_error(hass, station):
    station.mock_state(hass, ConfigEntryState.SETUP_ERROR)
    with pytest.raises(CommandError, match="failed to load"):
        await provision.wait_until_live(hass, station)


async def test_ready_waits_for_a_silent_device_and_names_it(
    hass, logins, folder, station, monkeypatch, capsys
):
    monkeypatch.setattr(server, "PATIENCE", 0)
    monkeypatch.setattr(provision, "SETTLING_TIME", 0)
    connected = er.async_get(hass).async_get_or_create(
        "binary_sensor", "powerhouse", "1", config_entry=station, translation_key="connected"
    )
    opening = asyncio.create_task(server.open_station(hass, folder, "http://127.0.0.1:8200"))
    while not (said := capsys.readouterr().out) and not opening.done():
        await asyncio.wait([opening], timeout=0.01)
    assert said.startswith(f"Still waiting for {connected.entity_id}.")
    assert "Ready:" not in said

    hass.states.async_set(connected.entity_id, "on")
    await opening
    ready = f"Ready: http://127.0.0.1:8200 (user: demo, password: {folder.password()})"
    assert ready in capsys.readouterr().out
