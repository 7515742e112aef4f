"""The NHR-3800's registers that can cut the link or spoil its calibration."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final

from ...bus.errors import NoReplyError, NotSentError
from ...bus.line import Permit, Priority
from ..checks import Check
from ..command import Command, CommandError, Nature, Outcome, no_effect, send_modbus, shows
from ..domain import NOTHING
from ..frames import BadFrameError
from ..reading import Reading, Value, Values, known
from . import codec
from .commands import word_order
from .driver import Nhr3800Driver
from .registers import COEFFICIENTS, DEVICE_COMMAND, LINK, METER, TRIMS, Register

_READS: Final = ("speed", "frequency", "pt_break")
_TRIES: Final = 4


def _stopped(reading: Reading, _value: Value) -> Iterator[Check]:
    speed = reading.number("speed")
    yield Check("unit_running", speed == 0 and reading.number("frequency") == 0, {"speed": speed})
    # With its PT broken, a turning unit can read as stopped.
    yield Check("pt_broken", reading.flag("pt_break") is False)


async def _read(driver: Nhr3800Driver, address: int, block: Sequence[Register]) -> Values | None:
    request = codec.read("maintenance", address, block)
    for _ in range(_TRIES):
        try:
            answer = await driver.line.ask(request, Priority.URGENT)
            return known(driver.decode(block, answer.frame))
        except NoReplyError, NotSentError, BadFrameError:
            continue
    return None


def _write(register: Register) -> Command[Nhr3800Driver]:
    key = register.key

    async def act(driver: Nhr3800Driver, value: Value, permit: Permit) -> None:
        request = driver.write(register, value)
        acknowledged = await send_modbus(driver, request, permit)
        if not register.readable:
            raise CommandError(Outcome.UNKNOWN, "not_observable")
        address = int(str(value)) if key == "address" else driver.address
        if (values := await _read(driver, address, (register,))) is None:
            cause = "link_changed" if register in LINK else "lost_contact"
            raise CommandError(Outcome.UNKNOWN, cause)
        if values[key] != value:
            about = {"value": value, "actual": values[key]}
            raise no_effect("read_back_differs", about, acknowledged=acknowledged)

    command = Command(
        key=key,
        act=act,
        nature=Nature.MAINTENANCE,
        accepts=register.accepts or NOTHING,
        reads=_READS,
        interlocks=lambda reading, value: (
            *_stopped(reading, value),
            *word_order(register, reading),
        ),
    )
    return (
        replace(command, reads=(*_READS, key), is_done=shows(key)) if register in LINK else command
    )


async def _read_calibration(driver: Nhr3800Driver, _value: Value, _permit: Permit) -> Values:
    calibration: dict[str, Value] = {}
    for block in (METER, TRIMS):
        if (values := await _read(driver, driver.address, block)) is None:
            raise CommandError(Outcome.FAILED, "not_readable")
        calibration.update(values)
    return calibration


MAINTENANCE: Final[tuple[Command[Nhr3800Driver], ...]] = (
    *(
        _write(register)
        for register in (*LINK, DEVICE_COMMAND, *METER, *COEFFICIENTS, *TRIMS)
        if register.accepts
    ),
    Command(
        key="read_calibration",
        act=_read_calibration,
        nature=Nature.MAINTENANCE,
        reads=_READS,
        interlocks=_stopped,
    ),
)
