"""The ways in which a PTQ2000C may differ from our reading of its manual."""

from ...plant import DEAD_VOLTAGE


class Differences:
    """What holds under any protocol. The defaults are our own reading."""

    words_swapped = False
    twos_complement = False
    other_angle_step = False
    """It uses the other protocol's unit for angles."""
    angle_reversed = False
    system_first = False
    first_channel = 0
    """The number of channel 1 on the wire."""
    reports_name_channel = True
    extra_report: int | None = None
    """A status code that it sends before each "started"."""
    counts_itself = False
    padding = b""
    lead_time_byte: int | None = None
    sends_channel_parameters = True
    filler = 0x00
    filler_in_run_state_only = False
    measures_when_idle = True
    connects_pts_when_idle = True
    sets_no_pt_flags = True
    latches_faults = False
    fault_ends_run = False
    dead_below = DEAD_VOLTAGE
    """The system voltage under which it makes a no-voltage close."""
    dead_bus_needs_start = False
    """A no-voltage close is refused until the channel has been started."""
    approves_within_limits_only = False
    idle_abort = "aborted"
    """Its answer to an abort with nothing to stop: `aborted`, `invalid` or `none`."""
    keeps_result = False
    """Neither an abort nor a start clears the last result."""
    report_delay = 0.0
    """From the breaker's contact until the result shows."""
    shows_power_angle = True
    has_selector = True
    """Without one it has a single channel, and ignores the number in a start."""
    selector_can_start = True
    reports_cannot_start = True
    """It calls a start invalid that the selector cannot execute."""
