"""The limit on manual alarms."""

import asyncio
import json
import sqlite3
from contextlib import closing

import pytest
from homeassistant.exceptions import ServiceValidationError

from custom_components.powerhouse.station.journal import MANUAL_LIMIT

from .support import T0, ask


def raise_alarm(site, text, key="north"):
    return site.call("raise_alarm", device_id=site.ids[key], text=text)


async def test_a_flood_is_refused_past_the_limit(site, hass):
    hass.loop.set_debug(False)
    calls = (raise_alarm(site, f"Level {n}") for n in range(5 * MANUAL_LIMIT))
    errors = [each for each in await asyncio.gather(*calls, return_exceptions=True) if each]

    assert len(errors) == 4 * MANUAL_LIMIT
    assert "North has reached the limit of 100" in str(errors[0])
    listed = await site.journal.alarms()
    assert len(listed) == MANUAL_LIMIT

    await raise_alarm(site, listed[0].data["text"])
    await raise_alarm(site, "Another device", "south")
    await site.call("acknowledge_alarm", alarm_id=listed[0].id)
    await raise_alarm(site, "Room for one")
    with pytest.raises(ServiceValidationError):
        await raise_alarm(site, "But not for two")
    assert len(await site.journal.alarms()) == MANUAL_LIMIT + 1


async def test_a_journal_that_holds_thousands_stays_usable(start, hass, hass_ws_client):
    hass.loop.set_debug(False)
    site = await start()
    site.add_line("north")
    with closing(sqlite3.connect(site.journal.path)) as db, db:
        db.executemany(
            "INSERT INTO alarms VALUES (?, 'north', 'North', 'manual', ?, NULL, NULL, NULL, ?)",
            [(-n, T0, json.dumps({"text": f"Level {n}"})) for n in range(1, 2001)],
        )

    await raise_alarm(site, "Level 7")
    with pytest.raises(ServiceValidationError):
        await raise_alarm(site, "One more")
    site.journal.raise_alarm("north", "North", "overspeed", T0)
    note = {"name": "test", "alarm_after": 0, "alarm_text": "Overdue"}
    await site.call("keep_note", device_id=site.ids["north"], **note)
    await asyncio.sleep(0.01)
    await hass.async_block_till_done()
    listed = (await ask(await hass_ws_client(hass), "alarms"))["result"]["alarms"]
    unlisted, *older = (each["data"].get("text") for each in listed[:3])
    assert ("too full" in unlisted, older) == (True, [None, "Level 1"])

    await site.call("acknowledge_alarm", device_id=site.ids["north"])
    await raise_alarm(site, "One more")
    assert [each.code for each in await site.journal.alarms()] == ["manual", "overspeed"]
