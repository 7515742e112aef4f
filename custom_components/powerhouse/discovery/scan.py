"""Scanning a line for devices."""

import asyncio
from collections.abc import Callable, Container, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field, replace

from ..bus.errors import LinkCause, LinkError
from ..bus.line import MasterLine, Priority
from ..bus.settings import LineSettings
from ..devices import PTQ2000C, Model
from ..devices.frames import BadFrameError
from .formats import FORMATS, alike
from .identify import Unknown, asking, identify, is_answered
from .plan import Stage, is_tunable, plan, targets
from .probes import FIRST_COILS, STANDARD_PROBES, Probe
from .tap import TalkerError, Tap, Taps, until_certain
from .traffic import Heard, Talker

type Progress = Callable[[float], None]

_LISTENING_SHARE = 0.05
_TELLING = (Heard.SILENCE, Heard.ECHO, Heard.GARBAGE)
"""From the least telling to the most."""


@dataclass(frozen=True, slots=True)
class Found:
    """A device, and the settings at which it answered. A shared line has none of ours."""

    model: Model
    protocol: str | None
    address: int
    settings: LineSettings | None


@dataclass(slots=True)
class Findings:
    """What a scan learned."""

    devices: list[Found] = field(default_factory=list)
    strangers: set[int] = field(default_factory=set)
    """Addresses of Modbus devices that are none of our models."""
    busy: set[int] = field(default_factory=set)
    """Addresses of Modbus devices that answer "busy", so that their model is unknown."""
    garbled: set[int] = field(default_factory=set)
    """Addresses that answer with garbage, as two devices at one address do."""
    heard: Heard = Heard.SILENCE

    @property
    def gave_way(self) -> bool:
        """Whether the scan stopped because someone else was talking."""
        return self.heard not in _TELLING

    def note(self, address: int, verdict: Probe | Unknown, settings: LineSettings | None) -> None:
        """Keep what an address turned out to be."""
        if isinstance(verdict, Probe):
            self.devices.append(Found(verdict.model, verdict.protocol, address, settings))
        elif verdict is Unknown.STRANGER:
            self.strangers.add(address)
        elif verdict is Unknown.BUSY:
            self.busy.add(address)

    def known_at(self, settings: LineSettings) -> set[int]:
        """Return the addresses that have answered at this baud rate."""
        return {
            each.address
            for each in self.devices
            if each.settings and each.settings.baudrate == settings.baudrate
        }


async def listen(taps: Taps, line: LineSettings) -> tuple[Talker, LineSettings] | None:
    """Say who is talking and at which baud rate, if anyone is. Nothing is sent."""
    talker = await (await taps.open(line)).listen()
    if talker is None:
        return None
    if talker.heard is Heard.BABBLE and is_tunable(line):
        for baudrate in FORMATS[PTQ2000C.key, "direct"].baudrates:
            if (other := replace(line, baudrate=baudrate, framing="8N1")) != line:
                named = await (await taps.open(other)).listen()
                if named and named.heard is not Heard.BABBLE:
                    return named, other
    if talker.heard is Heard.PTQ and line.framing not in alike("8N1"):
        # Its query has no byte above 7F, so seven data bits are enough to hear that, and no more.
        return talker, replace(line, framing="8N1")
    return talker, line


async def scan(line: LineSettings, progress: Progress, *, thorough: bool = False) -> Findings:
    """Scan a line that nobody else holds. Raises `LinkError` if it cannot be opened."""
    await asyncio.sleep(until_certain(line))
    async with aclosing(Taps()) as taps:
        return await _scan(taps, line, progress, thorough=thorough)


