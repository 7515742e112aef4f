"""The two sides of a synchronizing point. Voltages are PT secondary volts, angles degrees."""

from dataclasses import dataclass
from random import Random

from ..pinning import Pinnable

RATED_FREQUENCY = 50.0
RATED_VOLTAGE = 100.0
DEAD_VOLTAGE = 30.0


@dataclass
class Jitter:
    """How far readings stray from the truth, either way."""

    frequency: float = 0.02
    pt_voltage: float = 0.1
    service_voltage: float = 1.0

    @classmethod
    def none(cls) -> Jitter:
        """Return exact readings."""
        return cls(0.0, 0.0, 0.0)


@dataclass
class Ripple:
    """This instant's jitter. All instruments share it, so slip stays true."""

    frequency: float = 0.0
    voltage: float = 0.0

    def draw(self, jitter: Jitter, random: Random) -> None:
        """Move on to the next instant."""
        self.frequency = random.uniform(-jitter.frequency, jitter.frequency)
        self.voltage = random.uniform(-jitter.pt_voltage, jitter.pt_voltage)


class Bus(Pinnable):
    """Something with a voltage, and the PT that instruments see it through."""

    def __init__(self, name: str, ripple: Ripple) -> None:
        self.name = name
        self._ripple = ripple
        self.reset()

    def reset(self) -> None:
        """Return to the initial state."""
        self.unpin()
        self.frequency = RATED_FREQUENCY
        self.voltage = RATED_VOLTAGE
        self.phase = 0.0
        self.pt_blown = False

    @property
    def live(self) -> bool:
        return self.voltage >= DEAD_VOLTAGE

    @property
    def pt_voltage(self) -> float:
        """The voltage as an instrument reads it."""
        if self.pt_blown or self.voltage < 1:
            return 0.0
        return self.voltage + (0 if "voltage" in self.pinned else self._ripple.voltage)

    @property
    def measured_frequency(self) -> float:
        """The frequency as a toothed wheel gives it, PT or no PT."""
        if self.frequency < 1 or "frequency" in self.pinned:
            return self.frequency
        return self.frequency + self._ripple.frequency

    @property
    def pt_frequency(self) -> float:
        """The frequency as an instrument that has only the PT reads it."""
        return self.measured_frequency if self.pt_voltage >= 5 else 0.0

    def phase_after(self, seconds: float) -> float:
        """Return the phase against a rated-frequency reference, some time after the last tick."""
        return (self.phase + 360 * (self.frequency - RATED_FREQUENCY) * seconds) % 360

    def follow(self, other: Bus) -> None:
        """Be electrically one with another bus."""
        self.frequency, self.voltage, self.phase = other.frequency, other.voltage, other.phase


class Grid(Bus):
    """The system side. Cut off from its supply, it is dead unless a bay feeds it."""

    def reset(self) -> None:
        super().reset()
        self._supplied = True

    @property
    def supplied(self) -> bool:
        return self._supplied

    @supplied.setter
    def supplied(self, value: bool) -> None:
        self._supplied = value
        self.frequency, self.voltage = (RATED_FREQUENCY, RATED_VOLTAGE) if value else (0.0, 0.0)


@dataclass
class Breaker:
    """A breaker. A stuck one ignores close pulses."""

    closing_time: float
    closed: bool = False
    stuck: bool = False


class Bay(Bus):
    """An incoming side, with the breaker that joins it to the system."""

    def __init__(self, name: str, ripple: Ripple, closing_time: float) -> None:
        self._closing_time = closing_time
        self.breaker = Breaker(closing_time)
        super().__init__(name, ripple)

    def reset(self) -> None:
        super().reset()
        self.breaker.closing_time = self._closing_time
        self.breaker.closed = self.breaker.stuck = False
        self.acceleration = 0.0

    def step(self, seconds: float, system: Bus | None) -> None:
        """Advance, tied to `system` or else running free."""
        raise NotImplementedError


class TieLine(Bay):
    """A line whose far end is in the same system, a power angle ahead, unless it has slip."""

    def __init__(self, ripple: Ripple, grid: Grid) -> None:
        self._grid = grid
        super().__init__("tie line", ripple, closing_time=0.1)

    def reset(self) -> None:
        super().reset()
        self.power_angle = self.phase = 20.0
        self.slip = 0.0
        self.voltage = self.far_voltage = 101.0

    def step(self, seconds: float, system: Bus | None) -> None:
        if system:
            self.follow(system)
            return
        self.voltage = self.far_voltage
        self.frequency = self.slip + (
            self._grid.frequency if self._grid.supplied else RATED_FREQUENCY
        )
        if self._grid.supplied and self.frequency == self._grid.frequency:
            self.phase = (self._grid.phase + self.power_angle) % 360
