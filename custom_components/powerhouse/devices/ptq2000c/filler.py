"""Telling a PTQ2000C's zeros from the filler of one that is starting, or is not measuring."""

from math import inf
from typing import Final

from ..doubts import Cause, Doubt
from ..reading import Fields, Values
from ..restart import SETTLES_FOR, Restart
from ..synchronism import FREQUENCIES, MEASURED, VOLTAGES
from .measurements import ANGLES

_NO_PT: Final = ("fault_system_no_pt", "fault_incoming_no_pt")


def measures_nothing(run: Fields) -> bool:
    """Whether both voltages and both frequencies are zero."""
    return all(run[key] == 0 for key in MEASURED)


class Zeros:
    """Hides the zeros in a run state that may be no measurements."""

    def __init__(self, restart: Restart) -> None:
        self._restart = restart
        self._nothing_since = inf
        self.doubt: Doubt | None = None

    def clear(self) -> None:
        """Forget the run state."""
        self._nothing_since, self.doubt = inf, None

    def hidden(self, run: Fields, shown: Values, now: float) -> tuple[str, ...]:
        """Return the keys that are not believed. `shown` holds the values before this frame."""
        keys: tuple[str, ...] = ()
        if self._restart.is_settling(now):
            for volts, hertz in zip(VOLTAGES, FREQUENCIES, strict=True):
                if run[volts] == 0 and shown[volts] != 0:
                    keys += (volts, hertz, *ANGLES)
        # An idle device may measure nothing, and the selector may connect no PT until a start.
        is_unexplained = measures_nothing(run) and not any(run[key] for key in _NO_PT)
        if is_unexplained and shown["attempt"] == "started":
            self._nothing_since = min(self._nothing_since, now)
        else:
            self._nothing_since = inf
        if is_unexplained and now - self._nothing_since < SETTLES_FOR:
            keys = (*MEASURED, *ANGLES)
        self.doubt = Doubt(Cause.FILLER, tuple(dict.fromkeys(keys))) if keys else None
        return keys
