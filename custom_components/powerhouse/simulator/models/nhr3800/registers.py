"""The NHR-3800's register table."""

from collections.abc import Container
from typing import NamedTuple

LIVE = 0x0100
IDENTITY = 0x0800
CLOCK = 0x0900
THRESHOLDS = 0x0A00
RETURN_BAND = 0x0A10
ENABLE_ABOVE = 0x0A12
DIRECTIONS = 0x0A20
LATCHES = 0x0A28
DELAYS = 0x0A30
RESET_DELAY = 0x0A40
ADDRESS = 0x0A50
BAUD_RATE = 0x0A51
PARITY = 0x0A52
RATED_FREQUENCY = 0x0A53
POLE_PAIRS = 0x0A56
TRANSMITTER_SOURCE = 0x0B00
CURRENT_HIGH, CURRENT_LOW, SPAN_HIGH, SPAN_LOW = 0x0B01, 0x0B02, 0x0B03, 0x0B05
COMMAND = 0x0C00
CALIBRATION = 0xC000

YES = 0x5A
BAUD_RATES = (1200, 2400, 4800, 9600, 19200, 38400)
FRAMINGS = ("8N1", "8O1", "8E1")
"""By parity code. The manual does not give the codes; this is the usual order."""
RESTORE_CALIBRATION = 0x4000

WORD = range(0x10000)
LONG = range(0x1_0000_0000)
POSITIVE = range(1, 0x10000)
READ_ONLY = ()


class Register(NamedTuple):
    """A value of one or two words."""

    words: int
    default: int = 0
    accepts: Container[int] = READ_ONLY
    readable: bool = True


def _run(start: int, *registers: Register) -> dict[int, Register]:
    table = {}
    for register in registers:
        table[start] = register
        start += register.words
    return table


def _longs(*defaults: int) -> list[Register]:
    return [Register(2, default, LONG) for default in defaults]


def _choices(*defaults: int) -> list[Register]:
    return [Register(1, YES * default, (0, YES)) for default in defaults]


TABLE = {
    **_run(LIVE, *[Register(2)] * 8),
    **_run(CLOCK, *[Register(1, 0, WORD)] * 3),
    # Stopped and brakes on the way down; field, regulator, synchronizing and three stages of
    # overspeed on the way up. Then the return band, and the speed that enables the first four.
    **_run(THRESHOLDS, *_longs(500, 3500, 8000, 9000, 9500, 11500, 14000, 15000, 200, 5000)),
    **_run(DIRECTIONS, *_choices(0, 0, 1, 1, 1, 1, 1, 1), *_choices(0, 0, 0, 1)),
    **_run(DELAYS, *_longs(0, 0, 0, 0, 0, 0, 0, 0, 1000)),
    **_run(
        ADDRESS,
        Register(1, 1, range(1, 254)),
        Register(1, 3, range(len(BAUD_RATES))),
        Register(1, 0, range(3)),
        *(Register(1, default, POSITIVE) for default in (50, 60, 500, 6)),
        *(Register(1, default, WORD) for default in (10, 1, 10, 1, 4)),
    ),
    **_run(
        TRANSMITTER_SOURCE,
        Register(1, 3, range(9)),
        Register(1, 20, range(21)),
        Register(1, 4, range(21)),
        *_longs(20000, 0),
    ),
    COMMAND: Register(1, 0, (0x2000, 0x4000, 0x4003, 0x4005, 0x4013, 0x4015, 0x401A), False),
    **_run(
        CALIBRATION,
        Register(1, 100, range(50, 501)),
        Register(1, 5, range(1, 16)),
        Register(1, 3200, range(100, 12001)),
        Register(1, 0, range(3)),
        *[Register(2)] * 5,
        *[Register(1, 0, WORD, False)] * 2,
        *[Register(2, 0, LONG, False)] * 3,
        *[Register(1, 0, WORD, False)] * 5,
        *[Register(1, 1000, range(500, 2001))] * 2,
    ),
}


def span(start: int, count: int) -> list[int] | None:
    """Return the addresses of the values in a span; None if it has a hole or half a value."""
    addresses = []
    address = start
    while address < start + count:
        if address not in TABLE:
            return None
        addresses.append(address)
        address += TABLE[address].words
    return addresses if addresses and address == start + count else None
