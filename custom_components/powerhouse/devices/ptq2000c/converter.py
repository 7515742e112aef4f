"""The PTQ2000C's protocol II, through a PTX-1R. It is not Modbus, whatever its name."""

import re
from collections.abc import Callable
from enum import Enum
from typing import Final

from ...bus.request import Form, Request
from ..frames import BadFrameError, OtherModelError, RejectedError, crc
from ..reading import Field, Fields, Unexpected
from . import measurements, messages
from .measurements import COARSE_STEP, Encoding
from .messages import Data, Order, Report

POLL: Final = 0x01
ORDER: Final = 0x03
TAKEN: Final = 0x11
STATUS: Final = 0x13
DATA: Final = 0x15
REFUSED: Final = 0x81
LEAST_SPACING: Final = 0.105
"""The converter wants 100 ms between polls. The rest allows for jitter on the way."""
HEX_TEN: Final = 0x10
"""The request for the run state, to a converter that reads the manual's 10 as hexadecimal."""
ENCODING: Final = Encoding(high_byte_first=True, degrees_per_step=COARSE_STEP)

_BAUD_RATES: Final = {
    rate.to_bytes(2, order): rate
    for rate in (1200, 2400, 4800, 9600)
    for order in ("big", "little")
}
_ASCII_FRAME: Final = re.compile(rb":((?:[0-9A-F]{2})+)([0-9A-F]{2})\r\n")


class Envelope(Enum):
    """How a body travels. The manual gives the CRC's bytes in both orders."""

    RTU_HIGH_FIRST = "rtu, high byte first"
    RTU_LOW_FIRST = "rtu, low byte first"
    ASCII = "ascii"
    ASCII_LRC = "ascii, Modbus LRC"

    @property
    def is_text(self) -> bool:
        """Whether it is one of the ASCII forms."""
        return self in {Envelope.ASCII, Envelope.ASCII_LRC}

    def wrap(self, body: bytes) -> bytes:
        """Return the whole frame."""
        if self.is_text:
            text = body.hex().upper().encode()
            check = sum(text) if self is Envelope.ASCII else -sum(body)
            return b":%b%02X\r\n" % (text, check & 0xFF)
        return body + crc(body)[:: -1 if self is Envelope.RTU_HIGH_FIRST else 1]

    def unwrap(self, frame: bytes) -> bytes:
        """Return the body of a sound frame."""
        body = frame[:-2]
        if self.is_text:
            match = _ASCII_FRAME.fullmatch(frame)
            body = bytes.fromhex(match[1].decode()) if match else b""
        if len(body) < 2 or self.wrap(body) != frame:
            raise BadFrameError("wrong framing or check")
        return body

    def is_sound(self, frame: bytes) -> bool:
        """Check a frame."""
        try:
            self.unwrap(frame)
        except BadFrameError:
            return False
        return True

    def form(self, head: bytes, size: int) -> Form:
        """Return the shape of a frame whose body has this head and size."""
        if self.is_text:
            return Form(b":" + head.hex().upper().encode(), 2 * size + 5)
        return Form(head, size + 2)


def _records(*, counts_itself: bool) -> tuple[tuple[int, int], ...]:
    """Return each count byte, with the size of a record that can follow it."""
    # One frame in 256 is also sound without its last byte, so 25 must have one meaning.
    return ((24, 24), (10, 10), (11, 10), (25, 24 if counts_itself else 25), (26, 25), (26, 26))


def _request(label: str, envelope: Envelope, body: bytes, *, counts_itself: bool) -> Request:
    address = body[0]
    # A standard device answers with 81 and an error code. The converter's own 81 comes after it,
    # and so is preferred: followed by an idle byte, it is a sound frame of both lengths.
    shapes = [((TAKEN,), 2), ((REFUSED,), 3), ((REFUSED,), 2), ((STATUS,), 4)]
    return Request(
        label=label,
        address=address,
        frame=envelope.wrap(body),
        forms=(
            *(envelope.form(bytes([address, *head]), size) for head, size in shapes),
            *(
                envelope.form(bytes([address, DATA, count]), size + 3)
                for count, size in _records(counts_itself=counts_itself)
            ),
        ),
        sound=envelope.is_sound,
        self_describing=True,
        spacing=LEAST_SPACING,
    )


def poll(envelope: Envelope, address: int, *, counts_itself: bool = False) -> Request:
    """Ask for whatever the converter has. It is harmless in any envelope."""
    return _request("poll", envelope, bytes([address, POLL]), counts_itself=counts_itself)


