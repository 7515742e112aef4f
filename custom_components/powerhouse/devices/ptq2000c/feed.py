"""How the reading of one kind of data has been going."""

from collections import deque
from math import inf
from typing import Final

from ..sieve import Sieve
from ..synchronism import TOLERANCES
from .messages import Order

PERIODS: Final = {Order.CHANNEL: 3.0, Order.SYSTEM: 30.0}
IDLE_PERIOD: Final = 0.4
"""How often the parameters are read, and the run state of an idle device."""
TRIES: Final = 3


class Feed:
    """The system parameters, the channel parameters or the run state."""

    def __init__(self) -> None:
        self.sieve = Sieve(TOLERANCES)
        self.asked: deque[float] = deque(maxlen=8)
        self.wanted = (-inf, -inf)
        self.due = self.read_at = -inf
        self.tries = 0
        """The requests since the last frame that we could use."""
        self.blank_since = inf

    def is_wanted(self, now: float) -> bool:
        """Whether a command is waiting for this."""
        return now < self.wanted[1] and self.sieve.sure_since < self.wanted[0]

    def is_read_since(self, time: float) -> bool:
        """Whether we hold values that came at that time or later."""
        return self.read_at > -inf and self.read_at >= time

    @property
    def is_missing(self) -> bool:
        """Whether we have asked again, and hold no values."""
        return self.tries > 1 and self.read_at == -inf

    @property
    def is_failing(self) -> bool:
        """Whether the other kinds should no longer wait for this one."""
        return self.is_missing and self.tries > TRIES

    @property
    def is_given_up(self) -> bool:
        """Whether it has failed for long enough to tell the user."""
        return self.is_missing and self.tries > 2 * TRIES
