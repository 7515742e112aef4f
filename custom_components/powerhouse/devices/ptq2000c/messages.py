"""What a PTQ2000C says and is told, whichever protocol carries it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Final

from ..frames import BadFrameError, within
from ..reading import Value, Values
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

    def argument(self, value: int) -> int:
        """Return the byte for a channel, or for degrees."""
        if value not in (POWER_ANGLES if self is Order.POWER_ANGLE else CHANNELS):
            raise ValueError(f"{self.label} cannot take {value}")
        return value if self is Order.POWER_ANGLE else value - 1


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


@dataclass(frozen=True, slots=True)
class Report:
    """A short status frame."""

    name: str
    channel: int

    @classmethod
    def decode(cls, code: int, channel: int) -> Report:
        """Read a status code and a channel as they are on the wire."""
        return cls(REPORTS[within("status", code, 1, len(REPORTS)) - 1], channel_number(channel))


@dataclass(frozen=True, slots=True)
class Data:
    """The system parameters, the channel parameters or the run state."""

    kind: Order
    values: Values
    channel: int | None = None
    """The channel that the frame names, where the protocol has room for one."""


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
        "frequency_state",
        "voltage_state",
        "same_frequency",
        "power_angle_exceeded",
        *FAULTS,
    ),
}


def channel_number(raw: int) -> int:
    """Count channels from 1, as the panel does."""
    return within("channel", raw, 0, 7) + 1


def limits(table: Sequence[Limit], data: bytes) -> dict[str, Value]:
    """Read one-byte parameters."""
    return {
        key: round(within(key, raw, low, high) * step, 2)
        for (key, low, high, step), raw in zip(table, data, strict=True)
    }


def enabled_channels(barred: int) -> dict[str, Value]:
    """Read the byte in which a set bit is a barred or faulty channel."""
    return {f"channel_{n}_enabled": not barred >> (n - 1) & 1 for n in CHANNELS}


def active_channel(barred: int, raw: int) -> dict[str, Value]:
    """Read the first two bytes of the channel parameters."""
    return {"active_channel": channel_number(raw), "channel_enabled": not barred >> raw & 1}


def measurements(words: Sequence[int], degrees_per_step: float) -> dict[str, Value]:
    """Read the six words that open the run state."""
    incoming_hz, system_hz, incoming, system, phase, lead = words

    def angle(word: int) -> float:
        return round((word & 0x7FFF) * degrees_per_step * (-1 if word & 0x8000 else 1), 2) + 0.0

    if abs(phase_angle := angle(phase)) > 360:
        raise BadFrameError(f"the phase angle is {phase_angle}°")
    if abs(phase_angle) > 180:
        phase_angle = round((phase_angle + 180) % 360 - 180, 2)
    return {
        "incoming_frequency": within("incoming_frequency", incoming_hz, 0, 15000) / 100,
        "system_frequency": within("system_frequency", system_hz, 0, 15000) / 100,
        "incoming_voltage": within("incoming_voltage", incoming, 0, 3000) / 10,
        "system_voltage": within("system_voltage", system, 0, 3000) / 10,
        "phase_angle": phase_angle,
        "lead_angle": angle(lead),
    }