def encode(
    envelope: Envelope,
    address: int,
    order: Order,
    value: int,
    first: int = 0,
    *,
    hex_ten: bool = False,
) -> Request:
    """Pass on an order, with its channel or its degrees. The answer comes with a later poll."""
    code = HEX_TEN if hex_ten and order is Order.RUN else order
    body = bytes([address, ORDER, code, order.argument(value, first)])
    return _request(order.label, envelope, body, counts_itself=False)


def _by_sign(byte: int, zero: Field, plus: Field, minus: Field) -> Field:
    if byte == 0x80:
        return Unexpected("80")
    return zero if byte == 0 else plus if byte < 0x80 else minus


def _signs(byte: int, plus: str, minus: str) -> dict[str, Field]:
    return {
        plus: _by_sign(byte, zero=False, plus=True, minus=False),
        minus: _by_sign(byte, zero=False, plus=False, minus=True),
    }


def _grade(byte: int, zero: str, low: str, high: str) -> str:
    return zero if byte == 0 else low if byte < 0x10 else high


def _mode(byte: int) -> str:
    return _grade(byte, "generator", "line_slip", "line_same_frequency")


def _side(byte: int) -> Field:
    return _by_sign(byte, "normal", "high", "low")


def _system(data: bytes, _first: int) -> Fields:
    return {
        **messages.enabled_channels(data[0]),
        "multi_channel": bool(data[1]),
        "no_voltage_close_allowed": bool(data[2]),
        "manual_close": bool(data[3]),
        "approval_required": bool(data[4]),
        "frequency_regulation": not data[5],
        "voltage_regulation": not data[6],
        "voltage_regulation_mode": _grade(data[7], "analog", "digital_pulse", "digital_count"),
        "baud_rate": _BAUD_RATES.get(data[8:10]) or Unexpected(data[8:10].hex().upper()),
        "channel_1_mode": _mode(data[10]),
        "channel_1_phase_shift": _by_sign(data[11], 0, 30, -30),
        **messages.limits(messages.SYSTEM_LIMITS, data[12:]),
    }


def _channel(data: bytes, first: int) -> Fields:
    return {
        **messages.active_channel(data[0], data[1], first),
        "channel_mode": _mode(data[2]),
        "phase_shift": _by_sign(data[3], 0, 30, -30),
        **messages.limits(messages.CHANNEL_LIMITS, data[4:]),
    }


def _run(data: bytes, _first: int) -> Fields:
    close, fault, frequency, same, angle, voltage = data[12:18]
    no_incoming, no_system, selector, system_hz, system, incoming_hz, incoming = data[18:]
    return {
        **measurements.read(data, ENCODING),
        **_signs(close, "close_completed", "close_failed"),
        "controller_fault": bool(fault),
        **messages.states(_side(frequency), _side(voltage), bool(same), bool(angle)),
        "fault_incoming_no_pt": bool(no_incoming),
        "fault_system_no_pt": bool(no_system),
        "fault_selector": bool(selector),
        "fault_system_frequency": bool(system_hz),
        **_signs(system, "fault_system_overvoltage", "fault_system_undervoltage"),
        "fault_incoming_frequency": bool(incoming_hz),
        "fault_incoming_overvoltage": bool(incoming),
    }


# Only its length tells what a data frame holds.
_DECODERS: Final[dict[int, tuple[Order, Callable[[bytes, int], Fields]]]] = {
    24: (Order.SYSTEM, _system),
    10: (Order.CHANNEL, _channel),
    25: (Order.RUN, _run),
}


def _data(count: int, record: bytes, first: int) -> Data:
    size = min(len(record), max(_DECODERS))
    kind, decoder = _DECODERS[size]
    fields = messages.without_padding(record, size)
    values = decoder(fields, first) if fields else messages.unreadable(kind, record)
    return Data(kind, values, fields or b"", counts_itself=count > len(record))


def decode(envelope: Envelope, frame: bytes, first: int = 0) -> Report | Data | None:
    """Read a reply. A plain acknowledgement tells us nothing."""
    body = envelope.unwrap(frame)
    function, data = body[1], body[2:]
    if function == TAKEN and not data:
        return None
    if function == REFUSED and not data:
        raise RejectedError(REFUSED)
    if function == REFUSED and len(data) == 1:
        raise OtherModelError
    if function == STATUS and len(data) == 2:
        return Report.decode(data[0], data[1], first, data)
    shapes = (*_records(counts_itself=False), *_records(counts_itself=True))
    if function == DATA and data and (data[0], len(data) - 1) in shapes:
        return _data(data[0], data[1:], first)
    raise BadFrameError(f"no reply with function {function:02X} and {len(data)} bytes")
