"""The PTQ2000C's codes, settings and run state. Channels count from 0, as on the wire."""

from dataclasses import dataclass
from enum import Enum, IntEnum, IntFlag, auto

from ...plant import Bay


class Order(IntEnum):
    """What the host or the panel can ask for."""

    START = 1
    ABORT = 2
    APPROVE = 4
    POWER_ANGLE = 5
    SYSTEM_PARAMETERS = 8
    CHANNEL_PARAMETERS = 9
    RUN_STATE = 10


REQUESTS = frozenset({Order.SYSTEM_PARAMETERS, Order.CHANNEL_PARAMETERS, Order.RUN_STATE})


class Status(IntEnum):
    """The short status codes."""

    STARTED = 1
    ABORTED = 2
    NORMAL = 3
    POWER_ANGLE_SET = 4
    CLOSED = 5
    FAILED = 6
    INVALID = 7
    FAULT = 8
    FREQUENCY_BEYOND = 9
    VOLTAGE_BEYOND = 10
    BOTH_BEYOND = 11
    SAME_FREQUENCY = 12
    ANGLE_BEYOND = 13


class Fault(IntFlag):
    """The fault byte."""

    INCOMING_PT = auto()
    SYSTEM_PT = auto()
    SELECTOR = auto()
    SYSTEM_FREQUENCY = auto()
    SYSTEM_UNDERVOLTAGE = auto()
    SYSTEM_OVERVOLTAGE = auto()
    INCOMING_FREQUENCY = auto()
    INCOMING_OVERVOLTAGE = auto()


class Mode(Enum):
    """What a channel joins. The values are the converter's."""

    GENERATOR = 0x00
    LINE_WITH_SLIP = 0x01
    LINE = 0x10


@dataclass
class Channel:
    """One of the selector's eight channels; one without a bay is disabled."""

    bay: Bay | None = None
    mode: Mode = Mode.GENERATOR
    lead_time: float = 0.1
    shift: int = 0
    """-30, 0 or 30 degrees, taken to match the transformer in between."""
    incoming_rated: int = 100
    system_rated: int = 100


@dataclass
class Settings:
    """The system parameters, in hertz, per cent, degrees and seconds."""

    multi_channel: bool = True
    no_voltage_close: bool = True
    manual_close: bool = False
    needs_approval: bool = False
    trim_frequency: bool = True
    trim_voltage: bool = True
    digital_voltage: bool = False
    counted_voltage: bool = False
    slip_limit: float = 0.2
    voltage_limit: float = 5.0
    angle_limit: float = 3.6
    line_slip_limit: float = 0.15
    line_voltage_limit: float = 10.0
    power_angle: int = 30
    speed_pulse: float = 0.3
    close_pulse: float = 0.6
    voltage_factor: int = 4
    voltage_pulse: float = 0.3
    voltage_step_pulse: float = 0.1
    overvoltage: int = 115


@dataclass(frozen=True)
class RunState:
    """The selected channel now. A relation is 1 for too high and -1 for too low."""

    incoming_frequency: float
    system_frequency: float
    incoming_voltage: float
    system_voltage: float
    angle: float
    lead_angle: float
    frequency_relation: int
    voltage_relation: int
    same_frequency: bool
    angle_beyond: bool
    faults: Fault
    blocked: bool
    """There is a fault, other than a dead bus that the device may close onto."""
