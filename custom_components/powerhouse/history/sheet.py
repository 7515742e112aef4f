"""Entries as CSV that a spreadsheet opens without changing or running anything."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from typing import Any, Final

from ..station.journal import Entry
from .records import local_time, with_iso_times
from .wording import Wording

# Given a time with a fraction, Excel shows only minutes and seconds, and saves what it shows.
_LEADING: Final = (
    "date", "time", "millisecond", "utc_offset", "device", "kind", "event",
    "user", "command", "value", "old", "cause", "text",
)  # fmt: skip
_FIGURES: Final = (
    "duration", "dark_time", "slip", "system_voltage", "incoming_voltage", "voltage_difference",
    "phase_angle", "lead_time", "breaker_time", "estimated_closing_error", "suggested_lead_time",
    "peak_speed_percent", "settle_time", "unobserved",
)  # fmt: skip
_SHOWN_ELSEWHERE: Final = {
    "user", "user_id", "command", "value", "old", "cause", "text", "code",
}  # fmt: skip

_CELL_LIMIT: Final = 32_000  # Excel spills a cell of over 32,767 characters into the next row
_CONTROL: Final = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_FORMULA: Final = re.compile(r"[\t\r\n]|[\s\u200b-\u200f\ufeff]*[-=+@−]")
_MONTH: Final = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}+"
_NUMBER_OR_DATE: Final = re.compile(
    rf"\s*(?:true|false)\s*|(?=\D*\d)(?:{_MONTH}|[ap]m|[-+\d\s.,:/%()$¥€£et年月日时分秒])++",
    re.IGNORECASE,
)


def as_text(text: str) -> str:
    """Put an apostrophe before text that would be taken for a formula, a number or a date."""
    text = _CONTROL.sub(" ", text[:_CELL_LIMIT])
    narrow = unicodedata.normalize("NFKC", text)
    return f"'{text}" if _FORMULA.match(narrow) or _NUMBER_OR_DATE.fullmatch(narrow) else text


def header(wording: Wording) -> bytes:
    """Return the first line. Without the byte order mark Excel assumes the system's code page."""
    names = [wording.label(key) for key in (*_LEADING, *_FIGURES, "details", "record")]
    return "\ufeff".encode() + _lines([names])


def rows(wording: Wording, entries: Iterable[Entry]) -> bytes:
    """Return a line for each entry."""
    return _lines(_row(wording, entry) for entry in entries)


def _lines(cells: Iterable[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_STRINGS).writerows(cells)
    return text.getvalue().encode()


def _row(wording: Wording, entry: Entry) -> list[Any]:
    data = dict(entry.data)
    if entry.kind == "command" and "reason" in data:
        data["text"] = data.pop("reason")  # the words on a lockout tag
    if data.get("cause") != "done":
        data.pop("values", None)  # they are in the cause's sentence
    when = local_time(entry.time)
    command = data.get("command") or ""
    rest = {k: v for k, v in data.items() if k not in _SHOWN_ELSEWHERE and k not in _FIGURES}
    cells = [
        when.microsecond // 1000,
        (when.utcoffset() or timedelta()) / timedelta(hours=1),
        entry.device_name,
        wording.term(f"kind_{entry.kind}", entry.kind),
        wording.title(entry.kind, entry.event),
        data.get("user"),
        wording.name(command),
        _setting(wording, command, data.get("value")),
        _setting(wording, command, data.get("old")),
        wording.cause(data),
        data.get("text"),
        *(wording.value(key, data.get(key)) for key in _FIGURES),
        "; ".join(_details(wording, with_iso_times(rest))),
        entry.id,
    ]
    return [f"{when:%Y-%m-%d}", f"{when:%H:%M:%S}", *map(_cell, cells)]


def _setting(wording: Wording, command: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return "; ".join(_details(wording, value))
    shown = wording.setting(command, value)
    # A channel is chosen from a list of digits.
    return int(shown) if isinstance(shown, str) and re.fullmatch("[1-9]", shown) else shown


def _details(wording: Wording, data: Mapping[str, Any]) -> Iterator[str]:
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from _details(wording, value)
        elif value is not None:
            items = value if isinstance(value, list) else [value]
            shown = ", ".join(str(_rounded(wording.value(key, item))) for item in items)
            yield f"{wording.label(key)}: {shown}"


def _rounded(value: Any) -> Any:
    return round(value, 6) if isinstance(value, float) else value


def _cell(value: Any) -> Any:
    if value is None or value == "":
        return None
    return _rounded(value) if isinstance(value, int | float) else as_text(str(value))
