"""A second master: another client of the gateway, or an HMI on the wire itself."""

from collections.abc import Iterable
from itertools import cycle
from typing import Self

from ..timing import Timers, now
from .wire import Wire

PAUSE = 0.02
"""However short its period, it waits this long after a reply."""


class OtherMaster:
    """Sends its requests in turn, one in each period, without regard for anyone else.

    The hosts hear every reply. They hear the requests only if it is `on_wire`.
    """

    def __init__(
        self, wire: Wire, requests: Iterable[bytes], period: float = 1.0, *, on_wire: bool = False
    ) -> None:
        self._wire, self._requests = wire, cycle(requests)
        self._period, self._on_wire = period, on_wire
        self._timers = Timers()
        self._is_running = False

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Send the first request now."""
        self._is_running = True
        self._ask()

    def stop(self) -> None:
        """Send no more."""
        self._is_running = False
        self._timers.cancel()

    def _ask(self) -> None:
        wire, request, timers = self._wire, next(self._requests), self._timers
        due = now() + self._period

        def send() -> None:
            wire.send_as_other_master(request, is_heard=self._on_wire)
            sent_at = now() + len(request) * wire.character_time()
            if self._is_running:
                timers.at(sent_at + wire.turnaround, after_reply)

        def after_reply() -> None:
            timers.at(max(due, wire.busy_until + PAUSE), self._ask)

        if wire.faults.gateway_queues and not self._on_wire:
            wire.in_turn(send)
        else:
            send()
