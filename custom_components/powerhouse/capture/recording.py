"""Reading a capture or a diagnostics download."""

import codecs
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final

from .folder import MEGABYTE
from .rows import MAGIC, VERSION, Kind, Row, seconds
from .setup import Setup, expect

LARGEST_FILE: Final = 25 * MEGABYTE
"""GitHub takes no larger attachment."""
_NEITHER: Final = "it is neither a Powerhouse capture nor a line's diagnostics download"
_CUT_SHORT: Final = "it is cut short"
_MOST_DEVICES: Final = 256
_DEEPEST: Final = 32
_FENCE: Final = "```"
_COMMAND_LABEL: Final = re.compile(
    r"write .+|set clock|leave parameter mode|no-voltage close|start|abort|close|power angle"
    r"|close normal|close standby|open both|automatic|auto return|normal priority"
)
"""Releases 0.1 and 0.2 did not mark their commands, so we know them by their labels."""
_JSON_TOKEN: Final = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[][{}]', re.DOTALL)


class RecordingError(Exception):
    """The file cannot be replayed, or not to its end."""


@dataclass(slots=True)
class Part:
    """An unbroken run of a line's rows."""

    title: str
    baudrate: int
    devices: list[Setup]
    earlier: list[Row] = field(default_factory=list)
    """Samples from before it, for the values that are read seldom."""
    rows: list[Row] = field(default_factory=list)


@dataclass(slots=True)
class Recording:
    """A capture has one part. Diagnostics have their excerpts, then their last frames."""

    parts: list[Part]
    damage: str | None = None
    """Why the rest of the file is missing."""


