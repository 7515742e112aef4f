"""The DZZB-5's protocol II: Modbus frames that count items, not bytes, and carry BCD."""

import struct
from typing import Final

from ...bus.request import Form, Request
from ..frames import BadFrameError, OtherModelError, has_crc, to_bcd, with_crc
from ..modbus import ERROR_BIT
from ..reading import Fields, Value
from . import items
from .items import REST, Count, Flag, Item
from .pairs import FREQUENCY, USUAL, VOLTAGE, Pair, Variants

READ: Final = 0x03
WRITE: Final = 0x06
FREQUENCIES_AS_SHOWN: Final = 0x0D
FREQUENCIES_AS_LISTED: Final = 0x0A
"""The manual's example and its table disagree."""
VOLTAGES_AS_LISTED: Final = 0x0B
NO_VOLTAGE: Final = 0x0C
DATA: Final = slice(3, -2)

ITEMS: Final[dict[int, Item | Pair]] = {
    0x00: items.IN_SERVICE,
    0x08: items.CLOSED,
    VOLTAGES_AS_LISTED: VOLTAGE,
    FREQUENCIES_AS_SHOWN: FREQUENCY,
    FREQUENCIES_AS_LISTED: FREQUENCY,
    0x04: items.SLIP_LIMIT,
    0x05: items.VOLTAGE_LIMIT,
    0x03: items.LEAD_TIME,
    0x01: Flag("auto_frequency", off=2),
    0x02: Flag("auto_voltage", off=2),
    0x09: Count("breaker_time", 1, 999, zero_is_none=True),
    0x06: Count("system_pt_correction", 0, 80, 0.1, offset=40),
    0x07: Count("incoming_pt_correction", 0, 80, 0.1, offset=40),
    NO_VOLTAGE: Count("no_voltage_state", 0, 9999),
}
_WRITABLE: Final = {
    item.key: (index, item)
    for index, item in ITEMS.items()
    if not isinstance(item, Pair) and index <= 0x07
}
UNSURE: Final = tuple(
    item.key for index, item in ITEMS.items() if not isinstance(item, Pair) and index > 0x03
)
"""If the table is wrong about the voltages, nothing confirms an item past 03."""


def _request(label: str, body: bytes, *replies: Form) -> Request:
    return Request(
        label=label, address=body[0], frame=with_crc(body), forms=replies, sound=has_crc, rest=REST
    )


def _standard_replies(address: int) -> tuple[Form, ...]:
    """Return how a standard device answers a read of one register: with bytes, or an error."""
    return Form(bytes([address, READ, 2]), 7), Form(bytes([address, READ | ERROR_BIT]), 5)


def read(address: int, index: int, pair: Pair | None = None) -> Request:
    """Ask for what the table has at an index, or for a pair that another map has there."""
    item = pair or ITEMS[index]
    label, count = (", ".join(item.keys), 2) if isinstance(item, Pair) else (item.key, 1)
    body = struct.pack(">BBHH", address, READ, index, count)
    # A stop writes this item even to a silent device, so we must know if another one is there.
    others = _standard_replies(address) if item is items.IN_SERVICE else ()
    return _request(label, body, Form(bytes([address, READ, count]), 5 + 2 * count), *others)


def _write(label: str, address: int, index: int, raw: int) -> Request:
    head = struct.pack(">BBH", address, WRITE, index)
    # The reply is a read-back, and may hold another value.
    return _request(label, head + to_bcd(raw, 2), Form(head, 8))


def write(address: int, key: str, value: Value) -> Request:
    """Write a flag or a setting."""
    index, item = _WRITABLE[key]
    return _write(f"write {key}", address, index, item.encode(value))


def no_voltage_close(address: int) -> Request:
    """Close on a dead bus."""
    return _write("no-voltage close", address, NO_VOLTAGE, 1)


def decode(
    index: int, reply: bytes, pair: Pair | None = None, variants: Variants = USUAL
) -> Fields:
    """Read the reply to a read of an item, or to a write."""
    item = pair or ITEMS[index]
    count = 2 if isinstance(item, Pair) else 1
    if not has_crc(reply):
        raise BadFrameError("wrong CRC")
    if reply[1:3] == bytes([READ, count]) and len(reply) == 5 + 2 * count:
        data = reply[DATA]
    elif reply[1:4] == bytes([WRITE, 0, index]) and len(reply) == 8 and count == 1:
        data = reply[4:-2]
    elif any(
        reply.startswith(f.prefix) and len(reply) == f.length for f in _standard_replies(reply[0])
    ):
        raise OtherModelError
    else:
        raise BadFrameError(f"not a reply for item {index:02X}")
    return item.decode(data, variants) if isinstance(item, Pair) else {item.key: item.decode(data)}
