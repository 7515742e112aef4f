"""Trying one device: who answers at its address, and what it reads."""

import asyncio
from collections.abc import AsyncIterator, Collection, Coroutine, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Final

from ..bus.answering import AnsweringLine
from ..bus.line import Line, MasterLine, Priority
from ..bus.link import OPEN_TIMEOUT
from ..bus.polled import PolledLine
from ..bus.settings import LineSettings
from ..devices import PTQ2000C, Model
from ..devices.reading import Values
from .identify import Ask, Unknown, asking, identify
from .probes import PROBES, Probe
from .scan import Found, listen
from .tap import TalkerError, open_tap
from .traffic import Heard

READING_TIME: Final = 4.0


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
    changed = asyncio.Event()
    line.changed.subscribe(changed.set)
    async with _running(line.run()):
        with suppress(TimeoutError):
            async with asyncio.timeout(2 * OPEN_TIMEOUT):
                await changed.wait()
        if line.error:
            raise line.error
        yield line


async def _read(line: Line, candidate: Candidate, protocol: str | None) -> Values | None:
    """Run the model's driver until it has the readings. Return none if it never connects."""
    driver = candidate.model.driver(line, candidate.address, protocol)
    complete = asyncio.Event()

    def check(*_: object) -> None:
        if all(driver.reading.values[key] is not None for key in candidate.keys):
            complete.set()

    driver.subscribe(check)
    async with _running(driver.run()):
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
    return _conclude(candidate, verdict, values, Heard.SILENCE)


async def try_alone(settings: LineSettings, candidate: Candidate) -> Trial:
    """Try a device on a line that nobody holds, listening first. Raises `LinkError`."""
    if talking := await listen(settings):
        talker, heard_at = talking
        if talker.heard is not Heard.PTQ:
            return Trial(heard=talker.heard)
        return await _try_master(
            Found(PTQ2000C, "direct", talker.address, heard_at), candidate, settings
        )
    try:
        async with open_tap(settings) as tap:
            verdict = await _identify(tap.ask, candidate, PROBES)
    except TalkerError:
        return Trial(heard=Heard.MASTER)
    values = None
    if _is_safe_to_read(candidate, verdict):
        async with opened(PolledLine(settings)) as line:
            values = await _read(line, candidate, _protocol(verdict))
    return _conclude(candidate, verdict, values, tap.heard)


async def _try_master(found: Found, candidate: Candidate, settings: LineSettings) -> Trial:
    values = None
    dialect = candidate.model.dialect(candidate.protocol, candidate.address, settings.baudrate)
    if dialect and found.address == candidate.address and found.settings == settings:
        # A slot that a stalled loop misses costs a trial nothing, so it needs no thread.
        async with opened(AnsweringLine(settings, dialect, threaded=False)) as line:
            values = await _read(line, candidate, candidate.protocol)
    return Trial(found, values or {}, heard=Heard.PTQ)
