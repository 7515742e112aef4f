"""A synchronizer that is switched on for one close, and shows only its present state."""

import asyncio
from math import inf
from typing import Any, Final

from ...devices.reading import Reading
from ..clock import Moment
from .advice import BreakerHistory
from .book import Book
from .report import estimates
from .synchronizer import SynchronizerWatcher
from .witness import SHARP_GAP, Change, Witness

PROBED_FOR: Final = 5.0
"""A device that was silent this long on a link that is up, and then answers, was switched on."""
WAKING: Final = 10.0
"""The time in which what it shows is taken as what it was switched on with."""
OFF_AFTER: Final = 60.0
BREAKER_TIME_WITHIN: Final = 15.0
LAMP_WITHIN: Final = 1.5
"""A lamp that comes on this soon after the device left service may show a real close."""


class OneShotWatcher(SynchronizerWatcher):
    """In test mode it completes a close with no breaker moving."""

    def __init__(self, book: Book) -> None:
        super().__init__(book)
        self._loop = asyncio.get_running_loop()
        self._synchronizing: Witness[bool] = self._witness("synchronizing")
        self._in_service: Witness[bool] = self._witness()
        self._history = BreakerHistory(self.memory)
        self._unfinished: tuple[Reading, dict[str, Any]] | None = None
        self._doubtful: tuple[Change[bool], dict[str, Any]] | None = None
        self._out_of_service_since, self._has_read_time = inf, False
        self._switched_on_at = -inf
        self._silent = True
        self._off: asyncio.TimerHandle | None = self._loop.call_later(OFF_AFTER, self._is_off)
        self._line = book.device.driver.line
        self._probed_since = inf
        self._line_changed()
        self._unsubscribe = self._line.changed.subscribe(self._line_changed)

    def see(self, reading: Reading) -> None:
        if self._silent:
            self._appear(reading)
        if (lead_time := reading.number("lead_time")) is not None:
            self.memory.set("lead_time", lead_time)
        self._has_read_time |= "breaker_time" in reading.fresh
        # Without the mode, a close cannot be told from a test.
        if (in_service := reading.flag("in_service")) is None:
            return
        self._in_service.offer(in_service, reading)
        self._see_service(reading, in_service=in_service)
        if "close_completed" in reading.fresh and (
            change := self._completed.offer(reading.flag("close_completed"), reading)
        ):
            self._see_lamp(change)
        if change := self._synchronizing.offer(reading.flag("synchronizing"), reading):
            self._see_attempt(change)
        self._see_conditions(reading, at_work=bool(self._in_service.value))
        self._resolve_doubt(reading)
        if self._unfinished:
            breaker_time = reading.number("breaker_time")
            if breaker_time or reading.at - self._unfinished[0].at > BREAKER_TIME_WITHIN:
                self._finish(breaker_time)

    def lose_sight(self) -> None:
        super().lose_sight()
        self._finish(None)
        self._silent, self._switched_on_at = True, -inf
        self._doubtful, self._out_of_service_since, self._has_read_time = None, inf, False
        self._off = self._off or self._loop.call_later(OFF_AFTER, self._is_off)

    def stop(self) -> None:
        self._unsubscribe()
        self._finish(None)
        if self._off:
            self._off.cancel()
        super().stop()

    def _line_changed(self) -> None:
        # A link on which nothing answers is reopened now and then, which breaks nothing.
        if self._line.up:
            self._probed_since = min(self._probed_since, self._loop.time())
        elif self._line.error:
            self._probed_since = inf

    def _appear(self, reading: Reading) -> None:
        self._silent = False
        if self._off:
            self._off.cancel()
            self._off = None
        if reading.at - self._probed_since >= PROBED_FOR:
            self._switched_on_at = reading.at

    def _is_off(self) -> None:
        """Nothing else would clear its alarm until the next synchronization."""
        self._off = None
        self.book.clear_now("synchronizer_fault")

    def _is_live(self, change: Change[bool]) -> bool:
        return change.observed or change.first.at - self._switched_on_at <= WAKING

    def _is_timed(self, start: Change[bool]) -> bool:
        """Whether we know when an attempt began."""
        if (before := start.before) is None:
            return self._is_live(start)
        # In service, it begins when both sides come live, and a rising voltage is believed late.
        known_at = before.measured_at if before.flag("in_service") else before.at
        return known_at is not None and start.first.at - known_at <= SHARP_GAP

    def _see_service(self, reading: Reading, *, in_service: bool) -> None:
        """Keep what tells a real close from a test, also across a gap or a restart."""
        is_off = "close_completed" in reading.fresh and reading.flag("close_completed") is False
        if is_off and self._has_read_time:
            self.memory.set("breaker_time_before", reading.number("breaker_time") or 0)
        if in_service:
            self._out_of_service_since = inf
            self.memory.set("may_have_pulsed", True)
            return
        self._out_of_service_since = min(self._out_of_service_since, reading.at)
        if is_off and reading.at - self._out_of_service_since > LAMP_WITHIN:
            self.memory.set("may_have_pulsed", None)

    def _see_attempt(self, change: Change[bool]) -> None:
        first = change.first
        if change.new:
            self._started_at = first.at if self._is_timed(change) else None
            self._tell_rise("started", change, {"cause": self._cause(first)})
        elif change.is_news and not (first.flag("in_service") or first.flag("close_completed")):
            self._started_at = None
            cause = self._cause(first) if change.observed else None
            self._tell("aborted", first, {"cause": cause}, observed=change.observed)

    def _cause(self, reading: Reading) -> str:
        return "command" if self.book.commanded(("in_service",), reading.at) else "local"

    def _see_lamp(self, change: Change[bool]) -> None:
        close = change.first
        if not change.new:
            # Only switching it off and on puts the lamp out.
            if change.observed:
                self._switched_on_at = close.at
            return
        self._dead_bus.assume(False)
        if not change.is_news:
            return
        if not change.sharp:
            self._started_at = None
        report = self._report(change.before, close)
        if close.flag("in_service"):
            self._take_close(change, report)
        elif self.memory.get("may_have_pulsed"):
            self._doubtful = (change, report)
        elif change.observed:
            self.book.write(
                "report", "synchronization", Moment.of(close), report | {"test_mode": True}
            )

    def _resolve_doubt(self, reading: Reading) -> None:
        """Count a close that may have been a test, once a new breaker time proves it."""
        if self._doubtful is None:
            return
        (change, report), before = self._doubtful, self.memory.get("breaker_time_before")
        if before is None or reading.at - change.first.at > BREAKER_TIME_WITHIN:
            self._doubtful = None
        elif reading.number("breaker_time") not in {None, before}:
            self._doubtful = None
            self._take_close(change, report)

    def _take_close(self, change: Change[bool], report: dict[str, Any]) -> None:
        self.memory.set("breaker_time_before", None)
        self._count_close(change.first, report, observed=change.observed)
        if change.observed:
            self._unfinished = (change.first, report)

    def _finish(self, breaker_time: float | None) -> None:
        """Write the report, which waited for the breaker time to be read."""
        if self._unfinished is None:
            return
        (close, report), self._unfinished = self._unfinished, None
        if breaker_time:
            self._history.add(breaker_time)
            report |= estimates(breaker_time, report["slip"], report["lead_time"])
        self.book.write("report", "synchronization", Moment.of(close), report)
