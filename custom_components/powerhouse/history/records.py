"""One way to ask for records, shared by the action, the websocket and the CSV."""

import math
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any, Final

import probatio
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import VolDictType
from homeassistant.util import dt as dt_util

from ..station.journal import DEFAULT_PAGE, KINDS, PAGE_LIMIT, TIME_FIELDS, Cursor, Entry, Query
from .access import Viewer
from .errors import refusal
from .keys import JOURNAL

LIST_LIMIT: Final = 200
ID: Final = probatio.All(
    cv.string,
    probatio.Match(r"[1-9]\d{0,14}(\.0)?$", msg="expected a record's number"),
    probatio.Coerce(float),  # which is what a number selector sends
    probatio.Coerce(int),
)

_TEXTS: Final = probatio.All(cv.ensure_list, probatio.Length(max=LIST_LIMIT), [cv.string])
FILTERS: Final[VolDictType] = {
    probatio.Optional("device_id"): _TEXTS,
    probatio.Optional("kind"): _TEXTS,
    probatio.Optional("event"): _TEXTS,
    probatio.Optional("start"): probatio.Any(None, cv.string),
    probatio.Optional("end"): probatio.Any(None, cv.string),
}
PAGING: Final[VolDictType] = {
    probatio.Optional("limit"): probatio.All(cv.string, probatio.Coerce(float)),
    probatio.Optional("cursor"): probatio.Any(None, cv.string),
}


async def build_query(viewer: Viewer, request: Mapping[str, Any], *, series: bool = False) -> Query:
    """Check a request, and narrow it to what the viewer may read."""
    for kind in request.get("kind", ()):
        if kind not in KINDS:
            raise refusal("records_bad_kind", value=kind, kinds=", ".join(KINDS))
    start, end = _moment(request.get("start")), _moment(request.get("end"))
    if start is not None and end is not None and start > end:
        raise refusal("records_bad_period")
    limit = request.get("limit", DEFAULT_PAGE)
    if not 1 <= limit <= PAGE_LIMIT or limit % 1:
        raise refusal("records_bad_limit", value=f"{limit:g}", limit=PAGE_LIMIT)
    return Query(
        device_ids=await _devices(viewer, request.get("device_id", [])),
        kinds=request.get("kind") or None,
        events=request.get("event") or None,
        start=start,
        end=end,
        limit=int(limit),
        cursor=_cursor(request.get("cursor")),
        series=series,
    )


async def _devices(viewer: Viewer, device_ids: list[str]) -> set[str] | None:
    if not device_ids:
        return None if viewer.unrestricted else set(filter(viewer.may, viewer.devices))
    keys = {viewer.key_of(device_id) or device_id for device_id in device_ids}
    for key in keys:
        viewer.require(key)
    # A removed device has only the journal's own id left.
    unknown = keys - viewer.devices.keys()
    if unknown and (unknown := unknown - await viewer.hass.data[JOURNAL].device_ids()):
        raise refusal("records_bad_device", value=min(unknown))
    return keys


def _moment(text: str | None) -> float | None:
    if not text:
        return None
    with suppress(ValueError):
        if math.isfinite(seconds := float(text)):
            return seconds
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise refusal("records_bad_time", value=text) from None
    return moment.replace(tzinfo=moment.tzinfo or dt_util.get_default_time_zone()).timestamp()


def _cursor(text: str | None) -> Cursor | None:
    if not text:
        return None
    time, _, entry_id = text.partition("/")
    with suppress(ValueError):
        cursor = Cursor(float(time), int(entry_id))
        if math.isfinite(cursor.time) and 0 < cursor.id < 2**63:
            return cursor
    raise refusal("records_bad_cursor", value=text)


def cursor_text(cursor: Cursor | None) -> str | None:
    """Return a cursor as text that a template will not take for a number or a list."""
    return None if cursor is None else f"{cursor.time!r}/{cursor.id}"


def as_record(viewer: Viewer, entry: Entry) -> dict[str, Any]:
    """Return an entry as the cards receive it."""
    return {
        "id": entry.id,
        "time": entry.time,
        "device_id": viewer.devices.get(entry.device_id),
        "device_name": entry.device_name,
        "kind": entry.kind,
        "event": entry.event,
        "data": entry.data,
    }


def local_time(seconds: float) -> datetime:
    """Return an instant in Home Assistant's time zone, to the nearest millisecond."""
    return datetime.fromtimestamp(round(seconds, 3), dt_util.get_default_time_zone())


def with_iso_times(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return a record, or its data, with its instants as ISO text."""
    return dict(data) | {
        key: local_time(data[key]).isoformat(timespec="milliseconds")
        for key in ("time", *TIME_FIELDS)
        if isinstance(data.get(key), int | float)
    }
