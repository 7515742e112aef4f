"""The variants of a DZZB-5 that the first-contact check can store."""

from typing import Final

VOLTAGES_SWAPPED: Final = "voltages_swapped"
FREQUENCIES_SWAPPED: Final = "frequencies_swapped"
LOW_BYTE_FIRST: Final = "low_byte_first"
BINARY: Final = "binary_values"
ONE_SIDE: Final = ("one_digit_system", "one_digit_incoming")
"""With one digit to a byte, a reply has room for one side only."""
PADDED_SIDE: Final = ("only_system", "only_incoming")
"""A reply holds one side in BCD, and is padded like any other."""
MAPS: Final = {
    "example_map": (0x0D, 0x0E),
    "example_map_by_register": (0x0D, 0x0F),
    "map_by_register": (0x0A, 0x0C),
}
"""Where protocol II has the frequencies and the voltages. We do not know their close item."""
PHASE_VOLTAGE: Final = "phase_voltage"
WRITES_WAIT: Final = "writes_wait"

OPTIONS: Final = (PHASE_VOLTAGE, WRITES_WAIT)
ALL: Final = (
    VOLTAGES_SWAPPED,
    FREQUENCIES_SWAPPED,
    LOW_BYTE_FIRST,
    BINARY,
    *ONE_SIDE,
    *PADDED_SIDE,
    *MAPS,
    *OPTIONS,
)
