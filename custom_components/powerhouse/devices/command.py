"""What a model says about each of its commands. The station decides whether one may go."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Iterable
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import Final

from ..bus.line import Permit
from ..bus.request import Request
from . import modbus
from .domain import NOTHING, Domain
from .driver import Driver
from .frames import RejectedError
from .polling import PollingDriver
from .reading import Reading, Value, Values

CONFIRM_TIME: Final = 10.0
READ_BACK_TIME: Final = 6.0


class Outcome(StrEnum):
    """How an attempt ended."""

    CONFIRMED = "confirmed"
    REFUSED = "refused"
    """Nothing was sent."""
    FAILED = "failed"
    """It was sent, and the plant shows that it did not work."""
    UNKNOWN = "unknown"


class CommandError(Exception):
    """An attempt that was not confirmed."""

    def __init__(self, outcome: Outcome, cause: str, values: Values | None = None) -> None:
        """Keep a stable cause code, and the figures that its message quotes."""
        super().__init__(f"{outcome}: {cause}")
        self.outcome = outcome
        self.cause = cause
        self.values: Values = values or {}


@dataclass(frozen=True, slots=True)
class Check:
    """One condition of a command. Its code is the cause when it is not met."""

    code: str
    met: bool
    values: Values = field(default_factory=dict)


class Nature(Enum):
    """Who may give a command."""

    OPERATION = auto()
    CHOICE = auto()
    """It sends nothing, and decides what a later command acts on."""
    SETTING = auto()
    MAINTENANCE = auto()


def always(_value: Value) -> bool:
    """Hold for any value."""
    return True


def never(_value: Value) -> bool:
    """Hold for no value."""
    return False


@dataclass(frozen=True, kw_only=True)
class Command[D: Driver]:
    """One command of one model."""

    key: str
    act: Callable[[D, Value, Permit], Awaitable[Values | None]]
    """Sends it, and returns once the plant confirms it. Else raises `CommandError`."""
    nature: Nature = Nature.OPERATION
    accepts: Domain = NOTHING
    reads: tuple[str, ...] = ()
    """The reported keys that must be read after the press."""
    supported: Callable[[Reading], Iterable[Check]] = lambda _reading: ()
    """What this one device can do at all. It comes before reads that it could never answer."""
    interlocks: Callable[[Reading, Value], Iterable[Check]] = lambda _reading, _value: ()
    is_done: Callable[[Reading, Value], bool] = lambda _reading, _value: False
    """Whether the plant is already as asked, so that nothing need be sent."""
    is_safe: Callable[[Value], bool] = never
    """Whether this is a move toward safety."""
    may_close: Callable[[Value], bool] = never
    """Whether a breaker may close because of it."""
    on_dead_bus: bool = False
    """It closes with no synchronism check, so no other close may be under way."""


def shows(key: str) -> Callable[[Reading, Value], bool]:
    """Return a test for a key having the value that was asked for."""
    return lambda reading, value: reading.values[key] == value


async def send_modbus(driver: PollingDriver, request: Request, permit: Permit) -> bool:
    """Send a write once, and return whether it was acknowledged. An error reply fails it."""
    if (reply := await driver.send(request, permit)) is None:
        return False
    try:
        modbus.check(reply)
    except RejectedError as error:
        if error.code in modbus.GATEWAY_ERRORS:
            return False
        raise CommandError(Outcome.FAILED, "rejected", {"code": error.code}) from error
    return True


async def confirm(
    driver: Driver,
    keys: Collection[str],
    reached: Callable[[Reading], bool],
    seconds: float = CONFIRM_TIME,
) -> None:
    """Return once the plant shows the result. An acknowledgement proves nothing."""
    seen = await driver.settle(keys, reached, asyncio.get_running_loop().time() + seconds)
    if seen is None:
        raise CommandError(Outcome.UNKNOWN, "lost_contact")
    if not seen:
        raise CommandError(Outcome.FAILED, "no_change", {"seconds": round(seconds)})


async def read_back(driver: Driver, key: str, value: Value) -> None:
    """Return once the device holds the value."""
    until = asyncio.get_running_loop().time() + READ_BACK_TIME
    seen = await driver.settle((key,), lambda reading: reading.values[key] == value, until)
    if seen is None:
        raise CommandError(Outcome.UNKNOWN, "lost_contact")
    if not seen:
        about = {"value": value, "actual": driver.reading.values[key]}
        raise CommandError(Outcome.FAILED, "read_back_differs", about)
