"""A command that is ours until the plant has ended it."""

from dataclasses import asdict, dataclass
from math import inf
from typing import Any, Final, Self

from ...devices.command import Outcome, Work
from ...devices.reading import Value
from ..callers import Caller
from ..clock import Moment

UNKNOWN_LASTS: Final = 30.0
"""A close whose outcome is unknown may still come, so it counts as under way for this long."""
LATE_WITHIN: Final = 120.0
"""An effect that shows within this time of the outcome is linked to its command."""


@dataclass(kw_only=True, eq=False)
class OpenCommand:
    """It is open from the moment that it passes its interlocks."""

    key: str
    value: Value
    caller: Caller
    pressed: Moment
    may_close: bool
    on_dead_bus: bool
    work: Work | None
    record_id: int | None = None
    outcome: Outcome | None = None
    sent: bool = False
    finished: bool = False
    """The plant has ended its work, or a stop has."""
    seen: bool = False
    """The plant has shown its work."""
    awaits_effect: bool = False
    may_start_again: bool = False
    """A frame of its start may still be in a gateway, even if a run has shown."""
    ended_at: float = inf
    """The loop's time of its outcome."""

    @property
    def is_active(self) -> bool:
        """Whether the device may be working on it, so that a stop is what ends it."""
        return self.work is not None and self.sent and not self.finished

    @property
    def may_act_late(self) -> bool:
        """Whether an effect that shows from now on may be its doing."""
        return self.awaits_effect or self.may_start_again

    def end(self, outcome: Outcome, now: float, *, shows_effect: bool) -> None:
        """Take the outcome of its attempt."""
        self.outcome, self.ended_at = outcome, now
        self.awaits_effect = self.sent and outcome is not Outcome.CONFIRMED and not shows_effect
        runs_on = outcome is Outcome.CONFIRMED and self.work is Work.RUN
        self.finished |= not (runs_on or outcome is Outcome.UNKNOWN)

    def may_come(self, at: float) -> bool:
        """Whether it may close a breaker after this time, leaving aside a run that it began."""
        is_unacknowledged = self.outcome is Outcome.CONFIRMED and self.may_act_late
        doubt = UNKNOWN_LASTS if self.outcome is Outcome.UNKNOWN or is_unacknowledged else 0
        # An approval that we could not take back can close on a dead bus at any time.
        is_held = self.is_active and self.work is Work.HELD_CLOSE and not self.on_dead_bus
        return self.may_close and (is_held or at < self.ended_at + doubt)

    def is_open(self, now: float) -> bool:
        """Whether there is still something to watch for."""
        # A close that was pressed just before its end is checked against it for two seconds.
        lasts = LATE_WITHIN if self.may_act_late or self.outcome is Outcome.UNKNOWN else 3
        return self.is_active or now < self.ended_at + lasts

    def stored(self) -> dict[str, Any]:
        """Return what a restart would need. A kill can come at any point after this."""
        stored = asdict(self)
        del stored["ended_at"]
        if self.outcome is None:
            stored.update(outcome=Outcome.UNKNOWN, sent=True, awaits_effect=True)
        return stored

    @classmethod
    def restored(cls, stored: dict[str, Any], now: float) -> Self:
        """Read it back. Its times start again, since we cannot know how long we were away."""
        # What the plant shows after a long time away is not this command's doing.
        # After a reboot the wall clock cannot show that the time was long.
        pressed = Moment.restored(stored.get("pressed"), stored.pop("time", 0))
        is_recent = (Moment.now().since(pressed) or 0) < 2 * LATE_WITHIN
        typed: dict[str, Any] = {
            "pressed": pressed,
            "caller": Caller(**stored["caller"]),
            "work": stored["work"] and Work(stored["work"]),
            "outcome": Outcome(stored["outcome"]),
            "awaits_effect": is_recent and stored["awaits_effect"],
            "may_start_again": is_recent and stored.get("may_start_again", False),
        }
        return cls(**(stored | typed), ended_at=now)
