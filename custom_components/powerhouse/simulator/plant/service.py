"""Station service: a normal source, a standby set and the two breakers between them."""

from collections import deque
from dataclasses import dataclass
from random import Random
from typing import Literal

from ..pinning import Pinnable
from .bus import Jitter

type Position = Literal["normal", "standby", "none", "both"]

LIT_ABOVE = 110.0


@dataclass(frozen=True)
class Transfer:
    """One change of source as it really happened."""

    source: Position
    target: Position
    opened_at: float
    closed_at: float
    dark_time: float
    """From when the load lost its voltage, which in an outage is before the breaker opened."""


class Supply(Pinnable):
    """A three-phase source, in phase-to-neutral volts."""

    def __init__(self, rated: tuple[float, ...], run_up_time: float) -> None:
        self._initial = rated
        self.run_up_time = run_up_time
        self.reset()

    def reset(self) -> None:
        """Return to the initial state: a source that needs no run-up is on."""
        self.unpin()
        self.rated = self._initial
        self.failed = self.started_by_hand = False
        self.running = not self.run_up_time
        self._level = float(self.running)
        self.step(0.0)

    def step(self, seconds: float) -> None:
        """Advance."""
        if self.failed or not (self.running or self.started_by_hand):
            self._level = 0.0
        else:
            rise = seconds / self.run_up_time if self.run_up_time else 1.0
            self._level = min(1.0, self._level + rise)
        self.voltages = tuple(volts * self._level for volts in self.rated)


class StationService(Pinnable):
    """What a transfer switch watches and moves."""

    def __init__(self, jitter: Jitter, random: Random) -> None:
        self._jitter = jitter
        self._random = random
        self.normal = Supply((231.0, 229.0, 233.0), run_up_time=0.0)
        self.standby = Supply((221.0, 223.0, 225.0), run_up_time=3.0)
        self.transfers: deque[Transfer] = deque(maxlen=1000)
        self.reset()

    def reset(self) -> None:
        """Return to the normal source."""
        self.unpin()
        self.normal.reset()
        self.standby.reset()
        self.normal_closed = True
        self.standby_closed = False
        self._source: Position = "normal"
        self._opened_at: float | None = None
        self._dark_since: float | None = None

    @property
    def position(self) -> Position:
        if self.normal_closed:
            return "both" if self.standby_closed else "normal"
        return "standby" if self.standby_closed else "none"

    @property
    def dark(self) -> bool:
        return not (
            (self.normal_closed and max(self.normal.voltages) > LIT_ABOVE)
            or (self.standby_closed and max(self.standby.voltages) > LIT_ABOVE)
        )

    def measure(self, supply: Supply, phase: int) -> float:
        """Return one phase's voltage as an instrument reads it."""
        volts = supply.voltages[phase]
        if not volts or "voltages" in supply.pinned:
            return volts
        return volts + self._jitter.service_voltage * self._random.uniform(-1, 1)

    def move(self, position: Position, time: float) -> None:
        """Put both breakers in a position."""
        self.normal_closed = position in {"normal", "both"}
        self.standby_closed = position in {"standby", "both"}
        self._record(time)

    def step(self, seconds: float, time: float) -> None:
        """Advance."""
        self.normal.step(seconds)
        self.standby.step(seconds)
        self._record(time)

    def _record(self, time: float) -> None:
        position = self.position
        if position == "none" and self._opened_at is None:
            self._opened_at = time
        if position in {"normal", "standby"}:
            if position != self._source:
                opened_at = time if self._opened_at is None else self._opened_at
                dark_time = 0.0 if self._dark_since is None else time - self._dark_since
                self.transfers.append(Transfer(self._source, position, opened_at, time, dark_time))
            self._source, self._opened_at = position, None
        if not self.dark:
            self._dark_since = None
        elif self._dark_since is None:
            self._dark_since = time
