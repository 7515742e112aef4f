"""The rows of a capture, and their text. docs/capture.md describes the format."""

from enum import StrEnum
from typing import Final, NamedTuple

from ..bus.statistics import LoggedFrame

MAGIC: Final = "powerhouse-capture"
VERSION: Final = 1
_LONGEST_TIME: Final = 1e8


class Kind(StrEnum):
    """What a row holds. The first three hold bytes, and the others a text."""

    SENT = "tx"
    COMMAND = "cmd"
    RECEIVED = "rx"
    LINK = "link"
    NOTE = "note"
    BEGIN = "begin"
    """The rows before this one are samples from before the recording."""
    END = "end"


SENDS: Final = frozenset({Kind.SENT, Kind.COMMAND})


class Row(NamedTuple):
    """Something that happened on the line."""

    at: float
    kind: Kind
    data: bytes = b""
    address: int | None = None
    """Received bytes have one only if they are known to be a sound frame. It is not written."""
    text: str = ""
    shape: int | None = None
    """The same for all replies that were decoded to the same keys. It is not written."""

    @classmethod
    def of(cls, frame: LoggedFrame) -> Row:
        """Return a logged frame's row."""
        if frame.direction != "sent":
            return cls(frame.at, Kind.RECEIVED, frame.data, frame.address)
        kind = Kind.COMMAND if frame.is_command else Kind.SENT
        return cls(frame.at, kind, frame.data, frame.address, frame.label)

    @classmethod
    def parse(cls, line: str) -> Row:
        """Read a row, or raise `ValueError`."""
        time, name, *rest = line.split(maxsplit=2)
        at, kind, text = seconds(float(time)), Kind(name), "".join(rest).strip()
        if kind is Kind.RECEIVED:
            return cls(at, kind, bytes.fromhex(text))
        if kind not in SENDS:
            return cls(at, kind, text=text)
        data, address, *label = text.split(maxsplit=2)
        return cls(at, kind, bytes.fromhex(data), int(address), "".join(label))

    def format(self, origin: float) -> str:
        """Return its text, with the time counted from `origin`."""
        address = str(self.address) if self.kind in SENDS else ""
        parts = (f"{self.at - origin:.4f}", self.kind, self.data.hex().upper(), address, self.text)
        return " ".join(filter(None, parts))


def seconds(value: float) -> float:
    """Pass a time that a recording can hold, or raise `ValueError`."""
    if not abs(value) < _LONGEST_TIME:
        raise ValueError(f"{value} is no time")
    return value
