"""What a device has read since the panel's form opened, since the plant moves while people type."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from typing import Final

from homeassistant.core import HomeAssistant

from ..devices.first_contact import Interpretation

PERIOD: Final = 1.0
MOST_TAKEN: Final = 300
_MOST_KEPT: Final = 400
_INSTANT: Final = 0.05
"""A sample that takes longer has used the line, which we do only when the user submits."""

type Sample = list[Interpretation]


class Samples:
    """Each sample holds every interpretation of one moment."""

    def __init__(
        self, hass: HomeAssistant, first: Sample, take: Callable[[], Awaitable[Sample]]
    ) -> None:
        """Begin to take more."""
        self._kept = deque([first], _MOST_KEPT)
        self._task = hass.async_create_background_task(self._run(take), "first-contact samples")

    async def _run(self, take: Callable[[], Awaitable[Sample]]) -> None:
        loop = asyncio.get_running_loop()
        for _ in range(MOST_TAKEN):
            await asyncio.sleep(PERIOD)
            began = loop.time()
            self.add(await take())
            if loop.time() - began > _INSTANT:
                break

    def stop(self) -> None:
        """Take no more."""
        self._task.cancel()

    def add(self, sample: Sample) -> None:
        """Keep a sample, if it holds anything new."""
        if sample and sample != self._kept[-1]:
            self._kept.append(sample)

    def __iter__(self) -> Iterator[Sample]:
        """Yield the oldest first."""
        return iter(self._kept)
