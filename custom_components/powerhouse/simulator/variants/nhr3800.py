"""The other readings of the NHR-3800's manual."""

from . import modbus
from .variant import Variant

_LONG_TEXTS = ("NHR-3800", "SIM.1.02", "V1.00")

VARIANTS: tuple[Variant, ...] = (
    Variant("no_function_04", "Function 04 is refused", {"has_function_04": False}),
    Variant(
        "spare_bits_set",
        "Coil 9 can be read, and it and the padding bits are 1",
        {"coil_9_readable": True, "spare_bits": True},
    ),
    Variant(
        "as_in_the_examples", "It has 8 coils and 12 live registers", {"as_in_the_examples": True}
    ),
    Variant("fault_at_coil_9", "The fault signal is coil 9, not 10", {"fault_coil": 9}),
    Variant(
        "coil_bytes_swapped",
        "Coils come as one word, high byte first",
        {"coil_9_readable": True, "coil_bytes_swapped": True},
    ),
    Variant("relays_inverted", "A relay that has picked up reads 0", {"relays_inverted": True}),
    Variant("low_word_first", "32-bit values go low word first", {"longs": "low_first"}),
    Variant("floats", "32-bit values are floating-point numbers", {"longs": "float"}),
    Variant("frequency_in_tenths", "The frequency counts 0.1 Hz", {"scales": (10, 1, 100, 10)}),
    Variant("percent_in_tenths", "The percentage counts 0.1 %", {"scales": (100, 1, 10, 10)}),
    Variant("voltage_in_volts", "The voltage counts whole volts", {"scales": (100, 1, 100, 1)}),
    Variant(
        "frequency_from_pt",
        "The frequency is zero until the unit is excited",
        {"frequency_needs_pt": True},
    ),
    Variant("overflow_at_rest", "At rest the speeds read FFFFFFFF", {"overflows_at_rest": True}),
    Variant("narrow_ranges", "Thresholds go up to 200 %", {"highest_threshold": 20_000}),
    Variant("unlisted_code", "The transmitter's source is 9", {"transmitter_source": 9}),
    Variant(
        "baud_codes_from_9600",
        "Baud rate codes 0 to 2 mean 9600 to 38400",
        {"baud_rates": (9600, 19200, 38400)},
    ),
    Variant(
        "two_characters",
        "Texts hold two characters to a register",
        {"texts": _LONG_TEXTS, "characters_per_register": 2},
    ),
    Variant(
        "ten_register_texts",
        "Each text has ten registers",
        {"texts": _LONG_TEXTS, "text_registers": 10},
    ),
    Variant("binary_clock", "The clock is binary, not BCD", {"clock_format": "binary"}),
    Variant("clock_not_set", "The clock reads zero until it is set", {"clock_format": "unset"}),
    *modbus.VARIANTS,
)
