"""Where a scan looks, and in which order."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Final

from ..bus.settings import LineSettings
from .probes import PROBES, Probe

LOW_ADDRESSES: Final = range(1, 11)
FACTORY_BAUDRATE: Final = 9600
_ADDRESSES: Final = range(1, 256)
_FIXED_SCHEMES: Final = ("socket://", "tcp://")

type Target = tuple[int, Probe]


@dataclass(frozen=True, slots=True)
class Stage:
    """What to ask at one baud rate and framing."""

    settings: LineSettings
    targets: Sequence[Target]
    last_resort: bool = False
    """It is skipped once a device has been found."""

    def with_fallback(self) -> Iterator[Stage]:
        """Yield it, and what to do if the adapter has no 7-bit mode: ASCII has 8N1 too."""
        yield self
        if self.last_resort and self.settings.framing == "7N2":
            yield replace(self, settings=replace(self.settings, framing="8N1"))


def is_tunable(settings: LineSettings) -> bool:
    """Whether we set the wire's speed. A transparent gateway keeps its own."""
    return not settings.url.startswith(_FIXED_SCHEMES)


def targets(probes: Iterable[Probe], *, thorough: bool) -> list[Target]:
    """Pair addresses with probes: the factory's and the low ones, or all."""
    probes = tuple(probes)
    return [
        (address, probe)
        for address in _ADDRESSES
        for probe in probes
        if probe.covers(address)
        and (thorough or address in LOW_ADDRESSES or address == probe.model.default_address)
    ]


def _formats(line: LineSettings) -> Iterator[tuple[LineSettings, list[Probe]]]:
    """Yield the line's own setting, the factory's, and then the rest from the fastest down."""
    if not is_tunable(line):
        yield line, list(PROBES)
        return
    own = [
        probe
        for probe in PROBES
        if line.baudrate in probe.formats.baudrates and line.framing in probe.formats.framings
    ]
    yield line, own
    others: dict[tuple[int, str], list[Probe]] = {}
    for probe in PROBES:
        for baudrate in probe.formats.baudrates:
            for framing in probe.formats.framings:
                others.setdefault((baudrate, framing), []).append(probe)
    others.pop((line.baudrate, line.framing), None)
    for baudrate, framing in sorted(others, key=lambda key: (key[0] != FACTORY_BAUDRATE, -key[0])):
        yield replace(line, baudrate=baudrate, framing=framing), others[baudrate, framing]


def plan(line: LineSettings, *, thorough: bool) -> list[Stage]:
    """Return the stages. A quick scan tries other baud rates with the usual framings only."""
    stages = []
    for settings, probes in _formats(line):
        far = not thorough and settings.baudrate not in {line.baudrate, FACTORY_BAUDRATE}
        chosen = [
            probe
            for probe in probes
            if not far or (not probe.unusual and settings.framing == probe.formats.framings[0])
            if not far or settings.baudrate <= 38400
        ]
        if chosen:
            stages.append(Stage(settings, targets(chosen, thorough=thorough), last_resort=far))
    return stages
