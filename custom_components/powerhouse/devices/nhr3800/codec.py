"""The NHR-3800's frames."""

import struct
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import batched
from typing import Final

from ...bus.request import Request
from .. import modbus
from ..frames import BadFrameError, from_bcd, to_bcd
from ..reading import Field, Fields, Unexpected, Value, Values
from .registers import (
    CLOCK,
    GROUP_A,
    IDENTITY,
    IDENTITY_KEYS,
    LIVE,
    METER,
    RELAYS,
    TEXT_WORDS,
    Register,
)

COILS: Final = (*(f"relay_{n}" for n in RELAYS), "pt_break", None, "fault")
"""Coil 9 is undefined."""
_LARGEST: Final = 999_999
_LEAST_FLOAT: Final = 0x3F00
"""The high word of 0.5. A round floating-point number looks like a low word and a zero."""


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


def decode(block: Sequence[Register], reply: bytes, *, low_first: bool = False) -> Fields:
    """Read registers from their reply."""
    words = modbus.registers(reply, _words(block))
    fields: dict[str, Field] = {}
    for register in block:
        own = words[register.start - block[0].start :][: register.words]
        raw = own[0] if register.words == 1 else own[low_first] << 16 | own[not low_first]
        fields[register.key] = _meaning(register, raw)
    return fields


def decode_thresholds(reply: bytes) -> Fields:
    """Read group A, and the word order that it shows: a threshold's high word is zero."""
    pairs = list(batched(modbus.registers(reply, _words(GROUP_A)), 2, strict=True))
    high = sum(first == 0 < second for first, second in pairs)
    low = sum(second == 0 < first < _LEAST_FLOAT for first, second in pairs)
    return {
        **decode(GROUP_A, reply, low_first=low > high),
        "low_word_first": None if low == high else low > high,
    }


def _meaning(register: Register, raw: int) -> Field:
    if register.codes:
        return register.codes.get(raw, Unexpected(str(raw)))
    if raw >> 31 and register.start <= LIVE[-1].start:
        # It marks an overflow, which a meter may show whenever its unit is at rest.
        return None
    if (raw > _LARGEST or (raw == 0xFFFF and register.words == 1)) and register not in METER:
        return Unexpected(f"{raw:0{4 * register.words}X}")
    return raw if register.scale == 1 else raw / register.scale


def _words(block: Sequence[Register]) -> int:
    return block[-1].start + block[-1].words - block[0].start


def write(address: int, register: Register, value: Value, *, low_first: bool = False) -> Request:
    """Write a whole value, or raise `InvalidValueError`."""
    if register.accepts is None:
        raise ValueError(f"{register.key} is read-only")
    value = register.accepts.take(value)
    if register.codes:
        raw = next(code for code, meaning in register.codes.items() if meaning == value)
    else:
        raw = round(float(str(value)) * register.scale)
    words = (raw,) if register.words == 1 else divmod(raw, 0x10000)[:: -1 if low_first else 1]
    return modbus.write_registers(f"write {register.key}", address, register.start, words)


def read_identity(address: int, text_words: int) -> Request:
    """Ask for the model's name and the two versions."""
    return modbus.read_registers("identity", address, IDENTITY, 3 * text_words)


def decode_identity(text_words: int, reply: bytes) -> Values:
    """Read three texts. The manual allows for one character to a register, and for two."""
    words = modbus.registers(reply, 3 * text_words)
    data = struct.pack(f">{len(words)}H", *words)
    short = data[: 6 * min(TEXT_WORDS)]
    if _text(data[len(short) :]) is None:
        # It has short texts, and pads a read that goes past them.
        data = short
    return dict(
        zip(IDENTITY_KEYS, map(_text, batched(data, len(data) // 3, strict=True)), strict=True)
    )


def _text(data: Iterable[int]) -> str | None:
    return "".join(chr(each) for each in data if 0x20 <= each < 0x7F).strip() or None


def read_clock(address: int) -> Request:
    """Ask for the date and time."""
    return modbus.read_registers("clock", address, CLOCK, 3)


def decode_clock(reply: bytes) -> Fields:
    """Read the device's local time. A clock that was never set has none."""
    data = struct.pack(">3H", *modbus.registers(reply, 3))
    clock = _moment(from_bcd(bytes([each])) for each in data)
    is_binary = clock is None and _moment(data) is not None
    return {
        "clock": Unexpected(data.hex(" ")) if is_binary else clock,
        "clock_is_binary": is_binary,
    }


def _moment(parts: Iterable[int]) -> str | None:
    try:
        year, month, day, hour, minute, second = parts
        return datetime(2000 + year, month, day, hour, minute, second).isoformat()  # noqa: DTZ001
    except BadFrameError, ValueError:
        return None


def write_clock(address: int, moment: datetime) -> Request:
    """Set the date and time in one write."""
    data = b"".join(to_bcd(part, 1) for part in (moment.year - 2000, *moment.timetuple()[1:6]))
    return modbus.write_registers("set clock", address, CLOCK, struct.unpack(">3H", data))
