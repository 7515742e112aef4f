"""Telling which model answers at one address."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from enum import Enum, auto

from ..bus.errors import NoReplyError, NotSentError
from ..bus.line import MasterLine, Priority
from ..bus.request import Request
from ..devices.frames import BadFrameError, RejectedError
from ..devices.modbus import BUSY, GATEWAY_ERRORS, check
from .probes import Probe

type Ask = Callable[[Request], Awaitable[bytes | None]]


class Unknown(Enum):
    """No probe fits."""

    NOBODY = auto()
    STRANGER = auto()
    """A standard Modbus device answers that is none of our models, and no PTX-1R."""
    BUSY = auto()
    """A standard Modbus device asks for time, which says nothing about its model."""


def asking(line: MasterLine, priority: Priority) -> Ask:
    """Send probes in turn with whatever else a line carries."""

    async def ask(request: Request) -> bytes | None:
        try:
            return (await line.ask(replace(request, rest=0), priority)).frame
        except NoReplyError, NotSentError:
            return None

    return ask


async def is_answered(ask: Ask, request: Request) -> bool:
    """Whether a device answers a standard request, if only with an error."""
    try:
        check(await ask(request) or b"")
    except RejectedError as error:
        return error.code not in GATEWAY_ERRORS
    except BadFrameError:
        return False
    return True


async def _try(ask: Ask, address: int, probe: Probe) -> Probe | Unknown:
    refused = Unknown.STRANGER if probe.model.standard_modbus else Unknown.NOBODY
    for read in probe.reads:
        if (reply := await ask(read.request(address))) is None:
            return Unknown.NOBODY
        try:
            read.decode(reply)
        except RejectedError as error:
            if error.code in BUSY and probe.model.standard_modbus:
                return Unknown.BUSY
            return Unknown.NOBODY if error.code in GATEWAY_ERRORS else refused
        except BadFrameError:
            return refused
    return probe


async def identify(
    ask: Ask, address: int, probes: Sequence[Probe], again: Sequence[Probe] = ()
) -> Probe | Unknown:
    """Return the first probe that fits. In case a reply was lost, some get two more tries."""
    verdict = Unknown.NOBODY
    for index, probe in enumerate((*probes, *again, *again)):
        if not probe.covers(address):
            continue
        if index >= len(probes) and (rest := probe.reads[0].request(address).rest):
            if index >= len(probes) + len(again) or verdict is not Unknown.NOBODY:
                continue
            await asyncio.sleep(rest)
        if isinstance(outcome := await _try(ask, address, probe), Probe):
            return outcome
        if outcome is not Unknown.NOBODY and verdict is not Unknown.BUSY:
            verdict = outcome
    return verdict
