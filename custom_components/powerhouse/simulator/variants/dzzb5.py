"""The other readings of the DZZB-5's manual."""

from .variant import Variant

_I, _II = ("vendor",), ("modbus",)
_BOTH = (*_I, *_II)
_EXAMPLE_MAP = {"frequencies_at": 0x0D, "other_settings": {0x0A: 30, 0x0B: 15, 0x0C: 30}}

VARIANTS = (
    Variant(
        "voltages_swapped", "The incoming voltage comes first", {"voltages_swapped": True}, _BOTH
    ),
    Variant(
        "sides_swapped",
        "The incoming side comes first in both pairs",
        {"voltages_swapped": True, "frequencies_swapped": True},
        _I,
    ),
    Variant("one_digit_system", "One digit to a byte, of the system side", {"only_side": 0}, _I),
    Variant(
        "one_digit_incoming",
        "One ASCII digit to a byte, of the incoming side",
        {"only_side": 1, "digit_zero": 0x30},
        _I,
    ),
    Variant(
        "only_system",
        "A reply holds the system side, and padding",
        {"only_side": 0, "digit_zero": None},
        _I,
    ),
    Variant(
        "only_incoming",
        "A reply holds the incoming side, and padding",
        {"only_side": 1, "digit_zero": None},
        _I,
    ),
    Variant("low_byte_first", "Measurements are sent low byte first", {"low_byte_first": True}, _I),
    Variant("binary_values", "Measurements are binary, not BCD", {"binary_values": True}, _I),
    Variant("pads_with_ff", "Replies are padded with FF", {"padding": 0xFF}, _I),
    Variant(
        "no_parameter_mode", "A write does not block closing", {"has_parameter_mode": False}, _I
    ),
    Variant("needs_the_panel", "Only the panel ends parameter mode", {"needs_the_panel": True}, _I),
    Variant(
        "writes_wait",
        "A write takes effect at 07 01, and its reply repeats it",
        {"writes_wait": True, "echoes_writes": True},
        _I,
    ),
    Variant(
        "writes_wait_unseen",
        "A write takes effect at 07 01, and its reply has the old value",
        {"writes_wait": True},
        _I,
    ),
    Variant(
        "frequencies_at_0d",
        "Only the frequencies are where the example has them",
        {"frequencies_at": 0x0D},
        _II,
    ),
    Variant(
        "example_map",
        "Other settings fill 0A to 0C, and the pairs are at 0D and 0E",
        {**_EXAMPLE_MAP, "voltages_at": 0x0E, "no_voltage_at": 0x0F},
        _II,
    ),
    Variant(
        "example_map_by_register",
        "The same, and each pair takes two addresses",
        {**_EXAMPLE_MAP, "voltages_at": 0x0F, "no_voltage_at": 0x11, "by_register": True},
        _II,
    ),
    Variant(
        "map_by_register",
        "The table's order, and each pair takes two addresses",
        {"voltages_at": 0x0C, "no_voltage_at": 0x0E, "by_register": True},
        _II,
    ),
    Variant("no_voltages", "No item holds the voltages", {"voltages_at": None}, _II),
    Variant(
        "zeros_for_unknown_items",
        "An unknown item reads as zeros",
        {"zeros_for_unknown_items": True},
        _II,
    ),
    Variant(
        "counts_bytes", "A reply counts bytes, as standard Modbus does", {"counts_bytes": True}, _II
    ),
    Variant("off_is_zero", "Automatic adjustment is off at 0, not at 2", {"off": 0}, _II),
    Variant("wide_corrections", "A PT correction is beyond 4 %", {"system_correction": 5.0}, _II),
    Variant("other_close_value", "Writing 1 to 0C does not close", {"close_value": 2}, _II),
    Variant(
        "closes_at_second_command",
        "The first no-voltage close only prepares",
        {"closes_at_second_command": True},
    ),
    Variant(
        "odd_lead_time", "The stored lead time is outside its range", {"lead_time": 0.04}, _BOTH
    ),
    Variant("phase_voltage", "A 100/√3 V input shows as 57.7 V", {"rated_voltage": 57.7}),
    Variant("hum", "A dead side shows the other side's frequency", {"shows_hum": True}),
    Variant(
        "forgets_breaker_time",
        "The breaker time is 0 after power-on",
        {"remembers_breaker_time": False},
    ),
    Variant("keeps_measuring", "The figures go on moving after a close", {"freezes": False}),
    Variant("late_lamp", "The close lamp lights a second after the breaker", {"lamp_delay": 1.0}),
    Variant(
        "limit_of_rated",
        "The voltage limit is a share of the rated voltage",
        {"limit_of_rated": True},
    ),
    Variant(
        "starts_with_filler",
        "Replies are all zeros for 3 s after power-on",
        {"filler_time": 3.0},
        _BOTH,
    ),
    Variant(
        "slow_to_measure",
        "The system voltage reads zero for 3 s after power-on",
        {"measuring_delay": 3.0},
        _BOTH,
    ),
)
