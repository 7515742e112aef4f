"""What a transfer switch does: transfers, lost sources, and transfers that never came."""

from dataclasses import dataclass
from typing import Final

from ...devices.reading import Reading
from ..clock import Moment
from .book import Book
from .due_timer import DueTimer
from .outage import Outages
from .overdue import MARGIN, RUN_UP, Due, due_transfer, is_healthy, patience
from .supply import Supply
from .traces import LATEST_TRIGGER
from .watcher import Watcher
from .witness import LONGEST_GAP, Change, Witness

TRANSIT: Final = 6.0
"""Both breakers open for longer than this is a position, not a transfer on its way."""
_COMMANDS: Final = {"close_normal": "normal", "close_standby": "standby", "open_both": "none"}


@dataclass(slots=True)
class _Passage:
    """A move that has begun."""

    departure: Change[str]
    dark_since: float | None
    commanded: str | None
    """Where a command of ours sent it."""
    seen: bool


@dataclass(slots=True)
class _Interruption:
    """A time in which the load has no supply."""

    first: Reading
    observed: bool
    allowed: float = TRANSIT
    """The longest that the controller may need to end it, by its own delays."""


class TransferWatcher(Watcher):
    """One event for a transfer, though it passes through both-open."""

    traced = (
        "source",
        "normal_problem",
        "standby_problem",
        *(f"{source}_voltage_{phase}" for source in ("normal", "standby") for phase in "abc"),
    )

    def __init__(self, book: Book) -> None:
        super().__init__(book)
        self._position: Witness[str] = self._witness()
        self._position.value = self.memory.get("source")
        self._both: Witness[bool] = self._witness("both_closed")
        self._supplies = {
            name: Supply(name, self._witness(f"{name}_problem"), self._witness())
            for name in ("normal", "standby")
        }
        self._due: Witness[Due | bool] = self._witness()
        self._due_timer = DueTimer(self.memory)
        self._outages = Outages(book)
        self._passage: _Passage | None = None
        self._dark_since: float | None = None
        """For a switch that has come to rest with both breakers open."""
        self._interruption: _Interruption | None = None
        self._seen_supplied = False
        self._last: Reading | None = None

    def see(self, reading: Reading) -> None:
        self._last = reading
        if "normal_closed" not in reading.fresh:
            for supply in self._supplies.values():
                supply.see_voltages(reading)
            return
        self._look_for_gap(reading)
        for supply in self._supplies.values():
            self._see_supply(supply, reading)
        self._see_both(reading)
        if change := self._position.offer(reading.text("source"), reading):
            self._moved(change)
        if self._passage and self._position.value == reading.text("source") == "none":
            self._wait_in_none(self._passage, reading)
        self._see_due(reading)
        self._see_load(reading)
        on_standby = self._position.watching and self._position.value == "standby"
        self._time("standby_time", reading, running=on_standby)

    def lose_sight(self) -> None:
        if self._last and self._is_left_without_supply():
            self.book.alarm(
                "load_without_supply", self._last, active=True, observed=self._seen_supplied
            )
        super().lose_sight()
        self._outages.lose_sight()
        for supply in self._supplies.values():
            supply.lose_sight()
        self._dark_since = self._due.value = self._interruption = None
        self._seen_supplied = False
        if self._passage:
            self._passage.dark_since, self._passage.seen = None, False

    def _look_for_gap(self, reading: Reading) -> None:
        """Measure nothing across a long time without the flags, whatever its cause."""
        if not _has_flags(reading):
            return
        now, before = Moment.of(reading), self.memory.moment("flags_seen")
        self.memory.note_moment("flags_seen", now)
        gap = now.since(before) if before else None
        if gap is None or gap > LONGEST_GAP:
            self._outages.lose_count()
            self._due_timer.stop()

    def _see_supply(self, supply: Supply, reading: Reading) -> None:
        change = supply.see_state(reading)
        if change and change.is_news:
            name = f"supply.{supply.name}_{'lost' if change.new else 'restored'}"
            data = {"in_use": change.first.flag(f"{supply.name}_closed")}
            self.book.event(name, change.first, data, observed=change.observed)
        # A standby set is off most of the time, so only the normal source raises an alarm.
        if supply.name == "normal":
            self._alarm_while("normal_lost", supply.problem, change, reading)
            if change:
                self._outages.see(change)

    def _see_both(self, reading: Reading) -> None:
        change = self._both.offer(reading.flag("both_closed"), reading)
        if change and change.new and change.is_news:
            self.book.event("supply.both_closed", change.first, observed=change.observed)
        self._alarm_while("both_closed", self._both, change, reading)

    def _moved(self, change: Change[str]) -> None:
        origin = self.memory.get("source")
        if origin is None:
            self.memory.set("source", None if change.new == "both" else change.new)
            return
        passage = self._passage = self._passage or self._depart(origin, change)
        if not change.sharp:
            passage.dark_since = None
        if change.new in self._supplies:
            self._arrive(passage, change, observed=change.observed)

    def _depart(self, origin: str, change: Change[str]) -> _Passage:
        supply = self._supplies.get(origin)
        dark_since = supply.dark_since(change.left) if supply else self._dark_since
        commanded = _COMMANDS.get(self.book.commanded(_COMMANDS, change.left.at) or "")
        return _Passage(change, dark_since, commanded, change.observed)

    def _wait_in_none(self, passage: _Passage, reading: Reading) -> None:
        departure, limit = passage.departure, TRANSIT
        due = self._due.value
        if passage.commanded == "none":
            limit = 0
        elif isinstance(due, Due) and self._cause(passage, due.target) == "source_failed":
            # A controller may drop a failed source first, and spend its delays in both-open.
            limit = min(patience(reading, due) or TRANSIT, LATEST_TRIGGER)
        if reading.at - departure.first.at >= limit:
            first = departure.first if departure.new == "none" else reading
            rest = Change(departure.old, "none", departure.before, departure.left, first)
            self._arrive(passage, rest, observed=passage.seen)

    def _arrive(self, passage: _Passage, change: Change[str], *, observed: bool) -> None:
        origin, target, first = self.memory.get("source"), change.new, change.first
        self._passage, self._dark_since = None, passage.dark_since
        dark_time = None
        if passage.dark_since is not None and target != "none" and observed:
            lit = passage.departure if passage.departure.new == "both" else change
            dark_time = round(lit.first.at - passage.dark_since, 2)
        if target == origin:
            if observed and passage.departure.new == "none":
                data = {"from": origin, "to": target, "dark_time": dark_time}
                self.book.write("event", "transfer.reclosed", Moment.of(first), data)
            return
        self.memory.set("source", target)
        on_standby = observed and target == "standby"
        self.memory.set_moment("standby_since", Moment.of(first) if on_standby else None)
        if target != "none":
            self.memory.count("transfers")
        data = {
            "from": origin,
            "to": target,
            "cause": self._cause(passage, target, first) if passage.departure.observed else None,
            "dark_time": dark_time,
        }
        if observed:
            data["trace_key"] = self.tracer.trigger("transfer", first)
        self.book.event(f"transfer.to_{target}", first, data, observed=observed)

    def _cause(self, passage: _Passage, target: str, arrival: Reading | None = None) -> str:
        sent = arrival and _COMMANDS.get(self.book.commanded(_COMMANDS, arrival.at) or "")
        if target in {passage.commanded, sent} or (passage.commanded and target == "none"):
            return "command"
        departure = passage.departure
        if not departure.left.flag("automatic"):
            return "local"
        if departure.left.values.get(f"{departure.old}_problem"):
            return "source_failed"
        due = due_transfer(departure.left, departure.old)
        return due.cause if due and target in {due.target, "none"} else "local"

    def _is_supplied(self) -> bool | None:
        """Whether a closed breaker joins the load to a live source, if that is known."""
        if not self._position.watching:
            return None
        position = self._position.value
        live = [each.live for name, each in self._supplies.items() if position in {name, "both"}]
        return any(live) or (None if None in live else False)

    def _is_left_without_supply(self) -> bool:
        """Whether the last readings show no supply, and no transfer that would bring one."""
        # A controller that takes its power from the sources falls silent with them.
        if all(each.seems_dead for each in self._supplies.values()):
            return True
        due = self._due.value
        will_move = isinstance(due, Due) and due.reason == "did_not_move"
        return self._interruption is not None and not will_move

    def _see_load(self, reading: Reading) -> None:
        supplied = self._is_supplied()
        if supplied is None:
            return
        if supplied:
            self._interruption, self._seen_supplied = None, True
            self.book.alarm("load_without_supply", reading, active=False)
            return
        cut = self._interruption = self._interruption or _Interruption(reading, self._seen_supplied)
        if isinstance(due := self._due.value, Due):
            cut.allowed = max(cut.allowed, patience(reading, due) or RUN_UP + MARGIN)
        # In manual mode the controller ends nothing, whatever was due before.
        is_manual = due is False and not reading.flag("automatic")
        if reading.at - cut.first.at >= (TRANSIT if is_manual else cut.allowed):
            self.book.alarm("load_without_supply", reading, active=True, observed=cut.observed)

    def _see_due(self, reading: Reading) -> None:
        change = self._due.offer(due_transfer(reading, reading.text("source")) or False, reading)
        due = self._due.value
        if due is False:
            self._due_timer.stop()
        if not isinstance(due, Due):
            # Going to manual with the load still dark mends nothing.
            if due is False and is_healthy(reading, self._position.value or ""):
                self.memory.set("transfer_failed", None)
                self.book.alarm("transfer_failed", reading, active=False)
            return
        is_timed = bool(change and change.sharp and change.before and _has_flags(change.before))
        self._due_timer.run(due, change.first if change else reading, is_timed=is_timed)
        limit, waited = patience(reading, due), self._due_timer.seconds(reading)
        if limit is None or waited < limit or self.memory.get("transfer_failed") == due.target:
            return
        self.memory.set("transfer_failed", due.target)
        data = {
            "from": self._position.value,
            "to": due.target,
            "cause": due.cause,
            "reason": due.reason,
            "waited": round(waited, 1) if self._due_timer.is_timed else None,
        }
        self.book.event("transfer.failed", reading, data, observed=True)
        self.book.alarm("transfer_failed", reading, active=True)


def _has_flags(reading: Reading) -> bool:
    return reading.flag("normal_problem") is not None
