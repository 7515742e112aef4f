"""Trying one device: who answers at its address, and what it reads."""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection, Coroutine, Sequence
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Final

from ..bus.answering import AnsweringLine
from ..bus.errors import LinkCause, LinkError
from ..bus.line import Line, MasterLine, Priority
from ..bus.link import MUTE_LIMIT
from ..bus.opening import ACCEPT_TIME, OPEN_TIMEOUT, RELEASE_TIME, WHILE_TAKEN, closed_by_gateway
from ..bus.polled import PolledLine
from ..bus.resolver import LOOKUP_TIMEOUT
from ..bus.settings import LineSettings
from ..devices import PTQ2000C, Model
from ..devices.reading import Values
from .identify import Ask, Unknown, asking, identify
from .probes import PROBES, Probe
from .scan import Found, heard_on, listen
from .tap import TalkerError, Taps, until_certain
from .traffic import Heard

READING_TIME: Final = 4.0
RETRY_TIME: Final = RELEASE_TIME + 2.5
"""A line tries again every 2 s, so by then it has tried a gateway that has become free."""
RENEWAL_TIME: Final = RELEASE_TIME + MUTE_LIMIT + 1.0
"""By then a line has replaced a connection that a gateway accepted and did not serve."""
_STEP: Final = 0.05


@dataclass(frozen=True, slots=True)
class Candidate:
    """A device as the user described it, and the readings to show."""

    model: Model
    protocol: str | None
    address: int
    keys: Collection[str] = ()

    def accepts(self, model: Model, protocol: str | None) -> bool:
        """Whether the description covers a model under a protocol."""
        return model is self.model and self.protocol in {protocol, "auto"}


@dataclass(frozen=True, slots=True)
class Trial:
    """How it went."""

    found: Found | None = None
    """Who is there, which may not be the candidate."""
    values: Values = field(default_factory=dict)
    stranger: bool = False
    busy: bool = False
    heard: Heard = Heard.SILENCE

    @property
    def is_conclusive(self) -> bool:
        """Whether it met a known model or a master. Anything less may come from lost requests."""
        return self.found is not None or self.heard in {Heard.MASTER, Heard.PTQ_TAKEN}


