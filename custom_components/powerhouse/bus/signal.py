"""Telling listeners, so that a faulty one cannot stop a line."""

import logging
from collections.abc import Callable

_LOGGER = logging.getLogger(__name__)


class Signal[**P]:
    """Calls each listener in turn, at once."""

    def __init__(self) -> None:
        """Start with no listeners."""
        self._listeners: tuple[Callable[P, object], ...] = ()

    def subscribe(self, listener: Callable[P, object]) -> Callable[[], None]:
        """Add a listener, and return what removes it."""
        self._listeners += (listener,)

        def unsubscribe() -> None:
            self._listeners = tuple(each for each in self._listeners if each is not listener)

        return unsubscribe

    def emit(self, *args: P.args, **kwargs: P.kwargs) -> None:
        """Call the listeners."""
        for listener in self._listeners:
            try:
                listener(*args, **kwargs)
            except Exception:
                _LOGGER.exception("Listener %r failed", listener)
