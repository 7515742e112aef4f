"""When a PTQ2000C may close. Its entities and its interlocks both come from here.

Command 4 approves a close on a live bus, and closes on a dead one. The two sets of conditions
exclude each other, and the command is aborted as soon as its own set no longer holds.
"""

from collections.abc import Iterator

from ..checks import Check
from ..proof import agreement_checks, proven_dead_bus_checks
from ..reading import Values, all_of, flag, negate
from ..synchronism import dead_bus_checks, live_checks, not_closed


def _channel_enabled(values: Values) -> Check:
    about = {"channel": values["active_channel"]}
    return Check("channel_barred", flag(values, "channel_enabled"), about)


def run_needs(values: Values) -> Iterator[Check]:
    """Yield what must hold for as long as a channel synchronizes."""
    if values["synchronizing"]:
        yield _channel_enabled(values)


def no_voltage_needs(values: Values) -> Iterator[Check]:
    """Yield what must hold until a no-voltage close has happened."""
    yield from dead_bus_checks(values)
    yield from _may_close_on_dead_bus(values)


def _may_close_on_dead_bus(values: Values) -> Iterator[Check]:
    yield Check("no_voltage_close_barred", flag(values, "no_voltage_close_allowed"))
    yield _channel_enabled(values)
    # A selector that connects no PT makes a live bus read as dead.
    yield Check("selector_fault", negate(flag(values, "fault_selector")))


def no_voltage_checks(values: Values) -> Iterator[Check]:
    """Yield the conditions of a no-voltage close."""
    yield from proven_dead_bus_checks(values)
    yield from _may_close_on_dead_bus(values)
    yield not_closed(values)


def _sound(values: Values) -> Iterator[Check]:
    yield from live_checks(values)
    yield _channel_enabled(values)
    yield Check("synchronizer_fault", negate(flag(values, "fault")))


def _within_limits(values: Values) -> Iterator[Check]:
    """Yield the conditions that come and go, and that the device itself waits for."""
    yield Check("state_not_understood", not values["odd_state"])
    yield Check("slip_beyond_limit", flag(values, "frequency_ok"))
    yield Check("voltage_beyond_limit", flag(values, "voltage_ok"))
    yield Check("angle_beyond_limit", values["power_angle_exceeded"] is not True)


def sync_checks(values: Values) -> Iterator[Check]:
    """Yield the conditions of a synchronized close."""
    yield from _sound(values)
    yield not_closed(values)
    yield from _within_limits(values)


def approval_needs(values: Values) -> Iterator[Check]:
    """Yield what must hold until an approved close has happened."""
    yield from _sound(values)
    automatic = negate(flag(values, "manual_close"))
    yield Check("approval_not_used", all_of(automatic, flag(values, "approval_required")))


def approval_checks(values: Values) -> Iterator[Check]:
    """Yield the conditions of an approval."""
    yield from agreement_checks(values)
    yield from approval_needs(values)
    yield not_closed(values)
    yield Check("not_synchronizing", flag(values, "synchronizing"))
    yield from _within_limits(values)
