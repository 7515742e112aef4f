"""An event loop with virtual time, and no input or output at all."""

import asyncio
from typing import Final

_START: Final = 1000.0


class VirtualLoop(asyncio.BaseEventLoop):
    """Jumps to the next timer whenever nothing is ready."""

    def __init__(self) -> None:
        """Stand in for the selector, which is where a loop waits."""
        super().__init__()
        self._now = _START
        self._selector = self
        self._clock_resolution = 1e-7
        self.set_debug(False)

    def time(self) -> float:
        return self._now

    def select(self, timeout: float | None) -> list[object]:
        """Let the time pass."""
        if timeout is None:
            raise RuntimeError("Every task waits, and no timer is set")
        self._now += timeout
        return []

    def _process_events(self, events: list[object]) -> None:
        """There are none."""

    def _write_to_self(self) -> None:
        """Do nothing: it never sleeps, so it needs no waking."""


async def sleep_until(when: float) -> None:
    """Sleep until then. If that has passed, still let the other tasks run."""
    await asyncio.sleep(when - asyncio.get_running_loop().time())
