"""What a breaker's recent closing times say about it, and about the lead time."""

from collections.abc import Iterator, Mapping
from statistics import median
from typing import Final, NamedTuple

from ...devices.domain import Domain, InvalidValueError
from .memory import Memory
from .report import right_lead_time

KEPT: Final = 50
RECENT: Final = 3
AGREE_WITHIN: Final = 20
WORTH_CHANGING: Final = 20
"""Milliseconds. One step of 10 ms is the rounding of the device's own measurement."""
SLOWER_BY: Final = 1.2


class Finding(NamedTuple):
    """Something that the station's engineer should look at."""

    code: str
    values: Mapping[str, int]


class BreakerHistory:
    """The closing times that a synchronizer measured, in milliseconds, oldest first."""

    codes: Final = ("lead_time_off", "lead_time_out_of_reach", "breaker_slower")

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    def add(self, breaker_time: float) -> None:
        """Keep the time of a real close."""
        times = [*(self._memory.get("breaker_times") or ()), breaker_time]
        self._memory.set("breaker_times", times[-KEPT:])

    def findings(self, settable: Domain) -> Iterator[Finding]:
        """Yield what holds now, given the lead times that the device accepts."""
        times, lead_time = self._memory.get("breaker_times") or (), self._memory.get("lead_time")
        if len(times) < RECENT:
            return
        earlier, recent = times[:-RECENT], times[-RECENT:]
        now = round(median(recent))
        right = right_lead_time(now)
        agree = max(recent) - min(recent) <= AGREE_WITHIN
        if agree and lead_time is not None and abs(right - lead_time) >= WORTH_CHANGING:
            values = {"breaker_time": now, "lead_time": round(lead_time), "suggested": right}
            try:
                settable.take(right)
            except InvalidValueError:
                yield Finding("lead_time_out_of_reach", values)
            else:
                yield Finding("lead_time_off", values)
        if earlier:
            before = round(median(earlier[:RECENT]))
            if now >= max(before * SLOWER_BY, before + WORTH_CHANGING):
                yield Finding("breaker_slower", {"breaker_time": now, "before": before})
