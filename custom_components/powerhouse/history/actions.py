"""The actions that read records, and raise and acknowledge alarms."""

from typing import Any, Final

import probatio
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.helpers import config_validation as cv

from ..configuration import subentries
from ..const import DOMAIN
from ..hub import get_hub
from ..registry import name_of, require_enabled
from ..station.journal import MANUAL_LIMIT
from .access import Viewer
from .alarms import acknowledge, find_alarm
from .errors import journal_errors, refusal
from .keys import JOURNAL
from .records import FILTERS, ID, PAGING, as_record, build_query, cursor_text, with_iso_times

TEXT_LIMIT: Final = 255

_GET_RECORDS: Final = probatio.Schema(
    {**FILTERS, **PAGING, probatio.Optional("include_traces", default=False): cv.boolean}
)
_RAISE: Final = probatio.Schema(
    {probatio.Required("device_id"): cv.string, probatio.Required("text"): cv.string}
)
_ACKNOWLEDGE: Final = probatio.Schema(
    {probatio.Optional("alarm_id"): ID, probatio.Optional("device_id"): cv.string}
)


@callback
def async_register_actions(hass: HomeAssistant) -> None:
    """Register the journal's actions."""
    register = hass.services.async_register
    register(DOMAIN, "get_records", _get_records, _GET_RECORDS, SupportsResponse.ONLY)
    register(DOMAIN, "raise_alarm", _raise_alarm, _RAISE)
    register(DOMAIN, "acknowledge_alarm", _acknowledge_alarm, _ACKNOWLEDGE)


async def _get_records(call: ServiceCall) -> ServiceResponse:
    viewer = await Viewer.of(call.hass, call.context)
    with journal_errors():
        query = await build_query(viewer, call.data, series=call.data["include_traces"])
        page = await call.hass.data[JOURNAL].query(query)
    records: list[Any] = [
        with_iso_times(as_record(viewer, entry))
        | {"device_key": entry.device_id, "data": with_iso_times(entry.data)}
        for entry in page.entries
    ]
    return {"records": records, "cursor": cursor_text(page.cursor)}


async def _raise_alarm(call: ServiceCall) -> None:
    hass = call.hass
    viewer = await Viewer.of(hass, call.context)
    key = _controlled_device(viewer, call.data["device_id"])
    text = call.data["text"].strip()
    if not 0 < len(text) <= TEXT_LIMIT:
        raise refusal("alarm_bad_text", limit=TEXT_LIMIT, value=len(text))
    subentry = subentries(hass)[key]
    require_enabled(hass, subentry)
    name = name_of(hass, subentry)
    caller = await get_hub(hass).caller(call.context)
    data = {"user": caller.name, "user_id": viewer.user_id}
    if not await hass.data[JOURNAL].request_alarm(key, name, text, data):
        raise refusal("alarm_too_many", device=name, limit=MANUAL_LIMIT)


async def _acknowledge_alarm(call: ServiceCall) -> None:
    hass = call.hass
    viewer = await Viewer.of(hass, call.context)
    if ("alarm_id" in call.data) == ("device_id" in call.data):
        raise refusal("alarm_or_device")
    caller = await get_hub(hass).caller(call.context)
    with journal_errors():
        if "alarm_id" in call.data:
            await acknowledge(viewer, await find_alarm(hass, call.data["alarm_id"]), caller.name)
        else:
            key = _controlled_device(viewer, call.data["device_id"])
            journal = hass.data[JOURNAL]
            ids = [alarm.id for alarm in await journal.alarms() if alarm.device_id == key]
            await journal.acknowledge_all(ids, caller.name, viewer.user_id)


def _controlled_device(viewer: Viewer, device_id: str) -> str:
    if (key := viewer.key_of(device_id)) is None:
        raise refusal("records_bad_device", value=device_id)
    viewer.require(key, POLICY_CONTROL)
    return key
