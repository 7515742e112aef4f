"""The NHR-3800's frames."""

import struct
from collections.abc import Sequence
from datetime import datetime
from itertools import batched
from typing import Final

from ...bus.request import Request
from .. import modbus
from ..frames import BadFrameError, from_bcd, to_bcd
from ..reading import Value, Values
from .registers import CLOCK, IDENTITY, IDENTITY_KEYS, IDENTITY_WORDS, METER, RELAYS, Register

COILS: Final = (*(f"relay_{n}" for n in RELAYS), "pt_break", None, "fault")
"""Coil 9 is undefined."""


def read_coils(address: int, start: int, count: int) -> Request:
    """Ask for relays and signals."""
    return modbus.read_coils("relays", address, start, count)


def decode_coils(start: int, count: int, reply: bytes) -> Values:
    """Read relays and signals from their reply."""
    states = zip(COILS[start : start + count], modbus.coils(reply, count), strict=True)
    return {key: state for key, state in states if key}


def read(
    label: str, address: int, block: Sequence[Register], function: int = modbus.READ_REGISTERS
) -> Request:
    """Ask for registers that have no hole between them."""
    return modbus.read_registers(label, address, block[0].start, _words(block), function)


def decode(block: Sequence[Register], reply: bytes) -> Values:
    """Read registers from their reply."""
    words = modbus.registers(reply, _words(block))
    values: dict[str, Value] = {}
    for register in block:
        at = register.start - block[0].start
        raw = words[at] if register.words == 1 else words[at] << 16 | words[at + 1]
        values[register.key] = _meaning(register, raw)
    return values


def _meaning(register: Register, raw: int) -> Value:
    """Return `None` for a number to which the manual gives no meaning."""
    if register.codes:
        return register.codes.get(raw)
    # It is negative or marks an overflow. Either way it is no speed of two thousand million.
    if raw >> 31 and register not in METER:
        return None
    return raw if register.scale == 1 else raw / register.scale


def _words(block: Sequence[Register]) -> int:
    return block[-1].start + block[-1].words - block[0].start


def write(address: int, register: Register, value: Value) -> Request:
    """Write a whole value, or raise `InvalidValueError`."""
    if register.accepts is None:
        raise ValueError(f"{register.key} is read-only")
    value = register.accepts.take(value)
    if register.codes:
        raw = next(code for code, meaning in register.codes.items() if meaning == value)
    else:
        raw = round(float(str(value)) * register.scale)
    words = (raw,) if register.words == 1 else divmod(raw, 0x10000)
    return modbus.write_registers(f"write {register.key}", address, register.start, words)


def read_identity(address: int) -> Request:
    """Ask for the model's name and the two versions."""
    return modbus.read_registers("identity", address, IDENTITY, 3 * IDENTITY_WORDS)


def decode_identity(reply: bytes) -> Values:
    """Read three texts. The manual allows for one character to a register, and for two."""
    words = modbus.registers(reply, 3 * IDENTITY_WORDS)
    texts = batched(struct.pack(f">{len(words)}H", *words), 2 * IDENTITY_WORDS, strict=True)
    return {
        key: "".join(chr(each) for each in text if 0x20 <= each < 0x7F).strip() or None
        for key, text in zip(IDENTITY_KEYS, texts, strict=True)
    }


def read_clock(address: int) -> Request:
    """Ask for the date and time."""
    return modbus.read_registers("clock", address, CLOCK, 3)


def decode_clock(reply: bytes) -> Values:
    """Read the device's local time. A clock that was never set has none."""
    data = struct.pack(">3H", *modbus.registers(reply, 3))
    try:
        year, month, day, hour, minute, second = (from_bcd(bytes([each])) for each in data)
        moment = datetime(2000 + year, month, day, hour, minute, second)  # noqa: DTZ001
    except BadFrameError, ValueError:
        return {"clock": None}
    return {"clock": moment.isoformat()}


def write_clock(address: int, moment: datetime) -> Request:
    """Set the date and time in one write."""
    data = b"".join(to_bcd(part, 1) for part in (moment.year - 2000, *moment.timetuple()[1:6]))
    return modbus.write_registers("set clock", address, CLOCK, struct.unpack(">3H", data))
