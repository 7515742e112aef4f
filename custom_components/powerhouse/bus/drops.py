"""Noticing a gateway that gives its one slot to the newest client."""

import asyncio
from math import inf
from typing import Final

_IN_A_ROW: Final = 4
_WITHIN: Final = 50.0
"""From one drop to the next. A gateway that limits a connection's age allows a minute or more."""


class Drops:
    """Counts the connections that a gateway closed while they were carrying replies."""

    def __init__(self) -> None:
        """Start with none."""
        self._count, self._last_at = 0, -inf

    def note(self) -> None:
        """Count one."""
        now = asyncio.get_running_loop().time()
        self._count = self._count + 1 if now - self._last_at < _WITHIN else 1
        self._last_at = now

    @property
    def keep_coming(self) -> bool:
        """Whether there are too many for a restart or a passing fault."""
        return (
            self._count >= _IN_A_ROW and asyncio.get_running_loop().time() - self._last_at < _WITHIN
        )
