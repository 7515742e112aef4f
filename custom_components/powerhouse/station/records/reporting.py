"""A synchronizer that stays on, and reports each step of an attempt once."""

from math import inf
from typing import Final

from ...devices.reading import Reading
from ..clock import Moment
from .book import Book
from .synchronizer import SynchronizerWatcher
from .witness import SHARP_GAP, Change, Witness

_STEPS: Final = {
    "started": "started",
    "aborted": "aborted",
    "closed": "closed",
    "close_failed": "failed",
}
_ORDERS: Final = {"started": ("start",), "aborted": ("abort",)}
_ENDINGS: Final = frozenset({"aborted", "closed", "failed"})
_SELECTOR_EVENTS: Final = frozenset({"cannot_start", "self_test_passed", "self_test_failed"})
_CAUGHT_UP_AFTER: Final = 2
"""Run states. A converter first hands over the reports that it held while we were away."""


class ReportingWatcher(SynchronizerWatcher):
    """A close shows in a report and in the run state. Whichever comes first counts."""

    def __init__(self, book: Book) -> None:
        super().__init__(book)
        self._failed: Witness[bool] = self._witness("close_failed")
        self._waiting: Witness[bool] = self._witness("waiting_for_approval")
        self._last_open: Reading | None = None
        self._runs = 0
        self._stepped_at = -inf
        self._in_doubt = True
        """An abort leaves no mark in the run state, so we may have missed one."""

    def see(self, reading: Reading) -> None:
        if "last_report" in reading.fresh:
            if step := _STEPS.get(reading.text("last_report") or ""):
                ours = self.book.commanded(_ORDERS.get(step, ()), reading.at)
                live = bool(ours) or self._runs >= _CAUGHT_UP_AFTER
                channel = reading.values["report_channel"] or reading.values["active_channel"]
                self._step(step, reading, channel, observed=live)
        elif "selector_report" in reading.fresh:
            if (name := reading.text("selector_report")) in _SELECTOR_EVENTS:
                about = {"channel": reading.values["selector_channel"]}
                self._tell(name, reading, about, observed=True)
        elif "close_completed" in reading.fresh:
            self._see_run(reading)

    def lose_sight(self) -> None:
        super().lose_sight()
        self._last_open, self._runs, self._in_doubt = None, 0, True

    def _see_run(self, reading: Reading) -> None:
        self._runs += 1
        completed = reading.flag("close_completed")
        if completed is False and not reading.flag("close_failed"):
            self._last_open = reading
        self._see_result("closed", self._completed.offer(completed, reading))
        self._see_result("failed", self._failed.offer(reading.flag("close_failed"), reading))

        was_dead = self._dead_bus.value
        at_work = self._phase == "started" or bool(reading.flag("fault_selector"))
        self._see_conditions(reading, at_work=at_work)
        if self._dead_bus.value and was_dead is False and self._phase in _ENDINGS:
            # A no-voltage close needs no start, so it may follow another close directly.
            self.memory.set("step", None)

        change = self._waiting.offer(reading.flag("waiting_for_approval"), reading)
        # The conditions come and go while it waits.
        if change and change.new and not self.memory.get("asked_approval"):
            self.memory.set("asked_approval", True)
            live = change.observed or self._started_at is not None
            self._tell("waiting_for_approval", change.first, observed=live)

    @property
    def _phase(self) -> str | None:
        step = self.memory.get("step")
        return step[0] if step else None

    def _see_result(self, step: str, change: Change[bool] | None) -> None:
        if not change:
            return
        first = change.first
        channel = first.values["active_channel"]
        if not change.new:
            if self._phase == step and first.at > self._stepped_at:
                self.memory.set("step", None)
            if step == "failed":
                self.book.alarm("close_failed", first, active=False)
        elif not change.is_news:
            self.memory.set("step", [step, channel])
        elif self._phase != step:
            self._step(step, first, channel, observed=change.observed)

    def _step(self, step: str, reading: Reading, channel: object, *, observed: bool) -> None:
        last = self.memory.get("step")
        repeated = self._phase == step and (last[1] == channel or None in {last[1], channel})
        if step == "started" and self._in_doubt and observed:
            repeated = False
        if repeated or (step == "aborted" and self._phase in _ENDINGS):
            return
        self.memory.set("step", [step, channel])
        self.memory.set("asked_approval", None)
        self._stepped_at, self._in_doubt = reading.at, False
        data = {"channel": channel}
        if step in _ORDERS:
            self._started_at = reading.at if observed and step == "started" else None
            cause = "command" if self.book.commanded(_ORDERS[step], reading.at) else "local"
            self._tell(
                step, reading, data | {"cause": cause if observed else None}, observed=observed
            )
        else:
            self._end(step, reading, channel, observed=observed)
        if step != "aborted":
            self.book.alarm("close_failed", reading, active=step == "failed", observed=observed)

    def _end(self, step: str, reading: Reading, channel: object, *, observed: bool) -> None:
        before = self._last_open
        if before and (
            before.values["active_channel"] != channel or reading.at - before.at > SHARP_GAP
        ):
            before = None
        report = self._report(before, reading) | {"channel": channel}
        if step == "failed":
            self._tell(step, reading, {"channel": channel}, observed=observed)
            return
        self._count_close(reading, report, observed=observed)
        if observed:
            self.book.write("report", "synchronization", Moment.of(reading), report)