@asynccontextmanager
async def _running(work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    task = asyncio.create_task(work)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


@asynccontextmanager
async def opened[L: Line](line: L) -> AsyncIterator[L]:
    """Run a line for a while, or raise the `LinkError` that keeps it from opening."""
    async with _running(line.run()):
        await _until_up(line)
        yield line


async def _until_up(line: Line) -> None:
    loop = asyncio.get_running_loop()
    began = loop.time()
    was_dropped = False
    while (waited := loop.time() - began) < LOOKUP_TIMEOUT + 2 * OPEN_TIMEOUT:
        if line.up:
            await asyncio.sleep(ACCEPT_TIME)
            if line.up:
                return
            was_dropped = True
        error = line.error or (closed_by_gateway() if was_dropped else None)
        if error and (error.cause not in WHILE_TAKEN or waited >= RETRY_TIME):
            raise error
        await asyncio.sleep(_STEP)
    raise line.error or LinkError(LinkCause.UNREACHABLE, "the connection does not open")


async def until(condition: Callable[[], bool], seconds: float) -> None:
    """Wait until something is so, or for this long."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + seconds
    while not condition() and loop.time() < deadline:  # noqa: ASYNC110
        await asyncio.sleep(_STEP)


async def _read(
    line: Line, candidate: Candidate, protocol: str | None, *, reopened: bool = False
) -> Values | None:
    """Run the model's driver until it has the readings. Return none if it never connects.

    A gateway that was `reopened` may not serve the line's first connection.
    """
    driver = candidate.model.driver(line, candidate.address, protocol)
    complete = asyncio.Event()

    def check(*_: object) -> None:
        if all(driver.reading.values[key] is not None for key in candidate.keys):
            complete.set()

    driver.subscribe(check)
    async with _running(driver.run()):
        if reopened:
            await until(lambda: line.statistics.line.replies > 0, RENEWAL_TIME)
        with suppress(TimeoutError):
            async with asyncio.timeout(READING_TIME):
                await complete.wait()
        return driver.reading.values if driver.reading.connected else None


async def _identify(ask: Ask, candidate: Candidate, probes: Sequence[Probe]) -> Probe | Unknown:
    own = [probe for probe in probes if candidate.accepts(probe.model, probe.protocol)]
    touchy = [probe for probe in probes if probe.reads[0].request(1).rest]
    order = (*touchy, *(each for each in own if each not in touchy))
    rest = (each for each in probes if each not in order)
    return await identify(ask, candidate.address, (*order, *rest), own)


def _is_safe_to_read(candidate: Candidate, verdict: Probe | Unknown) -> bool:
    """Rule out another model, to which a driver's polls may be commands."""
    if isinstance(verdict, Probe):
        return candidate.accepts(verdict.model, verdict.protocol)
    return verdict is Unknown.STRANGER and candidate.model.standard_modbus


def _conclude(
    candidate: Candidate, verdict: Probe | Unknown, values: Values | None, heard: Heard
) -> Trial:
    if isinstance(verdict, Probe):
        return Trial(Found(verdict.model, verdict.protocol, candidate.address, None), values or {})
    if values is not None:
        return Trial(Found(candidate.model, candidate.protocol, candidate.address, None), values)
    return Trial(stranger=verdict is Unknown.STRANGER, busy=verdict is Unknown.BUSY, heard=heard)


def _protocol(verdict: Probe | Unknown) -> str | None:
    return verdict.protocol if isinstance(verdict, Probe) else None


async def try_in_turn(
    line: MasterLine, candidate: Candidate, probes: Sequence[Probe], priority: Priority
) -> Trial:
    """Try a device on a running line, between the polls of the others."""
    verdict = await _identify(asking(line, priority), candidate, probes)
    values = None
    if _is_safe_to_read(candidate, verdict):
        values = await _read(line, candidate, _protocol(verdict))
    return _conclude(candidate, verdict, values, heard_on(line))


async def try_alone(settings: LineSettings, candidate: Candidate) -> Trial:
    """Try a device on a line that nobody holds, listening first. Raises `LinkError`."""
    if until_certain(settings):
        # Most gateways are free at once, so only a trial that met nobody waits and is repeated.
        try:
            if (trial := await _try_once(settings, candidate)).is_conclusive:
                return trial
        except LinkError as error:
            if error.cause is not LinkCause.CONNECTION_CLOSED:
                raise
        await asyncio.sleep(RELEASE_TIME)
    return await _try_once(settings, candidate)


async def _try_once(settings: LineSettings, candidate: Candidate) -> Trial:
    async with aclosing(Taps()) as taps:
        if talking := await listen(taps, settings):
            await taps.aclose()
            talker, heard_at = talking
            if talker.heard is not Heard.PTQ:
                return Trial(heard=talker.heard)
            found = Found(PTQ2000C, "direct", talker.address, heard_at)
            return await _try_master(found, candidate, settings)
        tap = await taps.open(settings)
        try:
            verdict = await _identify(tap.ask, candidate, PROBES)
        except TalkerError:
            return Trial(heard=Heard.MASTER)
    values = None
    if _is_safe_to_read(candidate, verdict):
        async with opened(PolledLine(settings)) as line:
            values = await _read(line, candidate, _protocol(verdict), reopened=settings.is_remote)
    return _conclude(candidate, verdict, values, tap.heard)


async def _try_master(found: Found, candidate: Candidate, settings: LineSettings) -> Trial:
    values = None
    dialect = candidate.model.dialect(candidate.protocol, candidate.address, settings.baudrate)
    if dialect and found.address == candidate.address and found.settings == settings:
        # A slot that a stalled loop misses costs a trial nothing, so it needs no thread.
        async with opened(AnsweringLine(settings, dialect, threaded=False)) as line:
            values = await _read(line, candidate, candidate.protocol, reopened=settings.is_remote)
    return Trial(found, values or {}, heard=Heard.PTQ)