def load(path: Path) -> Recording:
    """Read as much of a file as is whole. Raise `RecordingError` if none of it is."""
    text = _read(path).lstrip()
    if text.startswith(_FENCE):
        # It was copied out of an issue.
        text = text.partition("\n")[2].rstrip().removesuffix(_FENCE).lstrip()
    if not text:
        raise RecordingError("it is empty")
    try:
        if text.startswith("{"):
            return _diagnostics(text)
        if text.startswith(MAGIC) or MAGIC.startswith(text):
            return _capture(text)
    except RecursionError:
        raise RecordingError(f"{_NEITHER}: it is nested too deeply") from None
    except (ValueError, OverflowError) as error:
        raise RecordingError(f"it is damaged: {error!s:.200}") from None
    raise RecordingError(_NEITHER)


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise RecordingError(f"it cannot be read: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise RecordingError(f"it is too large: the limit is {LARGEST_FILE // MEGABYTE} MB")
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise RecordingError("it is compressed: unpack it first")
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only names that users gave can be outside ASCII, and a replay needs none of them.
    return data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")


def _capture(text: str) -> Recording:
    lines = re.split(r"\r\n?|\n", text)
    numbered = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    (_, first), (number, head) = next(numbered), next(numbered, (len(lines), ""))
    if number == len(lines):
        raise RecordingError(f"{_CUT_SHORT}, before its first row")
    if (version := first.removeprefix(MAGIC).strip()) != str(VERSION):
        raise RecordingError(f"it has format {version:.20}, and this release reads {VERSION}")
    try:
        described = json.loads(head)
    except ValueError:
        raise ValueError(f"line {number} does not describe the devices") from None
    part = _part("Capture", expect(described, dict, "its head"))
    for number, line in numbered:
        try:
            row = Row.parse(line)
        except ValueError:
            row = None
        if number == len(lines) and not (row and row.kind is Kind.END):
            break
        if row is None:
            return Recording([part], f"line {number} is damaged: {line!r:.60}")
        if row.kind is Kind.BEGIN:
            part.earlier, part.rows = part.rows, []
            continue
        part.rows.append(row)
        if row.kind is Kind.END:
            more = next(numbered, None)
            return Recording([part], more and f"line {more[0]} follows the end of the capture")
    return Recording([part], f"{_CUT_SHORT}: it has no end row")


def _part(title: str, data: dict[str, Any]) -> Part:
    baudrate = expect(data.get("line"), dict, "line").get("baudrate") or 9600
    if not isinstance(baudrate, int | float) or not 50 <= baudrate <= 4_000_000:
        raise ValueError(f"{baudrate!r:.40} is no baud rate")
    listed = expect(data.get("devices"), list, "devices")
    if len(listed) > _MOST_DEVICES:
        raise ValueError("it lists more devices than a line can have")
    devices = [Setup.parse(each) for each in listed]
    if len({each.address for each in devices}) < len(devices):
        raise ValueError("two devices have one address")
    if len(devices) > 1 and any(each.model.is_master(each.protocol) for each in devices):
        raise ValueError("a device that needs a line of its own is not alone")
    return Part(title, int(baudrate), devices)


def _diagnostics(text: str) -> Recording:
    damage = None
    try:
        whole = json.loads(text)
    except json.JSONDecodeError as error:
        if (mended := _closed(text)) is None:
            raise RecordingError(f"{_NEITHER}: line {error.lineno} is not valid JSON") from None
        whole, damage = mended, f"{_CUT_SHORT}: its JSON does not end"
    data = whole.get("data", whole)
    if not isinstance(data, dict) or not {"line", "devices", "frames"} <= data.keys():
        raise RecordingError(f"{_CUT_SHORT}, before its first frame" if damage else _NEITHER)
    last = _part("The last frames", data)
    last.earlier = _rows(data.get("earlier", []))
    last.rows = [
        _frame(each, is_old="excerpts" not in data)
        for each in expect(data["frames"], list, "frames")
    ]
    excerpts = expect(data.get("excerpts", []), list, "excerpts")
    if damage and excerpts and "rows" not in expect(excerpts[-1], dict, "an excerpt"):
        excerpts.pop()
    return Recording([*(_excerpt(each, data["line"]) for each in excerpts), last], damage)


def _closed(text: str) -> dict[str, Any] | None:
    """Return JSON that does not end, up to its last whole object or list."""
    closers, end, missing = "", 0, ""
    for token in _JSON_TOKEN.finditer(text):
        if token[0] in {"{", "["}:
            closers = ("}" if token[0] == "{" else "]") + closers
            if len(closers) > _DEEPEST:
                raise RecursionError
        elif token[0] in {"}", "]"}:
            closers = missing = closers[1:]
            end = token.end()
    try:
        return (json.loads(text[:end] + missing) if end else {}) if closers else None
    except json.JSONDecodeError:
        return None


def _excerpt(data: Any, line: Any) -> Part:
    data = expect(data, dict, "an excerpt")
    reasons = [expect(each, dict, "a reason") for each in expect(data.get("why"), list, "why")]
    title = "; ".join(str(each.get("what")) for each in reasons[:3])
    part = _part(f"Excerpt: {title}", {"line": line, "devices": data.get("devices")})
    part.earlier, part.rows = _rows(data.get("earlier", [])), _rows(data.get("rows"))
    return part


def _rows(texts: Any) -> list[Row]:
    lines: Iterable[object] = expect(texts, list, "rows")
    rows = []
    for line in lines:
        try:
            rows.append(Row.parse(expect(line, str, "a row")))
        except ValueError:
            raise ValueError(f"{line!r:.60} is no row") from None
    return rows


def _frame(data: Any, *, is_old: bool) -> Row:
    data = expect(data, dict, "a frame")
    if not isinstance(ms := data.get("ms"), int | float):
        raise ValueError("a frame has no time")
    at, text = seconds(ms / 1000), expect(data.get("bytes"), str, "a frame's bytes")
    try:
        frame = bytes.fromhex(text)
    except ValueError:
        raise ValueError(f"{text!r:.60} is not hexadecimal") from None
    if (direction := data.get("direction")) in ("received", "stray"):
        return Row(at, Kind.RECEIVED, frame)
    if direction != "sent":
        raise ValueError(f"{direction!r:.40} is no direction")
    label = str(data.get("what", ""))
    is_command = data.get("command") or (is_old and _COMMAND_LABEL.fullmatch(label))
    address = expect(data.get("address"), int, "a frame's address")
    return Row(at, Kind.COMMAND if is_command else Kind.SENT, frame, address, label)
