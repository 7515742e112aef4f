"""For how long a transfer has been due."""

from ...devices.reading import Reading
from ..clock import Moment
from .memory import Memory
from .overdue import Due


class DueTimer:
    """Runs on across a reload, as the controller's own delay does."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    @property
    def is_timed(self) -> bool:
        """Whether we saw the wait begin. If not, it is longer than we have counted."""
        return bool(self._memory.get("due_is_timed"))

    def stop(self) -> None:
        """Count from the beginning next time."""
        self._memory.set("due", None)
        self._memory.set_moment("due_since", None)

    def run(self, due: Due, first: Reading, *, is_timed: bool) -> None:
        """Count from this reading, unless the same transfer is already due."""
        memory, which = self._memory, [due.target, due.reason]
        if memory.get("due") != which:
            memory.set("due", which)
            memory.set("due_is_timed", is_timed)
            memory.set_moment("due_since", Moment.of(first))

    def seconds(self, reading: Reading) -> float:
        """Return the time that we have counted."""
        since = self._memory.moment("due_since")
        return (Moment.of(reading).since(since) if since else None) or 0
