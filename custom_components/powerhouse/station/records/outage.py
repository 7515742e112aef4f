"""The history of the normal source's outages."""

from .book import Book
from .witness import Change


class Outages:
    """Writes one entry when an outage ends. An end that we did not see has no time."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._began_at: float | None = None
        """The loop's time, which no setting of the clock disturbs and no restart keeps."""
        self._unbroken = False

    def lose_sight(self) -> None:
        """Note that the source may have come and gone unseen."""
        self._unbroken = False

    def see(self, problem: Change[bool]) -> None:
        """Take a change of the normal source's problem flag."""
        memory, first = self._book.memory, problem.first
        if problem.new:
            self._began_at = first.at if problem.observed else None
            self._unbroken = problem.observed
            memory.set("outage_start", first.time if problem.observed else None)
            return
        if not problem.is_news:
            return
        start = memory.get("outage_start")
        end = first.time if problem.observed else None
        duration = None
        if start is not None and end is not None:
            seconds = end - start if self._began_at is None else first.at - self._began_at
            duration = round(seconds, 2) if seconds >= 0 else None
        data = {
            "start": start,
            "end": end,
            "duration": duration,
            "unobserved": start is None or end is None,
            "watched_throughout": self._unbroken and problem.observed,
        }
        self._book.write("outage", "normal_source", start or first.time, data)
        memory.set("outage_start", None)
