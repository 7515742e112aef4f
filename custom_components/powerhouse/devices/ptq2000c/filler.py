"""Telling a PTQ2000C's zeros from the filler of one that is starting, or is not measuring."""

from math import inf
from typing import Final

from ..doubts import Cause, Doubt
from ..driver import Driver
from ..reading import Fields, Values
from ..restart import SETTLES_FOR, Restart
from ..synchronism import FREQUENCIES, MEASURED, VOLTAGES
from .measurements import ANGLES

_IDLE_ZEROS: Final = "measures_only_in_a_run"


def measures_nothing(run: Fields) -> bool:
    """Whether both voltages and both frequencies are zero."""
    return all(run[key] == 0 for key in MEASURED)


class Zeros:
    """Hides the zeros in a run state that may be no measurements."""

    def __init__(self, driver: Driver, restart: Restart) -> None:
        self._driver, self._restart = driver, restart
        self._nothing_since = inf
        self._idle_zeros_at = self._run_measured_at = self._measured_at = -inf
        self._was_known = False
        self.doubt: Doubt | None = None

    def clear(self) -> None:
        """Forget the run state."""
        self._nothing_since, self.doubt = inf, None

    def hidden(self, run: Fields, shown: Values, now: float, *, is_proven: bool) -> tuple[str, ...]:
        """Return the keys that are not believed. `shown` holds the values before this frame."""
        keys: tuple[str, ...] = ()
        if self._restart.is_settling(now):
            for volts, hertz in zip(VOLTAGES, FREQUENCIES, strict=True):
                if run[volts] == 0 and shown[volts] != 0:
                    keys += (volts, hertz, *ANGLES)
        has_result = run["close_completed"] is True or run["close_failed"] is True
        is_running = shown["attempt"] == "started" and not has_result
        self._learn(run, now, is_running=is_running, is_known=shown["attempt"] is not None)
        # An idle device may measure nothing, and the selector may connect no PT until a start.
        is_explained = is_proven and not self._driver.remembered.get(_IDLE_ZEROS)
        is_unexplained = measures_nothing(run) and not is_explained
        if is_unexplained and is_running:
            self._nothing_since = min(self._nothing_since, now)
        else:
            self._nothing_since = inf
        if is_unexplained and now - self._nothing_since < SETTLES_FOR:
            keys = (*MEASURED, *ANGLES)
        self.doubt = Doubt(Cause.FILLER, tuple(dict.fromkeys(keys))) if keys else None
        return keys

    def _learn(self, run: Fields, now: float, *, is_running: bool, is_known: bool) -> None:
        """Notice measurements that begin with a run, or end with it."""
        remembered, is_nothing = self._driver.remembered, measures_nothing(run)
        # We may have joined a run whose start we did not hear. Its end shows that.
        has_ended, self._was_known = is_known and not self._was_known, is_known
        if not is_nothing:
            self._measured_at = now
        if is_running and not is_nothing:
            self._run_measured_at = now
        elif has_ended and not is_running:
            self._run_measured_at = self._measured_at
        if is_nothing and not is_running:
            self._idle_zeros_at = now
        if now - min(self._idle_zeros_at, self._run_measured_at) < SETTLES_FOR:
            remembered[_IDLE_ZEROS] = True
        elif is_known and not is_nothing and now - self._run_measured_at > SETTLES_FOR:
            remembered.pop(_IDLE_ZEROS, None)
