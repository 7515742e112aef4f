"""What the watchers of all roles share."""

from abc import ABC, abstractmethod
from math import inf
from typing import Any, ClassVar

from ...devices.reading import Reading
from .book import Book
from .traces import Tracer
from .witness import LONGEST_GAP, Change, Witness


class Watcher(ABC):
    """Turns one device's readings into records."""

    traced: ClassVar[tuple[str, ...]]

    def __init__(self, book: Book) -> None:
        self.book = book
        self.memory = book.memory
        self.tracer = Tracer(book, self.traced)
        self._witnesses: list[Witness[Any]] = []
        self._timed_at = -inf

    @abstractmethod
    def see(self, reading: Reading) -> None:
        """Take a reading of the connected device."""

    def lose_sight(self) -> None:
        """Note that the device has fallen silent."""
        self._timed_at = -inf
        for witness in self._witnesses:
            witness.lose_sight()

    def stop(self) -> None:
        """Write what is unfinished, and leave no timer."""
        self.tracer.stop()

    def _witness[T](self, key: str | None = None) -> Witness[T]:
        """Make a witness, which with a key is remembered across restarts."""
        witness: Witness[T] = Witness(self.memory, key) if key else Witness()
        self._witnesses.append(witness)
        return witness

    def _alarm_while(
        self, code: str, witness: Witness[bool], change: Change[bool] | None, reading: Reading
    ) -> None:
        """Keep an alarm in step with a flag, also when the flag was already so at a restart."""
        if change:
            self.book.alarm(code, change.first, active=change.new, observed=change.observed)
        elif witness.watching:
            self.book.alarm(code, reading, active=bool(witness.value), observed=False)

    def _time(self, key: str, reading: Reading, *, running: bool) -> None:
        """Count the time since the reading before, if it ran at both."""
        if running and (seconds := reading.at - self._timed_at) <= LONGEST_GAP:
            self.memory.add_time(key, seconds)
        self._timed_at = reading.at if running else -inf
