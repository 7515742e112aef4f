"""Time, always the running loop's."""

import asyncio
from collections.abc import Callable


def now() -> float:
    """Return the loop's time in seconds."""
    return asyncio.get_running_loop().time()


class Timers:
    """Timers that can all be cancelled at once."""

    def __init__(self) -> None:
        self._pending: set[asyncio.TimerHandle] = set()

    def at[*Args](self, when: float, callback: Callable[[*Args], object], *args: *Args) -> None:
        """Call back at a time."""

        def fire() -> None:
            self._pending.discard(handle)
            callback(*args)

        handle = asyncio.get_running_loop().call_at(when, fire)
        self._pending.add(handle)

    def cancel(self) -> None:
        """Drop every timer that has not fired."""
        for handle in self._pending:
            handle.cancel()
        self._pending.clear()


class Delay:
    """An on-delay: tells when a condition has held without a break for long enough."""

    def __init__(self) -> None:
        self._since: float | None = None

    def elapsed(self, condition: bool, time: float, delay: float) -> bool:
        """Feed the condition's present value."""
        if not condition:
            self._since = None
            return False
        if self._since is None:
            self._since = time
        return time - self._since >= delay - 1e-6
