"""What a DZZB-5 holds, and how each protocol writes it as a number."""

from dataclasses import dataclass
from typing import Final

from ..frames import BadFrameError, from_bcd, within
from ..reading import Value, Values
from ..synchronism import FREQUENCIES, VOLTAGES

REST: Final = 2.0
"""After silence, protocol II wants to be left alone this long."""


@dataclass(frozen=True, slots=True)
class Flag:
    """On is 1. Off is 0, or 2 for some."""

    key: str
    off: int = 0

    def decode(self, raw: int) -> Value:
        """Read the flag."""
        if raw not in {1, self.off}:
            raise BadFrameError(f"{self.key} is {raw}, neither on nor off")
        return raw == 1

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

    def decode(self, raw: int) -> Value:
        """Read the number."""
        if raw == 0 and self.zero_is_none:
            return None
        return round((within(self.key, raw, self.low, self.high) - self.offset) * self.step, 2)

    def encode(self, value: Value) -> int:
        """Write the number."""
        raw = round(float(str(value)) / self.step) + self.offset
        if not self.low <= raw <= self.high:
            raise ValueError(f"{self.key} cannot be {value}")
        return raw


@dataclass(frozen=True, slots=True)
class Pair:
    """The system side's value, then the incoming side's."""

    keys: tuple[str, str]
    scale: int
    high: int

    def decode(self, data: bytes) -> Values:
        """Read both from four BCD bytes."""
        sides = zip(self.keys, (data[:2], data[2:]), strict=True)
        return {key: within(key, from_bcd(side), 0, self.high) / self.scale for key, side in sides}


type Item = Flag | Count

IN_SERVICE: Final = Flag("in_service")
CLOSED: Final = Flag("close_completed")
LEAD_TIME: Final = Count("lead_time", 5, 30, 10)
SLIP_LIMIT: Final = Count("slip_limit", 1, 50, 0.01)
VOLTAGE_LIMIT: Final = Count("voltage_limit", 1, 10)
FREQUENCY: Final = Pair(FREQUENCIES, 100, 9999)
# Two frequencies that were read as voltages would be about 500 V each.
VOLTAGE: Final = Pair(VOLTAGES, 10, 2500)
