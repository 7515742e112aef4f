"""Speeds that a unit cannot have reached: a jump from rest, or to rest."""

from math import inf
from typing import Final

from ...devices.reading import Reading

AT_REST_BELOW: Final = 1.0
TURNING_FROM: Final = 5.0
SUDDEN_STOP_FROM: Final = 20.0
FASTEST_RISE: Final = 20.0
"""Per cent of rated speed in one second."""
BELIEVED_AFTER: Final = 4.0
"""Longer than a spike or a restart. A meter that sees only an excited unit jumps at each start."""
HIGHEST_START: Final = 110.0
"""No start goes faster than this, so a jump above it needs a relay that confirms it."""
SHORTEST_REST: Final = 60.0
"""A jump to rest and back within this time is the meter's doing, not a start."""
RELAYS: Final = tuple(f"relay_{n}" for n in range(1, 9))


def rising_relays(reading: Reading) -> dict[str, float]:
    """Return the threshold of each relay that picks up as the speed rises."""
    return {
        key: threshold
        for key in RELAYS
        if reading.text(f"{key}_direction") == "rising"
        and (threshold := reading.number(f"{key}_threshold"))
    }


def _relays_deny(percent: float, reading: Reading) -> bool:
    """Whether it is too fast for a start, and no relay has picked up."""
    due = [key for key, threshold in rising_relays(reading).items() if threshold < percent]
    return percent > HIGHEST_START and all(reading.flag(key) is False for key in due)


class JumpFilter:
    """Follows one unit's speed. A change that does not begin or end at rest always passes."""

    def __init__(self, *, running: bool) -> None:
        self._percent = SUDDEN_STOP_FROM if running else 0.0
        self._at = self._fell_at = -inf
        self._jumped_at: float | None = None
        self.is_resumed = False
        """Whether the last speed that passed ended a short time of false zeros."""

    @property
    def believed(self) -> float:
        """The last speed that passed."""
        return self._percent

    def lose_sight(self) -> None:
        """Note that the unit has had time to reach any speed."""
        self._at, self._jumped_at = -inf, None

    def is_sudden_stop(self, percent: float) -> bool:
        """Whether the speed fell to rest with no run-down."""
        return percent < AT_REST_BELOW and self._percent >= SUDDEN_STOP_FROM

    def passes(self, percent: float, reading: Reading) -> bool:
        """Take a speed, and return whether to believe it."""
        seconds = reading.at - self._at
        if self.is_sudden_stop(percent):
            is_jump = self._percent > SUDDEN_STOP_FROM + FASTEST_RISE * seconds
        else:
            reachable = self._percent + TURNING_FROM + FASTEST_RISE * seconds
            is_jump = self._percent < TURNING_FROM and percent > reachable
        is_start = self._percent < TURNING_FROM <= percent
        if is_jump or (self._jumped_at is not None and (is_start or self.is_sudden_stop(percent))):
            self._jumped_at = reading.at if self._jumped_at is None else self._jumped_at
            if reading.at - self._jumped_at < BELIEVED_AFTER or _relays_deny(percent, reading):
                return False
        jumped_up_at = self._jumped_at if is_start else None
        self.is_resumed = jumped_up_at is not None and jumped_up_at - self._fell_at < SHORTEST_REST
        if self.is_sudden_stop(percent):
            self._fell_at = reading.at
        self._percent, self._at, self._jumped_at = percent, reading.at, None
        return True
