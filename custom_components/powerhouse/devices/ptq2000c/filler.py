"""Telling a PTQ2000C's zeros from the filler of one that is starting, or is not measuring."""

from collections.abc import Mapping
from math import inf
from typing import Final

from ..doubts import Cause, Doubt
from ..driver import Driver
from ..reading import Fields, Value, Values
from ..restart import SETTLES_FOR, Restart, is_blank
from ..synchronism import FREQUENCIES, MEASURED, VOLTAGES
from .feed import IDLE_PERIOD, PERIODS, Feed
from .measurements import ANGLES
from .messages import RESULTS, Data, Order

_IDLE_ZEROS: Final = "measures_only_in_a_run"
_BEGINS_WITHIN: Final = 3.0
"""A start, its report and the first measurement are this close together."""


def measures_nothing(run: Fields) -> bool:
    """Whether both voltages and both frequencies are zero."""
    return all(run[key] == 0 for key in MEASURED)


class FillerFrames:
    """Tells the frames that hold no values at all."""

    def __init__(self, driver: Driver, feeds: Mapping[Order, Feed], restart: Restart) -> None:
        self._driver, self._feeds, self._restart = driver, feeds, restart

    def _note_content(self, at: float) -> None:
        """Read the parameters again if the device may have restarted."""
        if self._restart.note_content(at):
            for kind in PERIODS:
                self._feeds[kind].due = min(self._feeds[kind].due, at)

    def is_filler(self, data: Data, at: float) -> bool:
        """Only the run state can be all 00, and only while the parameters are not."""
        feed, restart = self._feeds[data.kind], self._restart
        since, feed.blank_since = min(feed.blank_since, at), inf
        if not is_blank(data.record):
            self._note_content(at)
            is_filler = self._is_not_measuring_yet(data, at)
        elif data.kind is not Order.RUN or any(data.record):
            restart.note_absence(at)
            is_filler = True
        elif restart.content_at < since and not self._measured_nothing:
            for kind in PERIODS:
                self._feeds[kind].due = min(self._feeds[kind].due, at - IDLE_PERIOD)
            is_filler = True
        else:
            is_filler = self._is_not_measuring_yet(data, at)
        if is_filler:
            feed.blank_since = since
        return is_filler

    @property
    def _measured_nothing(self) -> bool:
        held = self._feeds[Order.RUN].sieve.held
        return held is not None and measures_nothing(held.values)

    def _is_not_measuring_yet(self, data: Data, at: float) -> bool:
        """Whether a device that has just come back shows nothing but zeros, and faults for them."""
        if (
            data.kind is not Order.RUN
            or not measures_nothing(data.values)
            or self._measured_nothing
        ):
            return False
        has_result = self._driver.reading.connected and any(
            data.values[key] is True for key in RESULTS
        )
        return self._restart.is_settling(at) and not has_result


class Zeros:
    """Hides the zeros in a run state that may be no measurements."""

    def __init__(self, driver: Driver, restart: Restart) -> None:
        self._driver, self._restart = driver, restart
        self._nothing_since = inf
        self._idle_zeros_at = -inf
        self._had_run = False
        self._before: list[Value] = []
        """What we knew before measurements that may belong to a run whose start we missed."""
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
        has_result = any(run[key] is True for key in RESULTS)
        is_running = shown["attempt"] == "started" and not has_result
        self._learn(run, now, is_running=is_running, has_run=shown["attempt"] is not None)
        # An idle device may measure nothing, and the selector may connect no PT until a start.
        is_explained = is_proven and self._driver.remembered.get(_IDLE_ZEROS) is False
        is_unexplained = measures_nothing(run) and not is_explained
        if is_unexplained and is_running:
            self._nothing_since = min(self._nothing_since, now)
        else:
            self._nothing_since = inf
        if is_unexplained and now - self._nothing_since < SETTLES_FOR:
            keys = (*MEASURED, *ANGLES)
        self.doubt = Doubt(Cause.FILLER, tuple(dict.fromkeys(keys))) if keys else None
        return keys

    def _learn(self, run: Fields, now: float, *, is_running: bool, has_run: bool) -> None:
        """Notice whether measurements begin with a run, or come without one."""
        remembered = self._driver.remembered
        if self._before and has_run and not self._had_run:
            before = self._before.pop()
            if not is_running:
                remembered[_IDLE_ZEROS] = before
        self._had_run = has_run
        if measures_nothing(run):
            self._idle_zeros_at = self._idle_zeros_at if is_running else now
            return
        follows_zeros = now - self._idle_zeros_at < _BEGINS_WITHIN
        known = remembered.get(_IDLE_ZEROS)
        if is_running:
            if follows_zeros:
                remembered[_IDLE_ZEROS] = True
        elif known is not False and (follows_zeros or (known is None and not has_run)):
            self._before, remembered[_IDLE_ZEROS] = [] if has_run else [known], False
