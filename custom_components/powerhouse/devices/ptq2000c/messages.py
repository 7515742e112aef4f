"""What a PTQ2000C says and is told, whichever protocol carries it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Final

from ..frames import measure
from ..reading import Field, Fields, Unexpected, Value
from ..synchronism import FREQUENCIES, VOLTAGES

CHANNELS: Final = range(1, 9)
POWER_ANGLES: Final = range(10, 81)


class Order(IntEnum):
    """What we can send. The last three ask for data."""

    START = 1
    ABORT = 2
    CLOSE = 4
    """Approves a close, or closes on a dead bus: the device decides which."""
    POWER_ANGLE = 5
    SYSTEM = 8
    CHANNEL = 9
    RUN = 10

    @property
    def label(self) -> str:
        """Its name in the frame log."""
        return self.name.lower().replace("_", " ")

    def argument(self, value: int, first: int = 0) -> int:
        """Return the byte for degrees, or for a channel where channel 1 is `first`."""
        if value not in (POWER_ANGLES if self is Order.POWER_ANGLE else CHANNELS):
            raise ValueError(f"{self.label} cannot take {value}")
        return value if self is Order.POWER_ANGLE else value - 1 + first


REPORTS: Final = (
    "started",
    "aborted",
    "normal",
    "power_angle_set",
    "closed",
    "close_failed",
    "invalid",
    "fault",
    "frequency_exceeded",
    "voltage_exceeded",
    "both_exceeded",
    "same_frequency",
    "power_angle_exceeded",
)
_CODES: Final = {
    **dict(enumerate(REPORTS, 1)),
    # The manual's 10 to 13, for a converter that reads them as hexadecimal.
    **dict(enumerate(REPORTS[9:], 0x10)),
}


@dataclass(frozen=True, slots=True)
class Report:
    """A short status frame."""

    name: str | Unexpected
    channel: int | Unexpected
    record: bytes = field(default=b"", compare=False, repr=False)

    @classmethod
    def decode(cls, code: int, channel: int, first: int, record: bytes) -> Report:
        """Read a status code and a channel as they are on the wire."""
        name = _CODES.get(code) or Unexpected(f"{code:02X}")
        return cls(name, channel_number(channel, first), record)


@dataclass(frozen=True, slots=True)
class Data:
    """The system parameters, the channel parameters or the run state."""

    kind: Order
    values: Fields
    record: bytes = field(repr=False)
    channel: int | Unexpected | None = None
    """The channel that the frame names, where the protocol has room for one."""
    counts_itself: bool = field(default=False, repr=False)
    """Its count byte includes itself."""


RESULTS: Final = ("close_completed", "close_failed")
STATES: Final = ("frequency_state", "voltage_state", "same_frequency", "power_angle_exceeded")
FAULTS: Final = (
    "fault_incoming_no_pt",
    "fault_system_no_pt",
    "fault_selector",
    "fault_system_frequency",
    "fault_system_undervoltage",
    "fault_system_overvoltage",
    "fault_incoming_frequency",
    "fault_incoming_overvoltage",
)

# Each is one byte: its key, its range on the wire, and the size of a step.
type Limit = tuple[str, int, int, float]
SYSTEM_LIMITS: Final[tuple[Limit, ...]] = (
    ("generator_slip_limit", 5, 60, 0.01),
    ("generator_voltage_limit", 10, 80, 0.1),
    ("generator_angle_limit", 10, 60, 0.1),
    ("line_slip_limit", 2, 30, 0.01),
    ("line_voltage_limit", 10, 180, 0.1),
    ("line_power_angle", 10, 80, 1),
    ("frequency_pulse", 5, 80, 10),
    ("close_pulse", 20, 100, 10),
    ("voltage_gain", 2, 10, 1),
    ("voltage_pulse", 10, 80, 10),
    ("voltage_step_pulse", 2, 20, 10),
    ("overvoltage_limit", 110, 130, 1),
)
CHANNEL_LIMITS: Final[tuple[Limit, ...]] = (
    ("lead_time", 5, 80, 10),
    ("incoming_pt_voltage", 50, 125, 1),
    ("system_pt_voltage", 50, 125, 1),
    ("slip_limit", 0, 60, 0.01),
    ("voltage_limit", 10, 180, 0.1),
    ("channel_power_angle", 0, 80, 1),
)

KEYS: Final = {
    Order.SYSTEM: (
        *(f"channel_{n}_enabled" for n in CHANNELS),
        "multi_channel",
        "no_voltage_close_allowed",
        "manual_close",
        "approval_required",
        "frequency_regulation",
        "voltage_regulation",
        "voltage_regulation_mode",
        "baud_rate",
        "channel_1_mode",
        "channel_1_phase_shift",
        *(limit[0] for limit in SYSTEM_LIMITS),
    ),
    Order.CHANNEL: (
        "active_channel",
        "channel_enabled",
        "channel_mode",
        "phase_shift",
        *(limit[0] for limit in CHANNEL_LIMITS),
    ),
    Order.RUN: (
        *FREQUENCIES,
        *VOLTAGES,
        "phase_angle",
        "lead_angle",
        "close_completed",
        "close_failed",
        "controller_fault",
        *STATES,
        "odd_state",
        *FAULTS,
    ),
}


def channel_number(raw: int, first: int) -> int | Unexpected:
    """Count channels from 1, as the panel does. On the wire, channel 1 is `first`."""
    number = raw - first + 1
    return number if number in CHANNELS else Unexpected(f"{raw:02X}")


def limits(table: Sequence[Limit], data: bytes) -> dict[str, Field]:
    """Read one-byte parameters."""
    return {
        key: measure(raw, low, high, step)
        for (key, low, high, step), raw in zip(table, data, strict=True)
    }


def enabled_channels(barred: int) -> dict[str, Value]:
    """Read the byte in which a set bit is a barred or faulty channel."""
    return {f"channel_{n}_enabled": not barred >> (n - 1) & 1 for n in CHANNELS}


def active_channel(barred: int, raw: int, first: int) -> dict[str, Field]:
    """Read the first two bytes of the channel parameters."""
    channel = channel_number(raw, first)
    enabled = not barred >> (channel - 1) & 1 if isinstance(channel, int) else None
    return {"active_channel": channel, "channel_enabled": enabled}


def states(*fields: Field) -> dict[str, Field]:
    """Name the four states that can hold back a close, and say whether any is unexpected."""
    is_odd = any(isinstance(each, Unexpected) for each in fields)
    return {**dict(zip(STATES, fields, strict=True)), "odd_state": is_odd}


def without_padding(record: bytes, size: int) -> bytes | None:
    """Return a record's fields, unless its length leaves open where they are."""
    return record[:size] if len(record) >= size and not record[size:].strip(b"\0\xff") else None


def unreadable(kind: Order, record: bytes) -> Fields:
    """Return the fields of a record whose layout we do not know."""
    first, *others = KEYS[kind]
    return {first: Unexpected(record.hex(" ").upper()), **dict.fromkeys(others)}
