"""What a DZZB-5 holds, and how each protocol writes it as a number."""

from dataclasses import dataclass
from typing import Final

from ..reading import Field, Unexpected, Value

REST: Final = 2.0
"""After silence, protocol II wants to be left alone this long."""


def _unexpected(data: bytes) -> Unexpected:
    return Unexpected(data.hex(" ").upper())


@dataclass(frozen=True, slots=True)
class Flag:
    """On is 1. Off is 0, or 2 for some."""

    key: str
    off: int = 0

    def decode(self, data: bytes) -> Field:
        """Read the flag."""
        raw = int.from_bytes(data)
        return raw == 1 if raw in {0, 1, self.off} else _unexpected(data)

    def encode(self, value: Value) -> int:
        """Write the flag."""
        return 1 if value else self.off


@dataclass(frozen=True, slots=True)
class Count:
    """A number of steps, from `low` to `high` on the wire."""

    key: str
    low: int
    high: int
    step: float = 1
    offset: int = 0
    zero_is_none: bool = False

    def decode(self, data: bytes) -> Field:
        """Read the number from BCD."""
        if self.zero_is_none and not any(data):
            return None
        if not (data.hex().isdecimal() and self.low <= (raw := int(data.hex())) <= self.high):
            return _unexpected(data)
        return round((raw - self.offset) * self.step, 2)

    def encode(self, value: Value) -> int:
        """Write the number."""
        raw = round(float(str(value)) / self.step) + self.offset
        if not self.low <= raw <= self.high:
            raise ValueError(f"{self.key} cannot be {value}")
        return raw


type Item = Flag | Count

IN_SERVICE: Final = Flag("in_service")
CLOSED: Final = Flag("close_completed")
LEAD_TIME: Final = Count("lead_time", 5, 30, 10)
SLIP_LIMIT: Final = Count("slip_limit", 1, 50, 0.01)
VOLTAGE_LIMIT: Final = Count("voltage_limit", 1, 10)
