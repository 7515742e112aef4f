"""The journal behind a running station."""

import asyncio
import re

import pyexcel
import pytest
from homeassistant.exceptions import HomeAssistantError
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.history import sheet
from custom_components.powerhouse.history.keys import EVENT_JOURNAL, JOURNAL, WORDING
from custom_components.powerhouse.history.wording import Wording
from custom_components.powerhouse.station.journal.writer import RETRY_INTERVAL
from custom_components.powerhouse.station.records.book import EVENT_TYPES
from tests.rig import DZZB5, SPEED, Y702, only
from tests.station.journal.support import locked


async def test_commands_wait_for_the_journal_and_the_logbook_tells_the_story(rig, hass):
    await rig.add_line(only(Y702))
    fired = async_capture_events(hass, EVENT_JOURNAL)
    with locked(hass.data[JOURNAL].path), pytest.raises(HomeAssistantError, match="journal"):
        await rig.command(Y702, "automatic", False)
    await asyncio.sleep(RETRY_INTERVAL + 1)
    assert rig.state(Y702, "automatic") == "on"
    await rig.command(Y702, "automatic", False)
    await hass.async_block_till_done()

    say = hass.data[WORDING].sentence
    refused, *rest = (say(e.data["kind"], e.data["event"], e.data) for e in fired)
    assert refused.startswith("Command refused: Automatic → Off (Admin) (")
    assert "database is locked" in refused
    assert rest == [
        "Command requested: Automatic → Off (Admin)",
        "Command confirmed: Automatic → Off (Admin)",
    ]
    assert {event.data["device_id"] for event in fired} == {rig.device_id(Y702)}


async def test_a_day_at_the_station_reads_in_chinese_with_no_code_left(rig, hass):
    await rig.add_line(only(DZZB5, SPEED, Y702), settle=8)
    data = {"device_id": rig.device_id(SPEED), "reason": "=检修"}
    await hass.services.async_call(DOMAIN, "lock_out", data, blocking=True)
    for scenario, seconds in (("grid_outage", 1), ("start_unit", 45), ("load_rejection", 45)):
        rig.station.run(scenario)
        await asyncio.sleep(seconds)
    wording = await Wording.load(hass, "zh-Hans")
    entries = await rig.records()
    body = (sheet.header(wording) + sheet.rows(wording, entries)).decode("utf-8-sig")
    assert {e.kind for e in entries} == {"command", "event", "alarm", "report", "trace", "outage"}
    assert re.findall(r"[a-z]+[_.][a-z_]+", re.sub(r"录波: [^;\"]*", "", body)) == []
    assert "'=检修" in pyexcel.get_dict(file_type="csv", file_content=body)["内容"]


@pytest.mark.parametrize("language", ["en", "zh-Hans"])
async def test_every_event_has_words(site, hass, language):
    wording = await Wording.load(hass, language)
    codes = [
        f"{key}.{name}"
        for entities in EVENT_TYPES.values()
        for key, names in entities.items()
        for name in names
    ]
    assert [code for code in codes if wording.title("event", code) == code] == []
