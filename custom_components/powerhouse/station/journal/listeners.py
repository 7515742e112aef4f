"""Callbacks whose faults stay their own."""

import logging
from collections.abc import Callable

_LOGGER = logging.getLogger(__name__)


class Listeners[*Args]:
    """A list of callbacks."""

    def __init__(self) -> None:
        self._callbacks: dict[object, Callable[[*Args], object]] = {}

    def add(self, callback: Callable[[*Args], object]) -> Callable[[], None]:
        """Add a callback, and return what removes it."""
        token = object()
        self._callbacks[token] = callback

        def remove() -> None:
            self._callbacks.pop(token, None)

        return remove

    def notify(self, *args: *Args) -> None:
        """Call each one."""
        for callback in list(self._callbacks.values()):
            try:
                callback(*args)
            except Exception:
                _LOGGER.exception("A listener to the journal failed")
