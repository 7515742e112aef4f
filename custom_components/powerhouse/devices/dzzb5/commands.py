"""The DZZB-5's commands and their interlocks."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Final

from ...bus.errors import NotSentError
from ...bus.line import Permit
from ..command import (
    Check,
    Command,
    CommandError,
    Nature,
    Outcome,
    always,
    confirm,
    read_back,
    shows,
)
from ..domain import ON_OFF, Domain, Steps
from ..reading import Reading, Value
from ..synchronism import VOLTAGES, dead_bus_checks
from . import vendor
from .driver import Dzzb5Driver
from .modbus_like import UNSURE

_LEAVE_WITHIN: Final = 2.0


async def _finish_write(driver: Dzzb5Driver, key: str, value: Value, permit: Permit) -> None:
    """End the parameter mode that our own write began, if the value and every guard hold."""
    try:
        await read_back(driver, key, value)
    except CommandError as error:
        # A wrong value stays in parameter mode, where it cannot close anything.
        cause = "wrong_in_parameter_mode" if error.outcome is Outcome.FAILED else error.cause
        raise CommandError(error.outcome, cause, error.values) from error
    again = replace(permit, send_by=asyncio.get_running_loop().time() + _LEAVE_WITHIN)
    with suppress(NotSentError):
        if await driver.send(vendor.leave_parameter_mode(driver.address), again):
            return
    raise CommandError(Outcome.UNKNOWN, "parameter_mode")


def _map_is_known(reading: Reading) -> Iterator[Check]:
    yield Check("unknown_map", reading.flag("map_known") is True)


def _setting(key: str, accepts: Domain, nature: Nature = Nature.SETTING) -> Command[Dzzb5Driver]:
    async def act(driver: Dzzb5Driver, value: Value, permit: Permit) -> None:
        has_parameter_mode = driver.protocol == "vendor"
        await driver.send(driver.write(key, value), permit)
        if has_parameter_mode:
            await _finish_write(driver, key, value, permit)
        else:
            await read_back(driver, key, value)

    command = Command(
        key=key, act=act, nature=nature, accepts=accepts, reads=(key,), is_done=shows(key)
    )
    return replace(command, supported=_map_is_known) if key in UNSURE else command


def _takes_corrections(reading: Reading) -> Iterator[Check]:
    yield Check("needs_modbus_protocol", reading.text("protocol") == "modbus")
    yield from _map_is_known(reading)


def _correction(key: str) -> Command[Dzzb5Driver]:
    return replace(_setting(key, Steps(-4, 4, 0.1)), supported=_takes_corrections)


def _has_parameter_mode(reading: Reading) -> Iterator[Check]:
    yield Check("needs_vendor_protocol", reading.text("protocol") == "vendor")


async def _leave_parameter_mode(driver: Dzzb5Driver, _value: Value, permit: Permit) -> None:
    acknowledged = await driver.send(vendor.leave_parameter_mode(driver.address), permit)
    raise CommandError(Outcome.UNKNOWN, "not_observable" if acknowledged else "no_answer")


def _may_close_dead(reading: Reading, _value: Value) -> Iterator[Check]:
    yield Check("already_closed", reading.flag("close_completed") is False)
    yield from dead_bus_checks(reading)
    yield Check("not_in_service", reading.flag("in_service") is True)


async def _no_voltage_close(driver: Dzzb5Driver, _value: Value, permit: Permit) -> None:
    await driver.send(driver.no_voltage_close(), permit)
    await confirm(driver, ("close_completed",), lambda r: r.flag("close_completed") is True)


COMMANDS: Final[tuple[Command[Dzzb5Driver], ...]] = (
    replace(
        _setting("in_service", ON_OFF, Nature.OPERATION),
        is_safe=lambda value: value is False,
        may_close=bool,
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
    ),
    Command(
        key="no_voltage_close",
        act=_no_voltage_close,
        reads=(*VOLTAGES, "in_service", "close_completed"),
        supported=_map_is_known,
        interlocks=_may_close_dead,
        may_close=always,
        on_dead_bus=True,
    ),
)