async def _scan(taps: Taps, line: LineSettings, progress: Progress, *, thorough: bool) -> Findings:
    findings = Findings()
    if talking := await listen(taps, line):
        talker, settings = talking
        findings.heard = talker.heard
        if talker.heard is Heard.PTQ:
            findings.devices.append(Found(PTQ2000C, "direct", talker.address, settings))
        return findings
    stages = plan(line, thorough=thorough)
    total, done = sum(_cost(stage) * len(stage.targets) for stage in stages), 0.0

    def step(cost: float) -> None:
        nonlocal done
        done += cost
        progress(min(_LISTENING_SHARE + (1 - _LISTENING_SHARE) * done / total, 1.0))

    try:
        for stage in stages:
            if stage.last_resort and findings.devices:
                continue
            for each in stage.with_fallback():
                if await _run(taps, each, line, findings, step):
                    break
    except TalkerError as error:
        return Findings(heard=Heard.MASTER if error.talker.heard is Heard.MASTER else Heard.BABBLE)
    findings.garbled -= (
        {each.address for each in findings.devices} | findings.strangers | findings.busy
    )
    return findings


async def _run(
    taps: Taps, stage: Stage, line: LineSettings, findings: Findings, step: Progress
) -> bool:
    """Return false if the adapter lacks the stage's baud rate or framing."""
    try:
        tap = await taps.open(stage.settings)
    except LinkError as error:
        if stage.settings == line or error.cause is not LinkCause.CANNOT_OPEN:
            raise
        return False
    await _search(tap, stage, findings, step, is_own=stage.settings == line)
    return True


def _cost(stage: Stage) -> float:
    """Return about how long one probe takes."""
    return 0.03 + 12 * stage.settings.character_time


def _fits(probe: Probe, reply: bytes | None) -> bool:
    try:
        probe.reads[0].decode(reply or b"")
    except BadFrameError:
        return False
    return True


async def _search(
    tap: Tap, stage: Stage, findings: Findings, step: Progress, *, is_own: bool
) -> None:
    """Glance at every address, and then ask with patience wherever something stirred."""
    known = findings.known_at(stage.settings)
    probes: dict[int, list[Probe]] = {}
    stirred: dict[int, list[Probe]] = {}
    for address, probe in stage.targets:
        step(_cost(stage))
        if address in known or stirred.get(address):
            continue
        probes.setdefault(address, []).append(probe)
        if reply := await tap.glance(probe.reads[0].request(address)):
            stirred[address] = [probe] if _fits(probe, reply) else []
    await tap.linger(patiently=is_own or bool(tap.garbled))
    for address in sorted({*stirred, *tap.garbled, *(request.address for request in tap.late)}):
        likely = stirred.get(address) or probes[address]
        # Garbage points at several addresses, which is too many to ask three times each.
        is_sure = address in stirred or not stage.last_resort
        verdict = await identify(tap.ask, address, likely, likely if is_sure else ())
        findings.note(address, verdict, stage.settings)
    findings.garbled |= tap.garbled
    findings.heard = max(findings.heard, tap.heard, key=_TELLING.index)


def heard_on(line: MasterLine) -> Heard:
    """Say what a running line has carried, apart from the replies to us."""
    if line.other_master:
        return Heard.MASTER_BESIDE
    return (
        Heard.ECHO if line.statistics.echoes and not line.statistics.line.replies else Heard.SILENCE
    )


async def scan_shared(
    line: MasterLine, skip: Container[int], progress: Progress, *, thorough: bool = False
) -> Findings:
    """Scan a running line that carries standard Modbus only, in turn with its other users."""
    findings = Findings()
    wanted = (address for address, _ in targets(STANDARD_PROBES, thorough=thorough))
    addresses: Sequence[int] = [each for each in dict.fromkeys(wanted) if each not in skip]
    ask = asking(line, Priority.POLL)
    for index, address in enumerate(addresses):
        # Silence costs the neighbours a second, so a quick scan asks an empty address once.
        verdict: Probe | Unknown = Unknown.NOBODY
        if thorough or address == 1:
            verdict = await identify(ask, address, STANDARD_PROBES)
        elif await is_answered(ask, FIRST_COILS(address)):
            verdict = Unknown.STRANGER
        if verdict is Unknown.STRANGER or verdict is Unknown.BUSY:
            closer = await identify(ask, address, STANDARD_PROBES)
            verdict = verdict if closer is Unknown.NOBODY else closer
        findings.note(address, verdict, None)
        progress((index + 1) / len(addresses))
    findings.heard = heard_on(line)
    return findings
