"""The NHR-3800's settings."""

import asyncio
from collections.abc import Iterator
from datetime import datetime
from typing import Final

from ...bus.line import Permit
from ..checks import Check
from ..command import (
    READ_BACK_TIME,
    Command,
    Nature,
    no_effect,
    read_back,
    send_modbus,
    shows,
    watch_for,
)
from ..domain import NOTHING, LocalTime
from ..reading import Reading, Value
from . import codec
from .driver import Nhr3800Driver
from .registers import GROUP_A, SETTINGS, Register

CLOCK_TOLERANCE: Final = 2.0
_SPANS: Final = (
    ("transmitter_low_current", "transmitter_high_current"),
    ("transmitter_low", "transmitter_high"),
)


def word_order(register: Register, reading: Reading) -> Iterator[Check]:
    """Yield the condition that we know how to send a value of two words."""
    if register.words > 1:
        yield Check("word_order_unknown", reading.flag("low_word_first") is not None)


def _clock_is_bcd(reading: Reading, _value: Value) -> Iterator[Check]:
    yield Check("clock_not_bcd", not reading.flag("clock_is_binary"))


def _setting(register: Register) -> Command[Nhr3800Driver]:
    key = register.key

    def interlocks(reading: Reading, value: Value) -> Iterator[Check]:
        yield from word_order(register, reading)
        if register in GROUP_A:
            # A percentage of another scale would move an overspeed threshold tenfold.
            yield Check("percent_disagrees", not reading.flag("percent_disagrees"))
        for span in _SPANS:
            if key in span:
                low, high = (value if end == key else reading.values[end] for end in span)
                met = isinstance(low, int) and isinstance(high, int) and low < high
                yield Check("span_inverted", met, {"low": low, "high": high})

    async def act(driver: Nhr3800Driver, value: Value, permit: Permit) -> None:
        request = driver.write(register, value)
        await read_back(driver, key, value, acknowledged=await send_modbus(driver, request, permit))

    return Command(
        key=key,
        act=act,
        nature=Nature.SETTING,
        accepts=register.accepts or NOTHING,
        # The live values show that this is still an NHR-3800.
        reads=(key, "speed"),
        interlocks=interlocks,
        is_done=shows(key),
    )


async def _set_clock(driver: Nhr3800Driver, value: Value, permit: Permit) -> None:
    moment = datetime.fromisoformat(str(value))
    loop = asyncio.get_running_loop()
    began = loop.time()

    def keeps_time(reading: Reading) -> bool:
        clock = reading.text("clock")
        if clock is None:
            return False
        ahead = (datetime.fromisoformat(clock) - moment).total_seconds()
        return 0 <= ahead <= loop.time() - began + CLOCK_TOLERANCE

    acknowledged = await send_modbus(driver, codec.write_clock(driver.address, moment), permit)
    if not await watch_for(driver, ("clock",), keeps_time, READ_BACK_TIME):
        raise no_effect("no_change", {"seconds": round(READ_BACK_TIME)}, acknowledged=acknowledged)


COMMANDS: Final[tuple[Command[Nhr3800Driver], ...]] = (
    *map(_setting, SETTINGS),
    Command(
        key="set_clock",
        act=_set_clock,
        nature=Nature.SETTING,
        accepts=LocalTime(),
        reads=("speed",),
        interlocks=_clock_is_bcd,
    ),
)
