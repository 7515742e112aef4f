"""A timer that can be paused."""

import asyncio
from collections.abc import Callable


class Countdown:
    """Counts only the time for which it is not paused. It begins paused."""

    def __init__(self, ended: Callable[[], None]) -> None:
        """Start with nothing to count."""
        self._ended = ended
        self._left: float | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._is_paused = True

    def start(self, seconds: float) -> None:
        """Begin anew."""
        self._stop_timer()
        self._left = seconds
        self._start_timer()

    def set_paused(self, paused: bool) -> None:
        """Pause, which leaves no timer, or go on."""
        if paused is not self._is_paused:
            self._is_paused = paused
            self._stop_timer()
            self._start_timer()

    def _start_timer(self) -> None:
        if self._left is not None and not self._is_paused:
            self._timer = asyncio.get_running_loop().call_later(self._left, self._end)

    def _stop_timer(self) -> None:
        if self._timer:
            self._left = self._timer.when() - asyncio.get_running_loop().time()
            self._timer.cancel()
            self._timer = None

    def _end(self) -> None:
        self._left = self._timer = None
        self._ended()
