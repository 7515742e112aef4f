"""The PTQ2000C's protocol I, in which the device is the master."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from ..frames import BadFrameError
from ..reading import Value, Values
from . import messages
from .messages import Data, Order, Report

SELECTOR_QUERY: Final = 0x11
QUERY: Final = 0x12
SELECTOR_WORD: Final = 0x13
COMMAND: Final = 0x14
POWER_ANGLE: Final = 0x15
STATUS: Final = 0x26
DATA: Final = 0x27

_LENGTHS: Final = {
    SELECTOR_QUERY: 3,
    QUERY: 3,
    SELECTOR_WORD: 4,
    COMMAND: 4,
    POWER_ANGLE: 4,
    STATUS: 4,
}
_SIZES: Final[dict[int, int]] = {Order.SYSTEM: 15, Order.CHANNEL: 9, Order.RUN: 14}
_PERIODS: Final = {1200: 0.08, 2400: 0.05}
_FAST_PERIOD: Final = 0.03
_DEGREES_PER_STEP: Final = 0.018

_CLOSED: Final = 0x8F
_FAILED: Final = 0xF8
_FAULT: Final = 0x40
_SIDES: Final = {0: "normal", 1: "high", 2: "low"}
_LINE_STATES: Final = {3: (True, False), 4: (False, True), 7: (True, True)}


def _frame(*body: int) -> bytes:
    return bytes([*body, sum(body) & 0xFF])


def encode(address: int, order: Order, value: int) -> bytes:
    """Return the frame for an order, with its channel or its degrees."""
    if order is Order.POWER_ANGLE:
        return _frame(POWER_ANGLE, address, order.argument(value))
    return _frame(COMMAND, address, order << 4 | order.argument(value))


def _length(head: bytes) -> int | None:
    """Return how long a frame that begins so must be at least, or `None` if none begins so."""
    if head[0] != DATA:
        return _LENGTHS.get(head[0])
    if len(head) < 4:
        return 4
    return head[3] + 5 if _SIZES.get(head[2] >> 4) == head[3] else None


@dataclass(frozen=True, slots=True)
class DirectDialect:
    """How a line answers one PTQ2000C."""

    address: int
    baudrate: int

    @property
    def period(self) -> float:
        """The basic cycle."""
        return _PERIODS.get(self.baudrate, _FAST_PERIOD)

    @property
    def query(self) -> bytes:
        """The query to the host."""
        return _frame(QUERY, self.address)

    @property
    def idle_answer(self) -> bytes:
        """The same bytes as the query."""
        return self.query

    def is_for_host(self, frame: bytes) -> bool:
        """Leave the PFX-1's frames alone."""
        return frame[0] in {QUERY, STATUS, DATA}

    def split(self, heard: bytes) -> tuple[list[bytes], bytes, bytes]:
        """Find frames by their flag, device number, length and sum."""
        frames, stray, at = [], bytearray(), 0
        while at < len(heard):
            head = heard[at : at + 4]
            length = _length(head) if head[1:2] in {b"", bytes([self.address])} else None
            if length is not None:
                frame = heard[at : at + length]
                if len(frame) < length:
                    break
                if sum(frame[:-1]) & 0xFF == frame[-1]:
                    frames.append(frame)
                    at += length
                    continue
            stray.append(heard[at])
            at += 1
        return frames, bytes(stray), heard[at:]


def _channel_setup(bits: int) -> tuple[str, int]:
    mode = "generator"
    if bits & 0x80:
        mode = "line_slip" if bits & 0x10 else "line_same_frequency"
    return mode, (30 if bits & 0x20 else -30) if bits & 0x40 else 0


def _system(data: bytes) -> Values:
    barred, system, regulation = data[:3]
    mode, shift = _channel_setup(regulation)
    digital = "digital_count" if regulation & 0x01 else "digital_pulse"
    return {
        **messages.enabled_channels(barred),
        "multi_channel": bool(system & 0x10),
        "no_voltage_close_allowed": bool(system & 0x20),
        "manual_close": bool(system & 0x04),
        "approval_required": system & 0x0C == 0x08,
        "baud_rate": 1200 << (system & 0x03),
        "frequency_regulation": not regulation & 0x08,
        "voltage_regulation": not regulation & 0x04,
        "voltage_regulation_mode": digital if regulation & 0x02 else "analog",
        "channel_1_mode": mode,
        "channel_1_phase_shift": shift,
        **messages.limits(messages.SYSTEM_LIMITS, data[3:]),
    }


def _channel(data: bytes) -> Values:
    mode, shift = _channel_setup(data[2])
    return {
        **messages.active_channel(data[0], data[1]),
        "channel_mode": mode,
        "phase_shift": shift,
        **messages.limits(messages.CHANNEL_LIMITS, data[3:]),
    }


def _work_state(state: int) -> dict[str, Value]:
    values: dict[str, Value] = {
        "close_completed": state == _CLOSED,
        "close_failed": state == _FAILED,
        "controller_fault": state == _FAULT,
    }
    details = ("frequency_state", "voltage_state", "same_frequency", "power_angle_exceeded")
    if any(values.values()):
        # These are whole-byte codes, and say nothing of the two sides.
        return values | dict.fromkeys(details)
    voltage, frequency = divmod(state, 16)
    if voltage not in _SIDES or not (frequency in _SIDES or frequency in _LINE_STATES):
        raise BadFrameError(f"no work state {state:02X}")
    line = _LINE_STATES.get(frequency, (False, False))
    sides = (_SIDES.get(frequency, "normal"), _SIDES[voltage])
    return values | dict(zip(details, (*sides, *line), strict=True))


def _run(data: bytes) -> Values:
    *words, state, faults = struct.unpack("<6HBB", data)
    return {
        **messages.measurements(words, _DEGREES_PER_STEP),
        **_work_state(state),
        **{key: bool(faults >> bit & 1) for bit, key in enumerate(messages.FAULTS)},
    }


_DECODERS: Final[dict[Order, Callable[[bytes], Values]]] = {
    Order.SYSTEM: _system,
    Order.CHANNEL: _channel,
    Order.RUN: _run,
}


def decode(frame: bytes) -> Report | Data | None:
    """Read a frame. Queries and the PFX-1's frames tell us nothing."""
    if len(frame) < 3 or _length(frame) != len(frame) or sum(frame[:-1]) & 0xFF != frame[-1]:
        raise BadFrameError("wrong flag, length or sum")
    code, channel = divmod(frame[2], 16)
    if frame[0] == STATUS:
        return Report.decode(code, channel)
    if frame[0] == DATA:
        kind = Order(code)
        return Data(kind, _DECODERS[kind](frame[4:-1]), messages.channel_number(channel))
    return None
