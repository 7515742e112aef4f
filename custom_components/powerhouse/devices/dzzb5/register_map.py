"""Whether a device in protocol II has the map of the manual's table.

The example reads the frequencies at 0D, where the table has nothing. Either that one item has
moved, or other settings fill 0A to 0C, so that 0B holds no voltages and 0C is not the close.
What the device answers at 0A tells which.
"""

from enum import Enum, auto
from math import inf
from typing import Final

from ..proof import POSSIBLE_HERTZ
from ..reading import known
from ..restart import is_blank
from .pairs import FREQUENCY

_LOOK_PERIOD: Final = 2.0


class At0A(Enum):
    """What a device that answers at 0D gives at 0A."""

    NOTHING = auto()
    ZEROS = auto()
    FREQUENCIES = auto()
    SETTINGS = auto()


def holds_frequencies(data: bytes) -> bool:
    """Whether a pair reads as a frequency that a live side can have."""
    sides = known(FREQUENCY.decode(data)).values()
    return any(isinstance(hertz, float) and hertz >= POSSIBLE_HERTZ[0] for hertz in sides)


class MapSearch:
    """Looks at 0A for as long as 0D has not shown itself to be the frequencies."""

    def __init__(self) -> None:
        self.at_0a: At0A | None = None
        self.has_frequencies_at_0d = False
        self._looked_at = -inf

    def is_due(self, now: float, *, proven: bool) -> bool:
        """Whether to read 0A. If it is silent, the device is deaf for 2 s, so we try only once."""
        if self.has_frequencies_at_0d:
            return self.at_0a is None and not proven
        return self.at_0a is not At0A.NOTHING and now - self._looked_at >= _LOOK_PERIOD

    def note(self, data: bytes | None, now: float) -> None:
        """Take the reply from 0A."""
        self._looked_at = now
        if data is None:
            self.at_0a = self.at_0a or At0A.NOTHING
        elif is_blank(data):
            self.at_0a = At0A.ZEROS
        else:
            self.at_0a = At0A.FREQUENCIES if holds_frequencies(data) else At0A.SETTINGS
