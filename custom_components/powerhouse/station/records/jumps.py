"""Speeds that a unit cannot have reached: a jump from rest, or to rest."""

from math import inf
from typing import Final, NamedTuple

from ...devices.reading import Reading

AT_REST_BELOW: Final = 1.0
TURNING_FROM: Final = 5.0
SUDDEN_STOP_FROM: Final = 20.0
FASTEST_RISE: Final = 20.0
"""Per cent of rated speed in one second."""
BELIEVED_AFTER: Final = 4.0
"""Longer than a spike or a restart. A meter that sees only an excited unit jumps at each start."""
HIGHEST_START: Final = 110.0
"""No start goes faster than this, so a jump above it waits longer unless a relay confirms it."""
DENIED_FOR: Final = 20.0
SHORTEST_REST: Final = 60.0
"""A jump to rest and back within this time is the meter's doing, not a start."""
_GAP: Final = 1.5
RELAYS: Final = tuple(f"relay_{n}" for n in range(1, 9))


class _Jump(NamedTuple):
    at: float
    is_up: bool
    is_denied: bool = False


def rising_relays(reading: Reading) -> dict[str, float]:
    """Return the threshold of each relay that picks up as the speed rises."""
    return {
        key: threshold
        for key in RELAYS
        if reading.text(f"{key}_direction") == "rising"
        and (threshold := reading.number(f"{key}_threshold"))
    }


def _relays_deny(percent: float, reading: Reading) -> bool:
    """Whether relays should have picked up at this speed, and none has."""
    due = [key for key, threshold in rising_relays(reading).items() if threshold < percent]
    return bool(due) and all(reading.flag(key) is False for key in due)


class JumpFilter:
    """Follows one unit's speed. A rise from a speed that we believe always passes."""

    def __init__(self, percent: float | None) -> None:
        """Begin with about the speed that the unit had when we last ran, if we know it."""
        self._percent = percent
        self._at = self._seen_at = self._rest_at = self._fell_at = -inf
        self._jump: _Jump | None = None
        self.is_resumed = False
        """Whether the last speed that passed ended a short time of false zeros."""

    @property
    def believed(self) -> float:
        """The last speed that passed."""
        return self._percent or 0

    def lose_sight(self) -> None:
        """Note that the unit has had time to reach any speed."""
        self._at = self._seen_at = self._rest_at = -inf
        self._jump = None

    def is_sudden_stop(self, percent: float) -> bool:
        """Whether the speed fell to rest with no run-down."""
        return percent < AT_REST_BELOW and self.believed >= SUDDEN_STOP_FROM

    def passes(self, percent: float, reading: Reading) -> bool:
        """Take a speed, and return whether to believe it."""
        now = reading.at
        is_back, self._seen_at = now - self._seen_at > _GAP, now
        jump = self._jump = self._jump or self._find_jump(percent, now, is_back=is_back)
        if jump and (percent >= TURNING_FROM if jump.is_up else self._is_lower(percent)):
            if percent > HIGHEST_START:
                jump = self._jump = jump._replace(is_denied=_relays_deny(percent, reading))
            if now - jump.at < (DENIED_FOR if jump.is_denied else BELIEVED_AFTER):
                return False
        has_jumped_up = jump is not None and jump.is_up and percent >= TURNING_FROM
        self.is_resumed = has_jumped_up and now - self._fell_at < SHORTEST_REST
        if self.is_sudden_stop(percent):
            self._fell_at = now
        if percent < TURNING_FROM or has_jumped_up:
            self._rest_at = -inf if has_jumped_up else now
        self._percent, self._at, self._jump = percent, now, None
        return True

    def _is_lower(self, percent: float) -> bool:
        return percent < self.believed - TURNING_FROM

    def _find_jump(self, percent: float, now: float, *, is_back: bool) -> _Jump | None:
        if self._percent is None:
            return _Jump(now, is_up=True) if percent > HIGHEST_START else None
        # A meter that has just come back may climb from zero, or begin with a spike.
        is_slow = self._percent < SUDDEN_STOP_FROM
        if percent > TURNING_FROM + FASTEST_RISE * (now - self._rest_at) or (
            is_back and is_slow and percent > self._percent + TURNING_FROM
        ):
            return _Jump(now, is_up=True)
        reachable = self._percent - SUDDEN_STOP_FROM - FASTEST_RISE * (now - self._at)
        if (self.is_sudden_stop(percent) and reachable > 0) or (
            is_back and self._is_lower(percent)
        ):
            return _Jump(now, is_up=False)
        return None
