import asyncio
import shutil
from datetime import datetime, timedelta

import aiohttp
import pyexcel
import pytest
from homeassistant.components.http.auth import async_sign_path

from custom_components.powerhouse.history import sheet
from custom_components.powerhouse.station.journal import PAGE_LIMIT

from .support import T0, T0_LOCAL

URL = "/api/powerhouse/records.csv"
DANGEROUS = [
    *("=1+1", "+x", "-x", "@x", "\tx", "\r=1", " =1", "\u3000=1", "\u200b=1", "\x00=1"),
    *("＝1+1", "＋x", "－x", "＠x", "﹦1", "-5", "007", "1-2", "1E5", "12:30", "50%", "５"),
    *("TRUE", "Mar 1", "1月2日"),
]
HARMLESS = ["1号机", "#1 unit", "Unit 1", "a=b", 'say "hi", twice\r\n=1+1', "Market", "e"]


def read(body):
    """Read it as a spreadsheet program does, guessing the type of each cell."""
    return pyexcel.get_records(file_type="csv", file_content=body.decode("utf-8-sig"))


async def download(client, **parameters):
    response = await client.get(URL, params=parameters)
    assert response.status == 200
    return await response.read()


async def test_a_spreadsheet_reads_figures_times_and_words(site, hass_client):
    site.post("north", "report", "synchronization", slip=-0.12, test_mode=False, slip_limit=0.2)
    site.post(
        "north", "command", "confirmed", 1, command="power_angle", value=-5, old=10, user="值班员"
    )
    site.post("north", "event", "transfer.to_standby", 2, cause="source_failed", dark_time=1.5)
    site.post("north", "trace", "close", 3, series={"slip": [[0, 123456]]})
    site.post("north", "outage", "normal_source", 4, start=T0, end=None, unobserved=True)
    site.post("north", "novel", "thing", 5, readings={"odd": [1, 2]}, value={"baud": 9600})
    response = await (await hass_client()).get(URL)
    body = await response.read()
    assert response.headers["Content-Disposition"].startswith("attachment")
    assert body.startswith(b"\xef\xbb\xbf")
    assert body.count(b"\r\n") == body.count(b"\n") == 7
    assert b"123456" not in body

    novel, outage, _, transfer, command, report = read(body)
    when = datetime.fromisoformat(f"{report['Date']}T{report['Time']}")
    when += timedelta(milliseconds=report["Millisecond"])
    assert (
        f"{when.isoformat(timespec='milliseconds')}+{report['UTC offset (h)']:02.0f}:00" == T0_LOCAL
    )
    assert (report["Event"], report["Slip (Hz)"]) == ("Synchronization report", -0.12)
    assert report["Details"] == "Test mode: No; Slip limit (Hz): 0.2"
    assert (command["Value"], command["Old value"], command["User"]) == (-5, 10, "值班员")
    assert (transfer["Cause"], transfer["Load dark (s)"]) == ("source failed", 1.5)
    assert (outage["Unobserved"], outage["Details"]) == ("Yes", f"Start: {T0_LOCAL}")
    assert (novel["Event"], novel["Value"], novel["Details"]) == (
        "thing",
        "baud: 9600",
        "odd: 1, 2",
    )


async def test_users_text_stays_text(site, hass_client):
    for text in DANGEROUS + HARMLESS:
        site.post("north", "alarm", "manual.raised", name=text, text=text, user=text, value=text)
    rows = read(await download(await hass_client()))
    expected = [f"'{text}".replace("\x00", " ") for text in DANGEROUS] + HARMLESS
    for column in ("Device", "Text", "User", "Value"):
        assert [row[column] for row in reversed(rows)] == expected


def test_a_cell_is_no_longer_than_excel_can_hold():
    assert len(sheet.as_text("1" * 100_000)) < 32_767


async def test_the_language_is_the_requested_one_or_home_assistant_s(site, hass, hass_client):
    site.post("north", "alarm", "overspeed.raised")
    client = await hass_client()
    assert read(await download(client, language="zh-CN"))[0]["事件"] == "告警发生：过速"
    await hass.config.async_update(language="zh-Hans")
    assert read(await download(client))[0]["类别"] == "告警"
    assert read(await download(client, language="fr"))[0]["Event"] == "Alarm raised: Overspeed"


async def test_filters_and_permissions_through_a_signed_path(site, hass, hass_client_no_auth):
    for at, kind in enumerate(("event", "event", "alarm", "report", "trace")):
        site.post("north", kind, at=at)
        site.post("south", kind, at=at)
    client = await hass_client_no_auth()
    user = site.user_of("north", read=True)
    token = hass.auth.async_validate_access_token(await site.token(user))

    async def get(query):
        path = async_sign_path(hass, URL + query, timedelta(hours=1), refresh_token_id=token.id)
        return await client.get(path)

    response = await get(f"?kind=event,alarm&kind=report&start={T0 + 1}")
    assert [row["Record"] for row in read(await response.read())] == [7, 5, 3]
    assert (await get(f"?device_id={site.ids['south']}")).status == 403
    assert (await client.get(URL)).status == 401


@pytest.mark.parametrize("query", ["kind=x", "start=soon", "devices=north", "language=../en"])
async def test_a_bad_parameter_is_refused(site, hass_client, query):
    response = await (await hass_client()).get(f"{URL}?{query}")
    assert response.status == 400


async def test_no_records_give_the_header_and_no_journal_gives_503(site, hass_client):
    client = await hass_client()
    assert (await download(client)).count(b"\r\n") == 1
    await site.journal.close()
    site.journal.path.unlink()
    assert (await client.get(URL)).status == 503


async def test_a_long_export_has_every_record_once(site, hass_client):
    for _ in range(2 * PAGE_LIMIT + 1):
        site.post("north")
    lines = (await download(await hass_client())).splitlines()[1:]
    assert [int(line.rpartition(b",")[2]) for line in lines] == [*range(2 * PAGE_LIMIT + 1, 0, -1)]


async def test_an_export_that_breaks_off_does_not_look_complete(site, hass_client):
    # The first page is more than the sockets hold, so the server waits for the client.
    for _ in range(PAGE_LIMIT + 1):
        site.post("north", text="x" * 25_000)
    response = await (await hass_client()).get(URL)
    await asyncio.to_thread(shutil.rmtree, site.journal.path.parent)
    with pytest.raises(aiohttp.ClientError):
        await response.read()
