"""Who speaks next on a line that we master."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf

from .errors import NotSentError, Unsent
from .gateway_wait import GatewayWait
from .line import Permit, Priority
from .pace import Pace
from .request import Answer, Request


@dataclass(slots=True, eq=False)
class Job:
    """A request that waits for its turn."""

    request: Request
    priority: Priority
    permit: Permit | None
    late: Callable[[bytes, float], None] | None
    result: asyncio.Future[Answer]

    def fail(self, error: Exception) -> None:
        """End it, unless the asker has gone."""
        if not self.result.done():
            self.result.set_exception(error)


class Turns:
    """The waiting requests. Each device has one poll waiting at most, so they take turns."""

    def __init__(self, paces: Mapping[int, Pace], gateway: GatewayWait) -> None:
        """Start empty."""
        self._paces, self._gateway = paces, gateway
        self.jobs: list[Job] = []

    async def wait(
        self,
        request: Request,
        turn: Priority | Permit,
        late: Callable[[bytes, float], None] | None,
        *,
        queued: Callable[[], None],
    ) -> Answer:
        """Queue a request and return its reply. A command leaves the queue when its time is up."""
        loop = asyncio.get_running_loop()
        priority, permit = (turn.priority, turn) if isinstance(turn, Permit) else (turn, None)
        job = Job(request, priority, permit, late, loop.create_future())
        self.jobs.append(job)
        queued()
        if permit is None:
            return await job.result
        expiry = loop.call_at(permit.send_by, self._expire, job)
        try:
            return await job.result
        finally:
            expiry.cancel()

    def _expire(self, job: Job) -> None:
        if job in self.jobs:
            job.fail(NotSentError(Unsent.TOO_LATE))

    def drop_all(self) -> None:
        """Keep nothing for the next connection."""
        jobs, self.jobs = self.jobs, []
        for job in jobs:
            job.fail(NotSentError(Unsent.LINK_DOWN))

    def take(self, now: float, *, after_timeout: bool, reserved: bool) -> Job | float:
        """Return the job to send now, or else when to look again."""
        best: tuple[int, Job] | None = None
        look_again = inf
        for job in tuple(self.jobs):
            if job.permit and now >= job.permit.send_by:
                job.fail(NotSentError(Unsent.TOO_LATE))
            if job.result.done():
                self.jobs.remove(job)
                continue
            ready_at = self._ready_at(job, reserved=reserved)
            if ready_at > now:
                look_again = min(look_again, ready_at, job.permit.send_by if job.permit else inf)
                continue
            rank = self._rank(job, after_timeout=after_timeout)
            if best is None or rank < best[0]:
                best = (rank, job)
        if best is None:
            return look_again
        self.jobs.remove(best[1])
        return best[1]

    def _rank(self, job: Job, *, after_timeout: bool) -> Priority:
        # However urgent its reads, a device that has gone silent must not fill the line.
        is_silent = job.permit is None and self._paces[job.request.address].misses > 0
        rank = Priority.PROBE if is_silent else job.priority
        return rank if after_timeout else min(rank, Priority.POLL)

    def _ready_at(self, job: Job, *, reserved: bool) -> float:
        pace = self._paces[job.request.address]
        if job.priority is Priority.SAFETY:
            return pace.rests_until
        if reserved:
            return inf
        return max(pace.rests_until, pace.spaced_until, self._gateway_allows(job, pace))

    def _gateway_allows(self, job: Job, pace: Pace) -> float:
        if job.permit:
            # In the gateway's queue it could no longer be withdrawn.
            return self._gateway.busy_until
        if job.priority is Priority.PROBE:
            return self._gateway.next_probe(pace, self._paces.values())
        return -inf
