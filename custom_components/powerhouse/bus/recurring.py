"""Telling a fault that keeps coming from one that passes."""

import asyncio
from math import inf


class Recurring:
    """Counts faults of one kind that follow each other closely."""

    def __init__(self, in_a_row: int, within: float) -> None:
        """Look for `in_a_row` faults, each `within` so many seconds of the last."""
        self._in_a_row, self._within = in_a_row, within
        self._count, self._last_at = 0, -inf

    def note(self) -> None:
        """Count one."""
        self._count = self._count + 1 if self._is_recent else 1
        self._last_at = asyncio.get_running_loop().time()

    @property
    def keep_coming(self) -> bool:
        """Whether there are too many for a restart or a passing fault."""
        return self._count >= self._in_a_row and self._is_recent

    @property
    def _is_recent(self) -> bool:
        return asyncio.get_running_loop().time() - self._last_at < self._within
