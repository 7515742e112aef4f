"""The history of the normal source's outages."""

from ..clock import Moment
from .book import Book
from .witness import Change


class Outages:
    """Writes one entry when an outage ends. An end that we did not see has no time."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._unbroken = False

    def lose_sight(self) -> None:
        """Note that the source may have come and gone unseen."""
        self._unbroken = False

    def lose_count(self) -> None:
        """Note a gap in which one outage may have ended and another begun."""
        self._unbroken = False
        self._book.memory.set("outage_is_timed", None)

    def see(self, problem: Change[bool]) -> None:
        """Take a change of the normal source's problem flag."""
        memory, first = self._book.memory, problem.first
        if problem.new:
            self._unbroken = problem.observed
            memory.set_moment("outage_start", Moment.of(first) if problem.observed else None)
            memory.set("outage_is_timed", problem.sharp)
            return
        if not problem.is_news:
            return
        start = memory.moment("outage_start")
        end = Moment.of(first) if problem.observed else None
        is_timed = problem.sharp and memory.get("outage_is_timed")
        seconds = end.since(start) if start and end and is_timed else None
        data = {
            "start": start and start.time,
            "end": end and end.time,
            "duration": None if seconds is None else round(seconds, 2),
            "unobserved": start is None or end is None,
            "watched_throughout": self._unbroken and problem.observed,
        }
        self._book.write("outage", "normal_source", start or Moment.of(first), data, start)
        memory.set_moment("outage_start", None)
