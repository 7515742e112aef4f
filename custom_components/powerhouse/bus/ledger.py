"""The replies that a device still owes, so that a late one is never taken for another."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from .request import Request, Span

OWED_FOR: Final = 2.0
"""Past its timeout, a reply is still expected for this long, unless the line says otherwise."""
DOUBT_FOR: Final = 10.0
"""For this long, a reply that never came casts doubt on those that look like it."""
_MOST: Final = 64


@dataclass(slots=True)
class Debt:
    """A request that has left."""

    request: Request
    sent_at: float
    expires: float
    late: Callable[[bytes, float], None] | None = None


class Ledger:
    """One device's unanswered requests, oldest first.

    A device answers in order. So a reply settles the oldest request that it fits, and shows
    that the requests before that one will never be answered.
    """

    def __init__(self, owed_for: float = OWED_FOR) -> None:
        """Start with nothing owed."""
        self._owed_for = owed_for
        self.debts: deque[Debt] = deque(maxlen=_MOST)
        self._missed: dict[bytes, tuple[Request, float]] = {}

    def expire(self, now: float) -> None:
        """Forget the replies that are too late to come."""
        while self.debts and self.debts[0].expires <= now:
            self.debts.popleft()

    def note_miss(self, debt: Debt, now: float) -> None:
        """Record a timeout."""
        debt.expires = now + self._owed_for
        self._missed = {
            frame: miss for frame, miss in self._missed.items() if now - miss[1] < DOUBT_FOR
        }
        self._missed[debt.request.frame] = (debt.request, now)

    def settle(self, reply: bytes) -> Debt | None:
        """Return the oldest request that this reply can belong to."""
        for index, debt in enumerate(self.debts):
            if debt.request.fits(reply):
                for _ in range(index + 1):
                    self.debts.popleft()
                return debt
        return None

    def find(self, heard: bytes) -> Span | None:
        """Find the first sound reply that is owed."""
        requests = {debt.request.frame: debt.request for debt in self.debts}.values()
        return min(filter(None, (request.find(heard) for request in requests)), default=None)

    def confusable(self, request: Request, now: float) -> bool:
        """Whether the reply to this would be taken for one that is still owed."""
        self.expire(now)
        return any(
            debt.request.frame != request.frame and request.looks_like(debt.request)
            for debt in self.debts
        )

    def doubts(self, request: Request, now: float) -> tuple[bool, bool]:
        """Say if a reply may be an old one, and if it may be another request's.

        This covers what the order cannot: a gateway that lets replies overtake each other.
        """
        old = other = False
        for frame, (missed, at) in self._missed.items():
            if now - at < DOUBT_FOR and request.looks_like(missed):
                old |= frame == request.frame
                other |= frame != request.frame
        return old, other
