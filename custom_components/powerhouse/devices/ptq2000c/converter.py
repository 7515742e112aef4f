"""The PTQ2000C's protocol II, through a PTX-1R. It is not Modbus, whatever its name."""

import re
import struct
from collections.abc import Callable
from enum import Enum
from typing import Final

from ...bus.request import Form, Request
from ..frames import BadFrameError, OtherModelError, RejectedError, crc
from ..reading import Value, Values
from . import messages
from .messages import Data, Order, Report

POLL: Final = 0x01
ORDER: Final = 0x03
TAKEN: Final = 0x11
STATUS: Final = 0x13
DATA: Final = 0x15
REFUSED: Final = 0x81
LEAST_SPACING: Final = 0.105
"""The converter wants 100 ms between polls. The rest allows for jitter on the way."""

_BAUD_RATES: Final = (1200, 2400, 4800, 9600)
_ASCII_FRAME: Final = re.compile(rb":((?:[0-9A-F]{2})+)([0-9A-F]{2})\r\n")


class Envelope(Enum):
    """How a body travels. The manual gives the CRC's bytes in both orders."""

    RTU_HIGH_FIRST = "rtu, high byte first"
    RTU_LOW_FIRST = "rtu, low byte first"
    ASCII = "ascii"

    def wrap(self, body: bytes) -> bytes:
        """Return the whole frame."""
        if self is Envelope.ASCII:
            text = body.hex().upper().encode()
            # The plain sum of the characters, not Modbus's LRC.
            return b":%b%02X\r\n" % (text, sum(text) & 0xFF)
        return body + crc(body)[:: -1 if self is Envelope.RTU_HIGH_FIRST else 1]

    def unwrap(self, frame: bytes) -> bytes:
        """Return the body of a sound frame."""
        body = frame[:-2]
        if self is Envelope.ASCII:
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
        if self is Envelope.ASCII:
            return Form(b":" + head.hex().upper().encode(), 2 * size + 5)
        return Form(head, size + 2)


def _request(label: str, envelope: Envelope, body: bytes) -> Request:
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
            *(envelope.form(bytes([address, DATA, size]), size + 3) for size in _DECODERS),
        ),
        sound=envelope.is_sound,
        self_describing=True,
        spacing=LEAST_SPACING,
    )


def poll(envelope: Envelope, address: int) -> Request:
    """Ask for whatever the converter has. It is harmless in any envelope."""
    return _request("poll", envelope, bytes([address, POLL]))


def encode(envelope: Envelope, address: int, order: Order, value: int) -> Request:
    """Pass on an order, with its channel or its degrees. The answer comes with a later poll."""
    return _request(order.label, envelope, bytes([address, ORDER, order, order.argument(value)]))


def _sign(name: str, byte: int) -> int:
    if byte == 0x80:
        raise BadFrameError(f"{name} is 80, which has no sign")
    return 0 if byte == 0 else 1 if byte < 0x80 else -1


def _grade(byte: int, zero: str, low: str, high: str) -> str:
    return zero if byte == 0 else low if byte < 0x10 else high


def _mode(byte: int) -> str:
    return _grade(byte, "generator", "line_slip", "line_same_frequency")


def _side(name: str, byte: int) -> str:
    return ("normal", "high", "low")[_sign(name, byte)]


def _system(data: bytes) -> Values:
    baud_rate = int.from_bytes(data[8:10])
    return {
        **messages.enabled_channels(data[0]),
        "multi_channel": bool(data[1]),
        "no_voltage_close_allowed": bool(data[2]),
        "manual_close": bool(data[3]),
        "approval_required": bool(data[4]),
        "frequency_regulation": not data[5],
        "voltage_regulation": not data[6],
        "voltage_regulation_mode": _grade(data[7], "analog", "digital_pulse", "digital_count"),
        "baud_rate": baud_rate if baud_rate in _BAUD_RATES else None,
        "channel_1_mode": _mode(data[10]),
        "channel_1_phase_shift": 30 * _sign("phase shift", data[11]),
        **messages.limits(messages.SYSTEM_LIMITS, data[12:]),
    }


def _channel(data: bytes) -> Values:
    return {
        **messages.active_channel(data[0], data[1]),
        "channel_mode": _mode(data[2]),
        "phase_shift": 30 * _sign("phase shift", data[3]),
        **messages.limits(messages.CHANNEL_LIMITS, data[4:]),
    }


def _run(data: bytes) -> Values:
    close, fault, frequency, same, angle, voltage = data[12:18]
    no_incoming, no_system, selector, system_hz, system, incoming_hz, incoming = data[18:]
    system_sign = _sign("system voltage fault", system)
    faults = (no_incoming, no_system, selector, system_hz, system_sign < 0, system_sign > 0)
    values: dict[str, Value] = {
        "close_completed": _sign("close state", close) > 0,
        "close_failed": _sign("close state", close) < 0,
        "controller_fault": bool(fault),
        "frequency_state": _side("frequency state", frequency),
        "voltage_state": _side("voltage state", voltage),
        "same_frequency": bool(same),
        "power_angle_exceeded": bool(angle),
    }
    values.update(zip(messages.FAULTS, map(bool, (*faults, incoming_hz, incoming)), strict=True))
    return values | messages.measurements(struct.unpack(">6H", data[:12]), 0.1)


# Only its length tells what a data frame holds.
_DECODERS: Final[dict[int, tuple[Order, Callable[[bytes], Values]]]] = {
    24: (Order.SYSTEM, _system),
    10: (Order.CHANNEL, _channel),
    25: (Order.RUN, _run),
}


def decode(envelope: Envelope, frame: bytes) -> Report | Data | None:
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
        return Report.decode(data[0], data[1])
    if function == DATA and len(data) - 1 in _DECODERS and data[0] == len(data) - 1:
        kind, decoder = _DECODERS[data[0]]
        return Data(kind, decoder(data[1:]))
    raise BadFrameError(f"no reply with function {function:02X} and {len(data)} bytes")
