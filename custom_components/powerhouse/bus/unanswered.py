"""The requests to one device whose replies may still come, however late."""

from collections import deque
from collections.abc import Iterator
from math import inf
from typing import Final

from .request import Form, Request

_OVERTAKEN_FOR: Final = 3.0
"""A reply may still come when a request that was sent this much later has had its own."""
_UNANSWERED_FOR: Final = 60.0
_BACKLOG_PAUSE: Final = 4.0
"""The longest pause in a backlog, in which the gateway waits for a device that is still silent."""
_BACKLOG_FLOWS_FOR: Final = 0.5
_MOST_KEPT: Final = 128


class Unanswered:
    """Oldest first. A gateway may queue what we ask a silent device, and send it when that returns.

    So nothing expires during a silence, or while the replies to that backlog keep coming.
    """

    def __init__(self) -> None:
        """Start with nothing asked."""
        self._sent: deque[tuple[Request, float]] = deque()
        self._silent_since = inf
        self._returned_at = self._backlog_at = -inf
        self._excess = 0
        """Replies minus requests since the device returned. The first reply makes it one."""

    def __iter__(self) -> Iterator[Request]:
        return (request for request, _ in self._sent)

    def add(self, request: Request, at: float) -> None:
        """Note a request. Where there are too many, one of its own kind makes room."""
        if len(self._sent) >= _MOST_KEPT:
            alike = (i for i, each in enumerate(self) if each.frame == request.frame)
            del self._sent[next(alike, 0)]
        self._sent.append((request, at))
        self._excess -= 1
        self._silent_since = min(self._silent_since, at)

    def expire(self, now: float, answered_at: float) -> None:
        """Forget what is too late. The last request that was answered left at `answered_at`."""
        if self._is_silent(now) or now - max(self._returned_at, self._backlog_at) < _BACKLOG_PAUSE:
            return
        oldest = max(answered_at - _OVERTAKEN_FOR, now - _UNANSWERED_FOR)
        while self._sent and self._sent[0][1] < oldest:
            self._sent.popleft()

    def take(self, reply: bytes, now: float, since: float = -inf) -> bool:
        """Match a reply with the oldest request that it fits, of those sent `since` then."""
        if self._is_silent(now):
            self._returned_at, self._excess = now, 0
        self._silent_since = inf
        for index, (request, at) in enumerate(self._sent):
            if at >= since and _may_answer(request, reply):
                del self._sent[index]
                self._excess += 1
                if at < self._returned_at and self._excess > 1:
                    self._backlog_at = now
                return True
        return False

    def backlog_flows(self, now: float) -> bool:
        """Whether replies to requests from a silence are arriving."""
        return now - self._backlog_at < _BACKLOG_FLOWS_FOR

    def backlog_fits(self, reply: bytes, now: float) -> bool:
        """Whether a reply may be the next of those."""
        return self.backlog_flows(now) and any(
            at < self._returned_at and _may_answer(request, reply) for request, at in self._sent
        )

    def _is_silent(self, now: float) -> bool:
        return now - self._silent_since > _OVERTAKEN_FOR


def _may_answer(request: Request, reply: bytes) -> bool:
    return bool(request.form_of(reply)) or agrees(request, reply, request.forms[0])


def agrees(request: Request, frame: bytes, form: Form) -> bool:
    """Whether a frame has a form, apart from any bit 0 that the checksum cannot see."""
    if len(frame) != form.length:
        return False
    if frame.startswith(form.prefix):
        return True
    is_close = all(a ^ b < 2 for a, b in zip(frame, form.prefix, strict=False))
    return (
        is_close and request.sound(frame) and request.sound(form.prefix + frame[len(form.prefix) :])
    )
