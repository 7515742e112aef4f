"""The select of select-before-operate."""

import asyncio
from collections.abc import Callable
from math import inf
from typing import Final

from ..devices.reading import Value
from .callers import Caller

ARMED_FOR: Final = 30.0


class Arming:
    """One caller's leave to make one attempt. It lives in memory only."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._owner: Caller | None = None
        self._timer: asyncio.TimerHandle | None = None
        self.expires = -inf
        self.selected: tuple[str, Value] | None = None
        """The one command and value that it is for, if a card chose one."""
        self.aim: dict[str, Value] = {}
        """The choices that its owner saw or made."""

    @property
    def owner(self) -> Caller | None:
        """Who armed the device. The clock decides, since a timer can run late."""
        return self._owner if asyncio.get_running_loop().time() < self.expires else None

    def set(self, owner: Caller, selected: tuple[str, Value] | None) -> None:
        """Arm, from now."""
        loop = asyncio.get_running_loop()
        if self._timer:
            self._timer.cancel()
        self._owner, self.selected, self.expires = owner, selected, loop.time() + ARMED_FOR
        self._timer = loop.call_at(self.expires, self.clear)
        self._changed()

    def follow(self, current: Callable[[Caller], Caller]) -> None:
        """Give its owner the present id and name."""
        if self._owner and (owner := current(self._owner)) != self._owner:
            self._owner = owner
            self._changed()

    def clear(self) -> None:
        """Disarm."""
        if self._timer:
            self._timer.cancel()
            self._owner = self._timer = self.selected = None
            self.expires = -inf
            self._changed()
