"""The Y-702's commands and their interlocks."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Final

from ...bus.errors import NotSentError
from ...bus.line import Permit
from ..checks import Check
from ..command import (
    CONFIRM_TIME,
    Command,
    CommandError,
    Nature,
    Outcome,
    always,
    no_move,
    read_back,
    send_modbus,
    shows,
    watch_for,
    when_on,
)
from ..domain import ON_OFF, OneOf
from ..reading import Reading, Value, negate
from . import codec
from .codec import Coil
from .driver import Y702Driver
from .sources import PHASES, Evidence

MODE_SHOWS_WITHIN: Final = 4.0
"""A second write must not undo a first that has worked and is slow to show."""
_SECOND_WRITE_WITHIN: Final = 2.0
# The voltages are read for every command, since they show that this is still a Y-702.
_READS: Final = (*codec.STATE_KEYS, *codec.NORMAL.keys)


def _manual(reading: Reading, _value: Value) -> Iterator[Check]:
    yield Check("not_manual", reading.flag("automatic") is False)


def _identified(reading: Reading) -> Iterator[Check]:
    # The command waits for thresholds that are not yet read, and is then checked again.
    yield Check("not_identified", reading.flag("identified") or not reading.flag("thresholds_read"))


def _healthy(reading: Reading, source: str) -> Iterator[Check]:
    """Yield the conditions that a source's flag, voltages and thresholds all call it healthy."""
    evidence = reading.text(f"{source}_evidence")
    figures = {"readings": reading.text(f"{source}_disagreement")}
    volts = [each for key in PHASES[source] if (each := reading.number(key)) is not None]
    # A flag that is unavailable for its disagreement is refused as that.
    is_unflagged = figures["readings"] is not None or negate(reading.flag(f"{source}_problem"))
    yield Check(f"{source}_unhealthy", is_unflagged, {"voltage": min(volts, default=0)})
    yield Check("single_phase", evidence != Evidence.ONE_PHASE, figures)
    yield Check(
        "flags_disagree", evidence not in {Evidence.THRESHOLDS_DIFFER, Evidence.UNFIT}, figures
    )
    yield Check("source_unproven", evidence is not None)


def _transfer(key: str, coil: Coil, source: str, phases: codec.Block | None) -> Command[Y702Driver]:
    def arrived(reading: Reading, _value: Value = None) -> bool:
        return reading.text("source") == source

    def interlocks(reading: Reading, value: Value) -> Iterator[Check]:
        yield from _manual(reading, value)
        if phases:
            yield from _healthy(reading, source)

    async def act(driver: Y702Driver, _value: Value, permit: Permit) -> None:
        before = driver.reading.text("source")
        acknowledged = await send_modbus(driver, codec.write(driver.address, coil), permit)
        if await watch_for(driver, codec.STATE_KEYS, arrived, CONFIRM_TIME):
            return
        if driver.reading.text("source") != before:
            raise CommandError(Outcome.UNKNOWN, "transfer_incomplete")
        raise no_move(acknowledged=acknowledged)

    if phases is None:
        return Command(key=key, act=act, reads=_READS, interlocks=interlocks, is_done=arrived)
    return Command(
        key=key,
        act=act,
        reads=tuple(dict.fromkeys((*_READS, *phases.keys))),
        interlocks=interlocks,
        is_done=arrived,
        may_close=always,
    )


async def _set_mode(driver: Y702Driver, automatic: Value, permit: Permit) -> None:
    """Coil 4 may set the mode or toggle it. These steps are right under both readings."""
    loop = asyncio.get_running_loop()
    to_automatic = codec.write(driver.address, Coil.AUTOMATIC)
    request = to_automatic if automatic else codec.write(driver.address, Coil.AUTOMATIC, on=False)
    acknowledged = await send_modbus(driver, request, permit)
    if not automatic:

        def is_manual(reading: Reading) -> bool:
            return reading.flag("automatic") is False

        def still_needed() -> bool:
            return permit.holds() and not is_manual(driver.reading)

        seen = await watch_for(driver, ("automatic",), is_manual, MODE_SHOWS_WITHIN)
        # The second frame can mean "automatic". It must not follow a first that is on its way.
        if acknowledged and not seen:
            again = replace(permit, send_by=loop.time() + _SECOND_WRITE_WITHIN, holds=still_needed)
            with suppress(NotSentError):
                acknowledged = await send_modbus(driver, to_automatic, again)
                await read_back(driver, "automatic", automatic, acknowledged=acknowledged)
                # If that was the first write showing late, the second follows as long after it.
                await asyncio.sleep(MODE_SHOWS_WITHIN + 1)
    await read_back(driver, "automatic", automatic, acknowledged=acknowledged)


def _setting(key: str, coil: Coil, accepts: OneOf) -> Command[Y702Driver]:
    async def act(driver: Y702Driver, value: Value, permit: Permit) -> None:
        request = codec.write(driver.address, coil, on=value == accepts.options[0])
        acknowledged = await send_modbus(driver, request, permit)
        await read_back(driver, key, value, acknowledged=acknowledged)

    return Command(
        key=key,
        act=act,
        nature=Nature.SETTING,
        accepts=accepts,
        reads=(*_READS, *codec.STANDBY.keys),
        is_done=shows(key),
        may_close=_moves_by_itself,
    )


def _moves_by_itself(reading: Reading, _value: Value = None) -> bool:
    """In automatic, a new priority or return mode can make the controller move the load."""
    return reading.flag("automatic") is not False


def _priority_is_fit(reading: Reading, value: Value) -> Iterator[Check]:
    if _moves_by_itself(reading) and value != reading.text("priority"):
        yield from _healthy(reading, str(value))


def _return_is_free(reading: Reading, value: Value) -> Iterator[Check]:
    if not value:
        yield Check("return_forced", reading.text("priority") == "normal")


_COMMANDS: Final[tuple[Command[Y702Driver], ...]] = (
    _transfer("close_normal", Coil.CLOSE_NORMAL, "normal", codec.NORMAL),
    _transfer("close_standby", Coil.CLOSE_STANDBY, "standby", codec.STANDBY),
    _transfer("open_both", Coil.OPEN_BOTH, "none", None),
    Command(
        key="automatic",
        act=_set_mode,
        accepts=ON_OFF,
        reads=_READS,
        is_done=shows("automatic"),
        may_close=when_on,
    ),
    replace(_setting("auto_return", Coil.AUTO_RETURN, ON_OFF), interlocks=_return_is_free),
    replace(
        _setting("priority", Coil.NORMAL_PRIORITY, OneOf(("normal", "standby"))),
        interlocks=_priority_is_fit,
    ),
)
COMMANDS: Final = tuple(replace(command, supported=_identified) for command in _COMMANDS)
