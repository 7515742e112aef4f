"""What goes wrong. Each episode ends with Home Assistant running and room on the disk."""

import asyncio
from collections.abc import Iterator
from random import Random

from .computer import Computer
from .evidence import Evidence, true_time
from .process import Process

EPISODES = (
    "reload",
    "step reload",
    "stop down start",
    "kill down start",
    "stop step down start",
    "step wait kill step down start",
    "stop down load kill start",
    "correct kill reboot down start wait correct",
    "correct stop reboot down start wait reload stop correct start",
    "fill wait reload wait room",
    "fill wait step wait kill down start wait room",
    "fill wait stop down start wait room",
    "fill wait kill room down start",
    "correct fill wait kill reboot down start wait correct room",
)
"""Each word is a method of `Episodes`."""
STEPS = (10, 90, 3600, 7 * 86400, 400 * 86400)
QUIET = 10
"""Seconds in which Home Assistant is left alone, so that it can notice what was done."""


def shuffled(seed: int) -> Iterator[str]:
    """Yield every episode once in a random order, then again in another, without end."""
    random = Random(f"{seed} order")
    while True:
        yield from random.sample(EPISODES, len(EPISODES))


class Episodes:
    """Plays them on one computer."""

    def __init__(self, computer: Computer, process: Process, seed: int, evidence: Evidence) -> None:
        self._computer, self._process, self._evidence = computer, process, evidence
        self._random = Random(f"{seed} episodes")
        self._is_running = True

    async def play(self, episode: str) -> None:
        """Take each step of an episode."""
        self._evidence.episodes.append((true_time(), episode))
        for word in episode.split():
            await getattr(self, f"_{word}")()
        await asyncio.sleep(QUIET)
        if not self._computer.clock_error:
            self._evidence.checkpoints.append(true_time())

    async def _wait(self) -> None:
        await asyncio.sleep(self._random.uniform(QUIET, 16))

    async def _down(self) -> None:
        await asyncio.sleep(self._random.uniform(0, 12))

    async def _reload(self) -> None:
        await self._process.reload()

    async def _stop(self) -> None:
        self._is_running = False
        await self._process.end("stop")

    async def _kill(self) -> None:
        self._is_running = False
        await self._process.end("kill")

    async def _start(self) -> None:
        await self._process.start(delay=self._random.choice((0, 5)))
        self._is_running = True

    async def _load(self) -> None:
        """Begin a start that another integration holds up."""
        await self._process.load(delay=60)
        await asyncio.sleep(QUIET)

    async def _step(self) -> None:
        await self._set_clock(self._computer.clock_error + self._any_step())

    async def _correct(self) -> None:
        await self._set_clock(0)

    async def _set_clock(self, error: int) -> None:
        is_step = error != self._computer.clock_error
        self._computer.set_clock(error)
        if is_step and self._is_running:
            await asyncio.sleep(QUIET)

    async def _reboot(self) -> None:
        self._computer.reboot(self._any_step())

    async def _fill(self) -> None:
        self._computer.fill_disk()

    async def _room(self) -> None:
        self._computer.make_room()

    def _any_step(self) -> int:
        return self._random.choice(STEPS) * self._random.choice((-1, 1))
