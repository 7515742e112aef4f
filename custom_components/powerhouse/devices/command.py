"""What a model says about each of its commands. The station decides whether one may go."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Iterable
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Final

from ..bus.line import Permit
from ..bus.request import Request
from . import modbus
from .checks import Check
from .domain import NOTHING, Domain
from .driver import Driver
from .frames import RejectedError
from .polling import PollingDriver
from .reading import Reading, Value, Values

CONFIRM_TIME: Final = 10.0
READ_BACK_TIME: Final = 6.0
UNACKNOWLEDGED: Final[Values] = {"acknowledged": False}
"""The result of a start that the plant shows, though one of its frames may still arrive."""
_STILL_WORKING: Final = 0x05
"""The Modbus error code with which a device takes a request, and asks for time."""


class Outcome(StrEnum):
    """How an attempt ended."""

    CONFIRMED = "confirmed"
    REFUSED = "refused"
    """Nothing was sent."""
    FAILED = "failed"
    """It was sent, did not work, and can no longer happen."""
    UNKNOWN = "unknown"


class CommandError(Exception):
    """An attempt that was not confirmed."""

    def __init__(self, outcome: Outcome, cause: str, values: Values | None = None) -> None:
        """Keep a stable cause code, and the figures that its message quotes."""
        super().__init__(f"{outcome}: {cause}")
        self.outcome = outcome
        self.cause = cause
        self.values: Values = values or {}


class Nature(Enum):
    """Who may give a command."""

    OPERATION = auto()
    CHOICE = auto()
    """It sends nothing, and decides what a later command acts on."""
    SETTING = auto()
    MAINTENANCE = auto()


class Work(StrEnum):
    """What a device goes on doing after a command, until it closes or is stopped."""

    RUN = "run"
    """It synchronizes by itself, for as long as that takes."""
    HELD_CLOSE = "held_close"
    """It keeps the command, and closes when it sees fit. That is safe only while we watch."""
    CLOSE = "close"
    """It closes at once or not at all, but the frame may be late."""


type Test = Callable[[Reading, Value], bool]


def always(_reading: Reading, _value: Value) -> bool:
    """Hold in any case."""
    return True


def never(_reading: Reading, _value: Value) -> bool:
    """Hold in no case."""
    return False


def when_on(_reading: Reading, value: Value) -> bool:
    """Hold for turning something on."""
    return value is True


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
    is_done: Test = never
    """Whether the plant is already as asked, so that nothing need be sent."""
    effect: Test | None = None
    """Whether the plant shows its effect, where `is_done` does not tell that."""
    may_close: Test = never
    """Whether a breaker may close because of it, under any meaning of any of its frames."""
    on_dead_bus: bool = False
    """It closes with no synchronism check, so no other close may be under way."""
    work: Work | None = None
    leaves_work: Test = always
    needs: Callable[[Values], Iterable[Check]] = lambda _values: ()
    """The interlocks that must hold for as long as the work lasts."""

    def has_effect(self, reading: Reading, value: Value) -> bool:
        """Whether the plant shows what the command asks for."""
        return (self.effect or self.is_done)(reading, value)


def shows(key: str) -> Test:
    """Return a test for a key having the value that was asked for."""
    return lambda reading, value: reading.values[key] == value


def is_on(key: str) -> Test:
    """Return a test for a flag being on."""
    return lambda reading, _value: reading.flag(key) is True


async def send_modbus(driver: PollingDriver, request: Request, permit: Permit) -> bool:
    """Send a write once, and return whether it was acknowledged. An error reply fails it."""
    if (reply := await driver.send(request, permit)) is None:
        return False
    try:
        modbus.check(reply)
    except RejectedError as error:
        if error.code in {*modbus.GATEWAY_ERRORS, _STILL_WORKING}:
            return False
        raise CommandError(Outcome.FAILED, "rejected", {"code": error.code}) from error
    return True


def no_effect(cause: str, values: Values, *, acknowledged: bool) -> CommandError:
    """Return the error for a write that changed nothing. Unless acknowledged, it may yet come."""
    if acknowledged:
        return CommandError(Outcome.FAILED, cause, values)
    return CommandError(Outcome.UNKNOWN, "not_acknowledged")


def no_move(*, acknowledged: bool) -> CommandError:
    """Return the error for a breaker that has not moved. A device may take a command and wait."""
    if acknowledged:
        return CommandError(Outcome.UNKNOWN, "no_change", {"seconds": round(CONFIRM_TIME)})
    return CommandError(Outcome.UNKNOWN, "not_acknowledged")


async def watch_for(
    driver: Driver, keys: Collection[str], reached: Callable[[Reading], bool], seconds: float
) -> bool:
    """Return whether the plant comes to show a result. Raise if we could not see."""
    seen = await driver.settle(keys, reached, asyncio.get_running_loop().time() + seconds)
    if seen is None:
        raise CommandError(Outcome.UNKNOWN, "lost_contact")
    return seen


async def read_back(driver: Driver, key: str, value: Value, *, acknowledged: bool) -> None:
    """Return once the device holds the value."""
    if not await watch_for(driver, (key,), lambda r: r.values[key] == value, READ_BACK_TIME):
        about = {"value": value, "actual": driver.reading.values[key]}
        raise no_effect("read_back_differs", about, acknowledged=acknowledged)
