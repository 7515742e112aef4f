"""The baud rates and framings that each model can be set to."""

from dataclasses import dataclass
from typing import Final

_UP_TO_9600: Final = (9600, 4800, 2400, 1200)
_PLAIN: Final = ("8N1", "8N2")
"""These two share a line. A host that sends the second stop bit suits both."""


@dataclass(frozen=True, slots=True)
class Formats:
    """The factory's setting comes first in each."""

    baudrates: tuple[int, ...]
    framings: tuple[str, ...]


_SYNCHRONIZER: Final = Formats(_UP_TO_9600, ("8N1",))
FORMATS: Final[dict[tuple[str, str | None], Formats]] = {
    ("dzzb5", "auto"): _SYNCHRONIZER,
    ("dzzb5", "vendor"): _SYNCHRONIZER,
    ("dzzb5", "modbus"): _SYNCHRONIZER,
    ("ptq2000c", "direct"): Formats((2400, 9600, 4800, 1200), ("8N1",)),
    ("ptq2000c", "rtu"): Formats(_UP_TO_9600, ("8N2",)),
    ("ptq2000c", "ascii"): Formats((*_UP_TO_9600, 48000, 56000, 64000, 72000), ("7N2", "8N1")),
    ("nhr3800", None): Formats((9600, 19200, 38400, 4800, 2400, 1200), ("8N1", "8E1", "8O1")),
    ("y702", None): Formats((9600,), ("8N1",)),
}
BAUDRATES: Final = tuple(sorted({rate for each in FORMATS.values() for rate in each.baudrates}))


def alike(framing: str) -> tuple[str, ...]:
    """Return the framings that can share a line with this one."""
    return _PLAIN if framing in _PLAIN else (framing,)


def usable_framings(formats: Formats) -> tuple[str, ...]:
    """Return the framings of a line that can carry a device."""
    return tuple(dict.fromkeys(each for own in formats.framings for each in alike(own)))
