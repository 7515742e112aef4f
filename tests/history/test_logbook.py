import time
from datetime import timedelta

import pytest
from homeassistant.helpers.json import json_bytes
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_capture_events
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.powerhouse.history.keys import EVENT_JOURNAL
from custom_components.powerhouse.station.journal import Entry


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """The harness must prepare the recorder before it makes `hass`."""


async def test_entries_show_under_their_device_in_the_system_s_language(
    recorder_mock, site, hass, hass_ws_client
):
    hass.config.components.add("frontend")
    assert await async_setup_component(hass, "logbook", {})
    client = await hass_ws_client(hass)
    journal = site.journal

    async def write(kind, event, key="north", **data):
        return await journal.write(Entry(time.time(), key, key.title(), kind, event, data))

    async def logbook():
        await async_wait_recording_done(hass)
        await client.send_json_auto_id(
            {
                "type": "logbook/get_events",
                "start_time": (dt_util.utcnow() - timedelta(hours=1)).isoformat(),
                "device_ids": [site.ids["north"]],
            }
        )
        return [f"{e['name']} {e['message']}" for e in (await client.receive_json())["result"]]

    number = await write(
        "command", "unknown", command="automatic", value=False, user="{user}", cause="interrupted"
    )
    await journal.amend(number, "unknown", {"cause": "novel"})
    await write("event", "transfer.to_standby", cause="source_failed", unobserved=True)
    await write("event", "unit.relay_on", relay=3)
    await write("trace", "transfer", series={})
    await write("event", "unit.started", "south")
    await site.call("raise_alarm", device_id=site.ids["north"], text="Left in manual")
    assert await logbook() == [
        "North Command requested: Automatic → Off ({user})",
        "North Command outcome unknown: Automatic → Off ({user}) (novel)",
        "North Transferred to standby (source failed) (not observed)",
        "North Relay picked up: 3",
        "North Alarm raised: Message: Left in manual (Home Assistant)",
    ]
    await hass.config.async_update(language="zh-Hans")
    assert (await logbook())[2] == "North 已切换到备用电源（电源故障）（未观测到）"


async def test_the_recorder_gets_only_a_little_of_an_entry(site, hass):
    fired = async_capture_events(hass, EVENT_JOURNAL)
    readings = {f"key_{n}": n for n in range(500)}
    site.post("north", "command", "refused", readings=readings, cause="x", values={"a": "x" * 9000})
    await site.journal.flush()
    await hass.async_block_till_done()
    assert len(json_bytes(fired[0].data)) < 500
