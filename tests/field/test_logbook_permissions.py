"""The logbook shows a device's records only to those who may read them."""

import time
from datetime import timedelta

import pytest
from homeassistant.components.logbook import websocket_api
from homeassistant.core import callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.powerhouse.history.keys import EVENT_JOURNAL
from custom_components.powerhouse.station.journal import Entry
from tests.history.conftest import site, start  # noqa: F401

# ruff: noqa: F811

NORTH, SOUTH = "North Relay picked up: 3", "South Relay picked up: 3"
REMOVED = "Gone Relay picked up: 3"
HIDDEN = "Powerhouse A record that only some users may read. See the Journal card."


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """The harness must prepare the recorder before it makes `hass`."""


def an_hour_ago():
    return (dt_util.utcnow() - timedelta(hours=1)).isoformat()


def words(lines):
    return [line.get("entity_id") or f"{line['name']} {line['message']}" for line in lines]


async def set_up_logbook(hass):
    hass.config.components.add("frontend")
    assert await async_setup_component(hass, "logbook", {})
    await hass.async_block_till_done()


async def happen(site):
    for key in ("south", "gone", "north"):
        entry = Entry(time.time(), key, key.title(), "event", "unit.relay_on", {"relay": 3})
        await site.journal.write(entry)
    for key in ("south", "north"):
        source = site.hass.states.get(f"sensor.{key}_source")
        site.hass.states.async_set(f"sensor.{key}_source", f"{source and source.state}+")
    await async_wait_recording_done(site.hass)


async def get_events(client, **fields):
    request = {"type": "logbook/get_events", "start_time": an_hour_ago(), **fields}
    await client.send_json_auto_id(request)
    return words((await client.receive_json())["result"])


async def streamed(client):
    """Return the lines up to the last that `happen` makes."""
    lines = []
    while "sensor.north_source" not in lines:
        lines += words((await client.receive_json()).get("event", {}).get("events", []))
    return lines


async def test_each_user_sees_only_their_devices(
    recorder_mock, site, hass, hass_ws_client, hass_client
):
    await set_up_logbook(hass)
    for key in ("south", "north"):
        hass.states.async_set(f"sensor.{key}_source", "normal")
    token = await site.token(site.user_of("north", read=True))
    admin, user = await hass_ws_client(hass), await hass_ws_client(hass, token)
    await happen(site)

    everything = [SOUTH, REMOVED, NORTH, "sensor.south_source", "sensor.north_source"]
    allowed = [NORTH, "sensor.north_source"]
    assert await get_events(admin) == everything
    assert await get_events(user) == allowed
    assert await get_events(admin, device_ids=[site.ids["south"]]) == [SOUTH]
    assert await get_events(user, device_ids=[site.ids["south"]]) == []

    answer = await (await hass_client(token)).get(f"/api/logbook/{an_hour_ago()}")
    assert words(await answer.json())[:3] == [HIDDEN, HIDDEN, NORTH]

    await user.send_json_auto_id({"type": "subscribe_events", "event_type": EVENT_JOURNAL})
    assert (await user.receive_json())["error"]["code"] == "unauthorized"

    for client, expected in ((admin, everything), (user, allowed)):
        await client.send_json_auto_id(
            {"type": "logbook/event_stream", "start_time": an_hour_ago()}
        )
        assert await streamed(client) == expected
    await async_wait_recording_done(hass)
    await happen(site)
    assert await streamed(admin) == everything
    assert await streamed(user) == allowed


async def test_a_logbook_that_has_changed_hides_records_from_everyone(
    recorder_mock, site, hass, hass_ws_client, monkeypatch, caplog
):
    register = websocket_api.async_setup

    def register_under_another_name(hass):
        register(hass)
        monkeypatch.delattr(websocket_api, "ws_get_events")

    monkeypatch.setattr(websocket_api, "async_setup", register_under_another_name)
    await set_up_logbook(hass)
    user = await hass_ws_client(hass, await site.token(site.user_of("north", read=True)))
    await happen(site)
    assert await get_events(user) == [HIDDEN, HIDDEN, NORTH]
    assert "logbook has no ws_get_events" in caplog.text


async def test_a_record_that_caused_a_line_is_shown_to_those_who_may_read_it(
    recorder_mock, site, hass, hass_ws_client
):
    await set_up_logbook(hass)
    hass.states.async_set("light.horn", "off")
    hass.bus.async_listen(
        EVENT_JOURNAL,
        callback(lambda event: hass.states.async_set("light.horn", "on", context=event.context)),
    )
    token = await site.token(site.user_of("north", read=True))
    await happen(site)
    causes = []
    for client in (await hass_ws_client(hass), await hass_ws_client(hass, token)):
        await client.send_json_auto_id({"type": "logbook/get_events", "start_time": an_hour_ago()})
        lines = (await client.receive_json())["result"]
        [horn] = [line for line in lines if line.get("entity_id") == "light.horn"]
        assert "context_source" not in horn
        causes.append(f"{horn['context_name']} {horn['context_message']}")
    assert causes == [SOUTH, HIDDEN]


async def test_deleting_or_disabling_a_device_changes_nobodys_rights(
    recorder_mock, site, hass, hass_ws_client
):
    await set_up_logbook(hass)
    for key in ("south", "north"):
        hass.states.async_set(f"sensor.{key}_source", "normal")
    user = await hass_ws_client(hass, await site.token(site.user_of("north", read=True)))
    await happen(site)
    er.async_get(hass).async_remove("sensor.south_source")
    hass.states.async_remove("sensor.south_source")
    dr.async_get(hass).async_update_device(
        site.ids["north"], disabled_by=dr.DeviceEntryDisabler.USER
    )
    await async_wait_recording_done(hass)
    assert await get_events(user) == [NORTH, "sensor.north_source"]
