"""The DZZB-5's protocol I, the factory default."""

from typing import Final

from ...bus.request import Form, Request
from ..frames import BadFrameError, to_bcd
from ..reading import Fields, Value
from . import items
from .items import Count, Flag, Item
from .pairs import FREQUENCY, USUAL, VOLTAGE, Pair, Variants

REPLY_LENGTH: Final = 10
PAIR: Final = slice(4, 8)
SINGLE: Final = slice(4, 5)
"""The other three bytes are padding, which may hold anything."""
_READ_TO_WRITE: Final = 3
"""Function 02 reads what 05 writes, and 03 reads what 06 writes."""

ITEMS: Final[dict[tuple[int, int], Item | Pair]] = {
    (0x02, 0x01): items.IN_SERVICE,
    (0x03, 0x08): items.CLOSED,
    (0x03, 0x02): FREQUENCY,
    (0x03, 0x04): VOLTAGE,
    (0x03, 0x11): items.SLIP_LIMIT,
    (0x03, 0x12): items.VOLTAGE_LIMIT,
    (0x03, 0x10): items.LEAD_TIME,
    (0x02, 0x02): Flag("auto_frequency"),
    (0x02, 0x03): Flag("auto_voltage"),
    (0x03, 0x06): Count("breaker_time", 1, 99, 10, zero_is_none=True),
}
_WRITABLE: Final = {
    item.key: (code, item)
    for code, item in ITEMS.items()
    if not isinstance(item, Pair) and item.key not in {"close_completed", "breaker_time"}
}


def checksum(body: bytes) -> bytes:
    """Return the checksum. It tests the bit after the shift, so it cannot see bit 0 of a byte."""
    register = 0xFFFF
    for byte in body:
        register ^= byte
        for _ in range(8):
            register >>= 1
            if register & 1:
                register ^= 0xA001
    return bytes(b ^ 0xFF if b > 0x7F else b for b in register.to_bytes(2, "little"))


def is_sound(frame: bytes) -> bool:
    """Check a frame's checksum."""
    return checksum(frame[:-2]) == frame[-2:]


def _request(label: str, address: int, code: tuple[int, int], data: bytes = b"") -> Request:
    head = bytes([address, address, *code])
    return Request(
        label=label,
        address=address,
        frame=head + data + checksum(head + data),
        forms=(Form(head, REPLY_LENGTH),),
        sound=is_sound,
    )


def read(address: int, code: tuple[int, int]) -> Request:
    """Ask for an item."""
    item = ITEMS[code]
    return _request(", ".join(item.keys) if isinstance(item, Pair) else item.key, address, code)


def write(address: int, key: str, value: Value) -> Request:
    """Write a flag or a setting. That leaves the device in parameter mode."""
    (function, detail), item = _WRITABLE[key]
    data = to_bcd(item.encode(value), 1)
    return _request(f"write {key}", address, (function + _READ_TO_WRITE, detail), data)


def leave_parameter_mode(address: int) -> Request:
    """Let the device close again."""
    return _request("leave parameter mode", address, (0x07, 0x01))


def no_voltage_close(address: int) -> Request:
    """Close on a dead bus."""
    return _request("no-voltage close", address, (0x07, 0x07))


def decode(reply: bytes, variants: Variants = USUAL) -> Fields:
    """Read the reply to a read or to a write."""
    if len(reply) != REPLY_LENGTH or reply[0] != reply[1] or not is_sound(reply):
        raise BadFrameError("wrong length, address or checksum")
    function = reply[2]
    if function in {0x05, 0x06}:
        function -= _READ_TO_WRITE
    if (item := ITEMS.get((function, reply[3]))) is None:
        raise BadFrameError(f"no item {reply[2:4].hex(' ')}")
    if isinstance(item, Pair):
        return item.decode(reply[PAIR], variants)
    return {item.key: item.decode(reply[SINGLE])}
