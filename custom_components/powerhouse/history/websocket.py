"""The websocket commands behind the Journal card."""

from dataclasses import asdict
from typing import Any

import probatio
from homeassistant.components import websocket_api
from homeassistant.components.websocket_api import (
    ActiveConnection,
    async_response,
    websocket_command,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import config_validation as cv

from ..station.journal import Entry
from .access import Viewer
from .alarms import acknowledge, find_alarm
from .errors import journal_errors, refusal
from .keys import JOURNAL
from .records import FILTERS, ID, PAGING, as_record, build_query, cursor_text

type Message = dict[str, Any]


@callback
def async_register_commands(hass: HomeAssistant) -> None:
    """Register the journal's commands."""
    for command in (_records, _trace, _alarms, _acknowledge, _subscribe):
        websocket_api.async_register_command(hass, command)


@websocket_command({probatio.Required("type"): "powerhouse/records", **FILTERS, **PAGING})
@async_response
async def _records(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    viewer = Viewer(hass, connection.user)
    with journal_errors():
        page = await hass.data[JOURNAL].query(await build_query(viewer, msg))
    records = [as_record(viewer, entry) for entry in page.entries]
    connection.send_result(msg["id"], {"records": records, "cursor": cursor_text(page.cursor)})


# `id` is the websocket's own message number, so a record's goes by another name.
@websocket_command(
    {
        probatio.Required("type"): "powerhouse/trace",
        probatio.Optional("trace_key"): cv.string,
        probatio.Optional("record_id"): ID,
    }
)
@async_response
async def _trace(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    if ("trace_key" in msg) == ("record_id" in msg):
        raise refusal("trace_key_or_record")
    journal = hass.data[JOURNAL]
    with journal_errors():
        if "trace_key" in msg:
            entry = await journal.trace(msg["trace_key"])
        else:
            entry = await journal.entry(msg["record_id"])
    if entry is None:
        raise refusal("trace_not_found")
    viewer = Viewer(hass, connection.user)
    viewer.require(entry.device_id)
    connection.send_result(msg["id"], as_record(viewer, entry))


@websocket_command({probatio.Required("type"): "powerhouse/alarms"})
@async_response
async def _alarms(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    with journal_errors():
        listed = await hass.data[JOURNAL].alarms()
    viewer = Viewer(hass, connection.user)
    readable = set(filter(viewer.may, {alarm.device_id for alarm in listed}))
    alarms = [
        asdict(alarm) | {"device_id": viewer.devices.get(alarm.device_id)}
        for alarm in listed
        if alarm.device_id in readable
    ]
    connection.send_result(msg["id"], {"alarms": alarms})


@websocket_command(
    {probatio.Required("type"): "powerhouse/acknowledge", probatio.Required("alarm_id"): ID}
)
@async_response
async def _acknowledge(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    user = connection.user
    with journal_errors():
        alarm = await find_alarm(hass, msg["alarm_id"])
        await acknowledge(Viewer(hass, user), alarm, user.name or user.id)
    connection.send_result(msg["id"])


@websocket_command({probatio.Required("type"): "powerhouse/subscribe_journal"})
@callback
def _subscribe(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    def push(entry: Entry) -> None:
        viewer = Viewer(hass, connection.user)
        if viewer.may(entry.device_id):
            connection.send_event(msg["id"], as_record(viewer, entry))

    connection.subscriptions[msg["id"]] = hass.data[JOURNAL].subscribe(push)
    connection.send_result(msg["id"])
