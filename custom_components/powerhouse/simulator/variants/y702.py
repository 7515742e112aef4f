"""The other readings of the Y-702's manual."""

from . import modbus
from .variant import Variant

VARIANTS: tuple[Variant, ...] = (
    Variant(
        "example_map",
        "Registers are at 0026, as in the example",
        {"example_map": True, "register_step": 2},
    ),
    Variant("register_step_2", "A read returns every second register", {"register_step": 2}),
    Variant("voltages_in_tenths", "Voltages and thresholds count 0.1 V", {"counts_per_volt": 10}),
    Variant(
        "thresholds_in_percent",
        "Thresholds are per cent of 220 V",
        {"threshold_counts_per_volt": 100 / 220},
    ),
    Variant(
        "thresholds_between_phases",
        "Thresholds are phase-to-phase voltages",
        {"threshold_counts_per_volt": 3**0.5},
    ),
    Variant("delays_in_tenths", "Delays count 0.1 s", {"counts_per_second": 10}),
    Variant("single_phase", "Only phase A is connected", {"single_phase": True}),
    Variant("reserved_bit_set", "The undefined coil 7 reads 1", {"reserved_bit": True}),
    Variant("coils_reversed", "The first coil is the highest bit", {"coils_reversed": True}),
    Variant("counts_coils", "The length byte of the coils' reply is 8", {"counts_coils": True}),
    Variant("flags_inverted", "A healthy source reads 1", {"flags_inverted": True}),
    Variant("slow_flags", "A failed source is flagged after 3 s", {"flag_delay": 3.0}),
    Variant("mode_coil_toggles", "Writing coil 4 toggles the mode", {"mode_coil_toggles": True}),
    Variant("slow_to_show", "A write shows in the coils after 3 s", {"show_delay": 3.0}),
    Variant(
        "needs_open_first",
        "A remote close is ignored while the other breaker is closed",
        {"opens_before_closing": False},
    ),
    Variant(
        "no_remote_in_automatic",
        "A remote close is ignored in automatic",
        {"remote_in_automatic": False},
    ),
    Variant(
        "priority_waits",
        "A new priority counts from the next failure of a source",
        {"priority_moves_load": False},
    ),
    Variant(
        "strict_silence",
        "A request needs four characters of silence before it",
        {"strict_silence": True},
    ),
    *modbus.VARIANTS,
)
