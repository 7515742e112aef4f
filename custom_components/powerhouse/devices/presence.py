"""Telling a device that is gone from a line that is noisy."""

from math import ceil, inf, log
from typing import Final

LEAST_SILENCE: Final = 2.0
MOST_SILENCE: Final = 30.0
NOISE_MEMORY: Final = 10.0
_FALSE_LOSS: Final = 1e-7
"""The chance that we accept of calling a run of bad luck a loss."""
_LEAST_LOSS: Final = 0.02


class Presence:
    """The noisier the line has been, the more misses in a row it takes to lose a device."""

    def __init__(self) -> None:
        """Start with a clean line."""
        self._loss = 0.0
        self._misses = 0
        self._heard_at = self._noise_at = -inf

    @property
    def tolerated(self) -> int:
        """How many misses in a row noise alone can explain."""
        return ceil(log(_FALSE_LOSS) / log(min(max(self._loss, _LEAST_LOSS), 0.6))) - 1

    def is_noisy(self, now: float) -> bool:
        """Whether an exchange with the device went wrong lately."""
        return now - self._noise_at < NOISE_MEMORY

    def note_noise(self, now: float) -> None:
        """Record a sign of noise."""
        self._noise_at = now

    def note_reply(self, now: float) -> None:
        """Count the misses before this reply as noise, now that they proved to be no loss."""
        for _ in range(self._misses):
            self._loss += (1 - self._loss) * 0.1
            self._noise_at = now
        self._loss *= 0.95
        self._misses, self._heard_at = 0, now

    def note_miss(self, now: float) -> bool:
        """Count a miss, and return whether the device is gone."""
        self._misses += 1
        return self.is_too_long(self._misses, now - self._heard_at)

    def is_too_long(self, misses: int, seconds: float) -> bool:
        """Whether so many misses, over so long, are more than noise."""
        return seconds >= MOST_SILENCE or (misses >= self.tolerated and seconds >= LEAST_SILENCE)

    def note_loss(self) -> None:
        """Forget the misses, since the silence was no noise."""
        self._misses = 0
