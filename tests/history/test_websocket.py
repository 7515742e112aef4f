import pytest

from custom_components.powerhouse.station.journal import Entry

from .support import T0, ask

SERIES = {"slip": [[-1.0, 0.1], [0.0, None]]}


@pytest.fixture
def connect(site, hass, hass_ws_client):
    async def connect(user=None):
        if user is None:
            return await hass_ws_client(hass)
        return await hass_ws_client(hass, await site.token(user))

    return connect


async def test_records_come_in_pages(site, connect):
    for at, key in enumerate(("north", "south", "gone")):
        site.post(key, at=at, speed=1)
    client = await connect()
    first = (await ask(client, "records", limit=2, cursor=None))["result"]
    assert [r["device_id"] for r in first["records"]] == [None, site.ids["south"]]
    assert (await ask(client, "records", cursor=first["cursor"]))["result"] == {
        "records": [
            {
                "id": 1,
                "time": T0,
                "device_id": site.ids["north"],
                "device_name": "North",
                "kind": "event",
                "event": "unit.started",
                "data": {"speed": 1},
            }
        ],
        "cursor": None,
    }
    filters = {"device_id": list(site.ids.values()), "kind": "event", "start": T0 + 1, "end": None}
    assert [r["id"] for r in (await ask(client, "records", **filters))["result"]["records"]] == [2]
    error = (await ask(client, "records", limit=5000))["error"]
    assert error["translation_key"] == "records_bad_limit"


async def test_a_trace_by_key_or_number(site, connect):
    site.post("north", "trace", "close", trace_key="k", series=SERIES)
    client = await connect()
    for fields in ({"trace_key": "k"}, {"record_id": 1}):
        assert (await ask(client, "trace", **fields))["result"]["data"]["series"] == SERIES
    for fields, key in (({}, "trace_key_or_record"), ({"record_id": 2}, "trace_not_found")):
        assert (await ask(client, "trace", **fields))["error"]["translation_key"] == key
    for bad in (2**63, 1.5, "x"):
        assert (await ask(client, "trace", record_id=bad))["error"]["code"] == "invalid_format"


async def test_a_user_sees_and_acknowledges_only_what_is_theirs(site, connect):
    for key in ("north", "south", "gone"):
        site.journal.raise_alarm(key, key.title(), "overspeed", T0, {})
    reader = await connect(site.user_of("north", read=True))
    assert [r["id"] for r in (await ask(reader, "records"))["result"]["records"]] == [1]
    for command, fields in (
        ("records", {"device_id": site.ids["south"]}),
        ("trace", {"record_id": 2}),
        ("trace", {"record_id": 3}),
        ("acknowledge", {"alarm_id": 1}),
    ):
        assert (await ask(reader, command, **fields))["error"]["code"] == "unauthorized"

    operator = await connect(site.user_of("north", read=True, control=True))
    assert (await ask(operator, "acknowledge", alarm_id=1))["success"]
    [alarm] = (await ask(reader, "alarms"))["result"]["alarms"]
    [entry] = (await ask(reader, "records", event="overspeed.acknowledged"))["result"]["records"]
    assert alarm == {
        "id": 1,
        "device_id": site.ids["north"],
        "device_name": "North",
        "code": "overspeed",
        "raised": T0,
        "cleared": None,
        "acknowledged": entry["time"],
        "acknowledged_by": "Day shift",
        "data": {"code": "overspeed"},
    }
    assert len((await ask(await connect(), "alarms"))["result"]["alarms"]) == 3


async def test_a_subscriber_hears_of_new_and_amended_records_of_their_devices(site, connect):
    client = await connect(site.user_of("north", read=True))
    subscription = (await ask(client, "subscribe_journal"))["id"]
    site.post("south")
    site.post("north", "trace", "close", trace_key="k", series=SERIES)
    await site.journal.flush()
    number = await site.journal.write(Entry(T0, "north", "North", "command", "unknown"))
    await site.journal.amend(number, "confirmed", {})
    pushed = [(await client.receive_json())["event"] for _ in range(3)]
    assert [(r["event"], r["data"]) for r in pushed] == [
        ("close", {"trace_key": "k"}),
        ("unknown", {}),
        ("confirmed", {}),
    ]
    await client.send_json_auto_id({"type": "unsubscribe_events", "subscription": subscription})
    await client.receive_json()
    site.post("north")
    assert (await ask(client, "alarms"))["type"] == "result"
