"""The few standard Modbus RTU frames that our devices use."""

import struct
from collections.abc import Sequence
from typing import Final

from ..bus.request import Form, Request
from .frames import BadFrameError, RejectedError, has_crc, with_crc

READ_COILS: Final = 0x01
READ_REGISTERS: Final = 0x03
READ_INPUTS: Final = 0x04
WRITE_COIL: Final = 0x05
WRITE_REGISTER: Final = 0x06
WRITE_REGISTERS: Final = 0x10
ERROR_BIT: Final = 0x80

NOT_SUPPORTED: Final = frozenset({1, 2, 3})
"""Error codes that say the device has no such function, address or count."""
BUSY: Final = frozenset({5, 6})
"""Error codes with which a device asks for time."""
GATEWAY_ERRORS: Final = frozenset({0x0A, 0x0B})
"""Error codes with which a gateway reports the device's silence."""


def _request(label: str, body: bytes, reply: Form) -> Request:
    error = Form(bytes([body[0], body[1] | ERROR_BIT]), 5)
    return Request(
        label=label, address=body[0], frame=with_crc(body), forms=(reply, error), sound=has_crc
    )


def _read(label: str, address: int, function: int, start: int, count: int, size: int) -> Request:
    body = struct.pack(">BBHH", address, function, start, count)
    return _request(label, body, Form(bytes([address, function, size]), size + 5))


def read_coils(label: str, address: int, start: int, count: int) -> Request:
    """Ask for coils."""
    return _read(label, address, READ_COILS, start, count, (count + 7) // 8)


def read_registers(
    label: str, address: int, start: int, count: int, function: int = READ_REGISTERS
) -> Request:
    """Ask for registers."""
    return _read(label, address, function, start, count, 2 * count)


def write_coil(label: str, address: int, coil: int, *, on: bool) -> Request:
    """Set or clear one coil."""
    body = struct.pack(">BBHH", address, WRITE_COIL, coil, 0xFF00 if on else 0)
    return _request(label, body, Form(body, 8))


def write_registers(label: str, address: int, start: int, words: Sequence[int]) -> Request:
    """Write one register with function 06, or several at once with function 10."""
    if len(words) == 1:
        body = struct.pack(">BBHH", address, WRITE_REGISTER, start, words[0])
        return _request(label, body, Form(body, 8))
    count = len(words)
    body = struct.pack(f">BBHHB{count}H", address, WRITE_REGISTERS, start, count, 2 * count, *words)
    return _request(label, body, Form(body[:6], 8))


def check(reply: bytes) -> None:
    """Raise unless this is a sound reply and no error."""
    if len(reply) < 5 or not has_crc(reply):
        raise BadFrameError("wrong length or CRC")
    if reply[1] & ERROR_BIT:
        raise RejectedError(reply[2])


def _data(reply: bytes, function: int, size: int) -> bytes:
    check(reply)
    if reply[1] != function or reply[2] != size or len(reply) != size + 5:
        raise BadFrameError(f"not a reply of {size} bytes to function {function:02X}")
    return reply[3:-2]


def coils(reply: bytes, count: int) -> tuple[bool, ...]:
    """Read the coils from a reply."""
    bits = int.from_bytes(_data(reply, READ_COILS, (count + 7) // 8), "little")
    return tuple(bool(bits >> index & 1) for index in range(count))


def registers(reply: bytes, count: int) -> tuple[int, ...]:
    """Read the registers from a reply."""
    function = READ_INPUTS if reply[1:2] == bytes([READ_INPUTS]) else READ_REGISTERS
    return struct.unpack(f">{count}H", _data(reply, function, 2 * count))
