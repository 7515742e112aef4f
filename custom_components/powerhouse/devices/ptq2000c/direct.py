"""The PTQ2000C's protocol I, in which the device is the master."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from ..frames import BadFrameError
from ..reading import Field, Fields, Unexpected
from . import measurements, messages, selector
from .measurements import FINE_STEP, Encoding
from .messages import Data, Order, Report
from .selector import SelectorReport

SELECTOR_QUERY: Final = 0x11
QUERY: Final = 0x12
SELECTOR_WORD: Final = 0x13
COMMAND: Final = 0x14
POWER_ANGLE: Final = 0x15
STATUS: Final = 0x26
DATA: Final = 0x27
ENCODING: Final = Encoding(high_byte_first=False, degrees_per_step=FINE_STEP)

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
_ANSWERS_TO_ABORT: Final = frozenset({2, 7})
_GENERAL_REPORTS: Final = frozenset({1, 2, 3, 5, 6, 8})
"""With these codes, a status frame may be meant for the PFX-1."""

_CLOSED: Final = 0x8F
_FAILED: Final = 0xF8
_FAULT: Final = 0x40
_SIDES: Final = {0: "normal", 1: "high", 2: "low"}


def _frame(*body: int) -> bytes:
    return bytes([*body, sum(body) & 0xFF])


def encode(address: int, order: Order, value: int, first: int = 0) -> bytes:
    """Return the frame for an order, with its channel or its degrees."""
    if order is Order.POWER_ANGLE:
        return _frame(POWER_ANGLE, address, order.argument(value))
    return _frame(COMMAND, address, order << 4 | order.argument(value, first))


def _lengths(head: bytes) -> tuple[int, ...]:
    """Return the lengths that a frame with this beginning can have, the shortest first."""
    if head[0] != DATA:
        return (_LENGTHS[head[0]],) if head[0] in _LENGTHS else ()
    if len(head) < 4:
        return (4,)
    size, count = _SIZES.get(head[2] >> 4), head[3]
    if size is None or abs(count - size) > 1:
        return ()
    # One more is a count that includes itself, or a byte of padding.
    return (size + 5, count + 5) if count > size else (count + 5,)


def _is_sound(frame: bytes) -> bool:
    return sum(frame[:-1]) & 0xFF == frame[-1]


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

    def may_be_for_another(self, frame: bytes) -> bool:
        """Whether the PFX-1 may answer this frame too."""
        return frame[0] == STATUS and frame[2] >> 4 in _GENERAL_REPORTS

    def answers_stop(self, frame: bytes) -> bool:
        """Whether it reports "aborted" or "invalid"."""
        return frame[0] == STATUS and frame[2] >> 4 in _ANSWERS_TO_ABORT

    def is_command(self, frame: bytes) -> bool:
        """Whether it is a host's order, or its request for data."""
        return frame[0] in {COMMAND, POWER_ANGLE}

    def has_content(self, frame: bytes) -> bool:
        """Leave out the queries, and the commands of a host."""
        return frame[0] in {STATUS, DATA, SELECTOR_WORD}

    def split(self, heard: bytes) -> tuple[list[bytes], bytes, bytes]:
        """Find frames by their flag, device number, length and sum."""
        frames, stray, at = [], bytearray(), 0
        while at < len(heard):
            head = heard[at : at + 4]
            lengths = _lengths(head) if head[1:2] in {b"", bytes([self.address])} else ()
            whole = [heard[at : at + length] for length in lengths if at + length <= len(heard)]
            if frame := next(filter(_is_sound, whole), None):
                frames.append(frame)
                at += len(frame)
            elif len(whole) < len(lengths):
                break
            else:
                stray.append(heard[at])
                at += 1
        return frames, bytes(stray), heard[at:]


def _channel_setup(bits: int) -> tuple[str, int]:
    mode = "generator"
    if bits & 0x80:
        mode = "line_slip" if bits & 0x10 else "line_same_frequency"
    return mode, (30 if bits & 0x20 else -30) if bits & 0x40 else 0


def _system(data: bytes, _first: int) -> Fields:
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


def _channel(data: bytes, first: int) -> Fields:
    mode, shift = _channel_setup(data[2])
    return {
        **messages.active_channel(data[0], data[1], first),
        "channel_mode": mode,
        "phase_shift": shift,
        **messages.limits(messages.CHANNEL_LIMITS, data[3:]),
    }


def _work_state(state: int) -> dict[str, Field]:
    results: dict[str, Field] = {
        "close_completed": state == _CLOSED,
        "close_failed": state == _FAILED,
        "controller_fault": state != _FAILED and bool(state & _FAULT),
    }
    if state in {_CLOSED, _FAILED, _FAULT}:
        # These are whole-byte codes, and say nothing of the two sides.
        return results | messages.states(None, None, None, None)
    odd = Unexpected(f"{state:02X}")
    if state & 0x80:
        fault = results["controller_fault"] or odd
        unknown = dict.fromkeys(results, odd)
        return {**unknown, "controller_fault": fault, **messages.states(odd, odd, odd, odd)}
    voltage, low = _SIDES.get(state >> 4 & 0x3, odd), state & 0xF
    if low & 0x8:
        return results | messages.states(odd, voltage, odd, odd)
    frequency = _SIDES.get(low & 0x3, "normal")
    return results | messages.states(frequency, voltage, low & 0x3 == 0x3, bool(low & 0x4))


def _run(data: bytes, _first: int) -> Fields:
    state, faults = data[12:]
    return {
        **measurements.read(data, ENCODING),
        **_work_state(state),
        **{key: bool(faults >> bit & 1) for bit, key in enumerate(messages.FAULTS)},
    }


_DECODERS: Final[dict[Order, Callable[[bytes, int], Fields]]] = {
    Order.SYSTEM: _system,
    Order.CHANNEL: _channel,
    Order.RUN: _run,
}


def decode(frame: bytes, first: int = 0) -> Report | Data | SelectorReport | None:
    """Read a frame, in which channel 1 is `first`. Queries tell us nothing."""
    if len(frame) < 3 or len(frame) not in _lengths(frame) or not _is_sound(frame):
        raise BadFrameError("wrong flag, length or sum")
    code, channel = divmod(frame[2], 16)
    if frame[0] == STATUS:
        return Report.decode(code, channel, first, frame[2:3])
    if frame[0] == SELECTOR_WORD and code in selector.CODES and frame[2] != 0xFF:
        return SelectorReport(selector.CODES[code], messages.channel_number(channel, first))
    if frame[0] == DATA:
        kind, record = Order(code), frame[4:-1]
        fields = messages.without_padding(record, _SIZES[kind])
        values = _DECODERS[kind](fields, first) if fields else messages.unreadable(kind, record)
        return Data(kind, values, fields or b"", messages.channel_number(channel, first))
    return None
