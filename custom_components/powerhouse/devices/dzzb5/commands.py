"""The DZZB-5's commands and their interlocks."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Final

from ...bus.errors import NotSentError
from ...bus.line import Permit
from ..checks import Check
from ..command import (
    CONFIRM_TIME,
    UNACKNOWLEDGED,
    Command,
    CommandError,
    Nature,
    Outcome,
    Work,
    always,
    is_on,
    no_move,
    read_back,
    shows,
    watch_for,
    when_on,
)
from ..domain import ON_OFF, Domain, Steps
from ..driver import SETTLE_PERIOD
from ..reading import Reading, Value, Values
from ..stopping import repeat_stop
from ..synchronism import MEASURED, dead_below, dead_bus_checks
from . import vendor
from .conditions import no_voltage_checks
from .driver import Dzzb5Driver
from .modbus_like import UNSURE
from .variants import WRITES_WAIT

FEEDBACK_WAIT: Final = 5.0
_LEAVE_WITHIN: Final = 2.0
_STOP_SHOWS_WITHIN: Final = 1.5
_SLOW_READ_BACK: Final = 4.0


def _speaks_vendor(reading: Reading, _value: Value = None) -> bool:
    return reading.text("protocol") == "vendor"


async def _end_parameter_mode(driver: Dzzb5Driver, permit: Permit) -> bool:
    """Send `07 01`. It ends our write, and also lifts a block that the panel has set."""
    again = replace(permit, send_by=asyncio.get_running_loop().time() + _LEAVE_WITHIN)
    with suppress(NotSentError):
        return await driver.send(vendor.leave_parameter_mode(driver.address), again) is not None
    return False


async def _is_kept_back(driver: Dzzb5Driver, key: str, value: Value, reply: bytes | None) -> bool:
    """Whether the device has taken a write, and shows the old value until `07 01`."""
    before, now = driver.reading.values[key], asyncio.get_running_loop().time()
    if reply is None or not _speaks_vendor(driver.reading) or before == value:
        return False
    # The reply shows that no unseen bit has changed the value on its way.
    if vendor.decode(reply)[key] != value and WRITES_WAIT not in driver.profile.variants:
        return False
    fresh = await driver.refresh((key,), now, now + _SLOW_READ_BACK)
    return fresh and driver.reading.values[key] == before


async def _write(driver: Dzzb5Driver, key: str, value: Value, permit: Permit) -> bool:
    """Write and read back. Return whether the write was acknowledged."""
    has_parameter_mode, before = _speaks_vendor(driver.reading), driver.reading.values[key]
    reply = await driver.send(driver.write(key, value), permit)
    if await _is_kept_back(driver, key, value, reply) and await _end_parameter_mode(driver, permit):
        await read_back(driver, key, value, acknowledged=True)
        return True
    try:
        await read_back(driver, key, value, acknowledged=reply is not None)
    except CommandError as error:
        if has_parameter_mode and error.outcome is Outcome.FAILED:
            # A wrong value stays in parameter mode, where it cannot close anything.
            # The old one may be a write that the device keeps back until that mode ends.
            outcome = Outcome.UNKNOWN if error.values["actual"] == before else Outcome.FAILED
            raise CommandError(outcome, "wrong_in_parameter_mode", error.values) from error
        raise
    if has_parameter_mode and not await _end_parameter_mode(driver, permit):
        raise CommandError(Outcome.UNKNOWN, "parameter_mode")
    return reply is not None


def _map_is_known(reading: Reading) -> Iterator[Check]:
    yield Check("unknown_map", reading.flag("map_known") is True)


def _setting(key: str, accepts: Domain, nature: Nature = Nature.SETTING) -> Command[Dzzb5Driver]:
    async def act(driver: Dzzb5Driver, value: Value, permit: Permit) -> None:
        await _write(driver, key, value, permit)

    command = Command(
        key=key,
        act=act,
        nature=nature,
        accepts=accepts,
        reads=(key,),
        is_done=shows(key),
        may_close=_speaks_vendor,
    )
    return replace(command, supported=_map_is_known) if key in UNSURE else command


async def _take_out_of_service(driver: Dzzb5Driver, permit: Permit) -> None:
    loop, turns = asyncio.get_running_loop(), count()
    stopped = False

    def is_out(reading: Reading) -> bool:
        return reading.flag("in_service") is False

    async def send(each: Permit) -> None:
        nonlocal stopped
        requests = driver.stop_requests()
        request = requests[next(turns) % len(requests)]
        reply = await driver.send(request, each)
        if await _is_kept_back(driver, "in_service", False, reply):
            await _end_parameter_mode(driver, permit)
        # On a slow line, quick repeats would leave no room for the reads.
        wait = _SLOW_READ_BACK if reply else request.rest + _STOP_SHOWS_WITHIN
        stopped = bool(await driver.settle(("in_service",), is_out, loop.time() + wait))

    await repeat_stop(permit, send, lambda: stopped)
    if not stopped:
        raise CommandError(Outcome.UNKNOWN, "no_answer")
    if _speaks_vendor(driver.reading):
        # Out of service it has no close output, so `07 01` cannot let it close.
        await _end_parameter_mode(driver, replace(permit, holds=lambda: is_out(driver.reading)))


async def _set_service(driver: Dzzb5Driver, value: Value, permit: Permit) -> Values | None:
    if value:
        return None if await _write(driver, "in_service", value, permit) else UNACKNOWLEDGED
    await _take_out_of_service(driver, permit)
    return None


def _takes_corrections(reading: Reading) -> Iterator[Check]:
    yield Check("needs_modbus_protocol", reading.text("protocol") == "modbus")
    yield from _map_is_known(reading)


def _correction(key: str) -> Command[Dzzb5Driver]:
    return replace(_setting(key, Steps(-4, 4, 0.1)), supported=_takes_corrections)


def _has_parameter_mode(reading: Reading) -> Iterator[Check]:
    yield Check("needs_vendor_protocol", _speaks_vendor(reading))


def _can_close(reading: Reading, _value: Value) -> bool:
    return bool(reading.flag("in_service")) and not reading.flag("close_completed")


async def _leave_parameter_mode(driver: Dzzb5Driver, _value: Value, permit: Permit) -> None:
    acknowledged = await driver.send(vendor.leave_parameter_mode(driver.address), permit)
    raise CommandError(Outcome.UNKNOWN, "not_observable" if acknowledged else "no_answer")


async def _no_voltage_close(driver: Dzzb5Driver, _value: Value, permit: Permit) -> None:
    """Close, and look for the breaker. The lamp shows only that the pulse was given."""
    loop = asyncio.get_running_loop()
    # It remembers the time of the close before, so only a new time is evidence.
    before = driver.reading.number("breaker_time")
    can_compare = driver.has_read("breaker_time")

    def has_pulsed(reading: Reading) -> bool:
        return reading.flag("close_completed") is True

    def has_new_time(reading: Reading) -> bool:
        return can_compare and reading.number("breaker_time") not in {None, before}

    reply = await driver.send(driver.no_voltage_close(), permit)
    if not await watch_for(driver, ("close_completed",), has_pulsed, CONFIRM_TIME):
        raise no_move(acknowledged=reply is not None)
    until = loop.time() + FEEDBACK_WAIT
    while await driver.refresh(("breaker_time",), loop.time(), until):
        if has_new_time(driver.reading):
            return
        if (await driver.read_system_voltage(until) or 0) >= dead_below(driver.reading.values):
            return
        await asyncio.sleep(SETTLE_PERIOD)
    raise CommandError(Outcome.UNKNOWN, "no_breaker_feedback")


COMMANDS: Final[tuple[Command[Dzzb5Driver], ...]] = (
    replace(
        _setting("in_service", ON_OFF, Nature.OPERATION),
        act=_set_service,
        may_close=when_on,
        work=Work.RUN,
    ),
    _setting("auto_frequency", ON_OFF, Nature.OPERATION),
    _setting("auto_voltage", ON_OFF, Nature.OPERATION),
    _setting("lead_time", Steps(50, 300, 10)),
    # The protocol reaches down to 0.01 Hz; the panel and the specification stop at 0.05.
    _setting("slip_limit", Steps(0.05, 0.5, 0.01)),
    _setting("voltage_limit", Steps(1, 10)),
    _correction("system_pt_correction"),
    _correction("incoming_pt_correction"),
    Command(
        key="leave_parameter_mode",
        act=_leave_parameter_mode,
        reads=("in_service",),
        supported=_has_parameter_mode,
        may_close=always,
        work=Work.RUN,
        leaves_work=_can_close,
    ),
    Command(
        key="no_voltage_close",
        act=_no_voltage_close,
        reads=(*MEASURED, "in_service", "close_completed"),
        supported=lambda reading: [Check("unknown_map", reading.flag("close_item_known") is True)],
        interlocks=lambda reading, _value: no_voltage_checks(reading.values),
        effect=is_on("close_completed"),
        may_close=always,
        on_dead_bus=True,
        work=Work.CLOSE,
        needs=dead_bus_checks,
    ),
)
