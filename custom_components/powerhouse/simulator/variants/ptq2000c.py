"""The other readings of the PTQ2000C's manual."""

from .variant import Variant

DIRECT = ("direct",)
CONVERTER = ("rtu", "ascii")


def _variant(name: str, about: str, protocols: tuple[str, ...] = (), **options: object) -> Variant:
    return Variant(name, about, options, protocols)


VARIANTS: tuple[Variant, ...] = (
    _variant("crc_low_first", "The CRC's low byte comes first", ("rtu",), crc_high_first=False),
    _variant("modbus_lrc", "The ASCII check is Modbus's LRC", ("ascii",), modbus_lrc=True),
    _variant("hex_ten", "The codes 10 to 13 are hexadecimal", CONVERTER, hex_ten=True),
    _variant(
        "hex_ten_unrefused",
        "The same, and it ignores the request 0A",
        CONVERTER,
        hex_ten=True,
        ignores_unknown=True,
    ),
    _variant("count_includes_itself", "The count byte is one more", counts_itself=True),
    _variant("padded_run_state", "A byte of padding follows the run state", padding=b"\0"),
    _variant("short_channel_record", "Channel parameters have 8 bytes", DIRECT, short_record=True),
    _variant(
        "no_channel_parameters", "It never sends channel parameters", sends_channel_parameters=False
    ),
    _variant("short_lead_time", "Its lead time is 40 ms, below the range", lead_time_byte=4),
    _variant("reserved_bits_set", "Unused bits of its settings are 1", DIRECT, reserved_bits=0xC0),
    _variant(
        "other_flag_values",
        "Yes is FF, plus is 7F and minus is 81",
        CONVERTER,
        flag_bytes=(0xFF, 0x7F, 0x81),
    ),
    _variant(
        "fault_with_states",
        "A fault shares the work state with the sides' states",
        DIRECT,
        fault_with_states=True,
    ),
    _variant("unknown_report", "It sends the status code 14 at a start", extra_report=14),
    _variant(
        "reports_without_channel", "Its status frames name no channel", reports_name_channel=False
    ),
    _variant("words_swapped", "Words have the other byte order", words_swapped=True),
    _variant("twos_complement", "Angles are in two's complement", twos_complement=True),
    _variant("other_angle_step", "Angles have the other protocol's unit", other_angle_step=True),
    _variant("angle_reversed", "The phase angle has the other sign", angle_reversed=True),
    _variant("system_first", "The system side comes first in each pair", system_first=True),
    _variant("channels_from_one", "Channel 1 is 1 on the wire, not 0", first_channel=1),
    _variant("zeros_at_power_on", "All its data is 00 for 3 s after power-on", filler_time=3.0),
    _variant(
        "ones_at_power_on",
        "All its data is FF for 3 s after power-on",
        filler_time=3.0,
        filler=0xFF,
    ),
    _variant(
        "measures_late",
        "It reports no voltage for 3 s after power-on",
        filler_time=3.0,
        filler_in_run_state_only=True,
    ),
    _variant("idle_zeros", "It measures nothing until it is started", measures_when_idle=False),
    _variant("idle_no_pt", "The PFX-1 connects no PT until a start", connects_pts_when_idle=False),
    _variant("no_pt_flags_unset", "It sets no fault for a dead side", sets_no_pt_flags=False),
    _variant("latched_faults", "A fault stays until the next start or abort", latches_faults=True),
    _variant("fault_ends_run", "A fault ends the run, with no report of that", fault_ends_run=True),
    _variant("low_dead_limit", "Its bus is dead only below 10 V", dead_below=10.0),
    _variant(
        "dead_bus_needs_start", "A no-voltage close needs a start first", dead_bus_needs_start=True
    ),
    _variant(
        "approves_within_limits_only",
        "An early approval is invalid",
        approves_within_limits_only=True,
    ),
    _variant(
        "idle_abort_invalid", "An abort with nothing to stop is invalid", idle_abort="invalid"
    ),
    _variant(
        "idle_abort_unanswered", "An abort with nothing to stop gets no answer", idle_abort="none"
    ),
    _variant("keeps_result", "An abort or a start leaves the last result", keeps_result=True),
    _variant("late_close_report", "It reports a close 1 s after the contact", report_delay=1.0),
    _variant(
        "hidden_power_angle", "Its parameters do not show our power angle", shows_power_angle=False
    ),
    _variant(
        "no_selector", "It has one channel, and ignores the channel number", has_selector=False
    ),
    _variant("selector_cannot_start", "The PFX-1 cannot execute a start", selector_can_start=False),
    _variant(
        "cannot_start_unreported",
        "The same, and only the PFX-1 says so",
        DIRECT,
        selector_can_start=False,
        reports_cannot_start=False,
    ),
    _variant(
        "self_test_fails",
        "The PFX-1 tests itself at power-on, and channel 2 fails",
        DIRECT,
        tests_at_power_on=True,
        failing_channels=(1,),
    ),
    _variant(
        "selector_answers_reports",
        "The PFX-1 answers the general status frames",
        DIRECT,
        selector_answers_reports=True,
    ),
    _variant(
        "commands_after_query_only",
        "It takes a command only after a query",
        DIRECT,
        commands_after_query_only=True,
    ),
    _variant("never_stops_asking", "It keeps asking a silent host", DIRECT, suspends=False),
)
