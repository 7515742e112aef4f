"""The whole plant, advanced on a coarse tick. Angles between ticks are exact."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from ..timing import Timers, now
from .bus import Bay, Grid, Jitter, Ripple, TieLine
from .service import StationService
from .unit import Unit

TICK = 0.1
LONGEST_STEP = 0.5  # after a stall of the loop, a longer step would upset the governor


@dataclass(frozen=True)
class Close:
    """A breaker's close as it really happened, at the instant of contact."""

    time: float
    bay: str
    slip: float
    incoming_voltage: float
    system_voltage: float
    angle: float
    breaker_time: float


class Plant:
    """A system bus, two units, a tie line and station service. It runs while a wire does."""

    def __init__(self, seed: int = 0, jitter: Jitter | None = None) -> None:
        self.seed = seed
        self.jitter = jitter or Jitter()
        self._random = Random(seed)
        self._ripple = Ripple()
        self.grid = Grid("system", self._ripple)
        self.unit_1 = Unit("unit 1", self._ripple, 0.11, frequency=49.3, voltage=98.0)
        self.unit_2 = Unit("unit 2", self._ripple, 0.30, frequency=50.3, voltage=101.0)
        self.units = (self.unit_1, self.unit_2)
        self.tie = TieLine(self._ripple, self.grid)
        self.bays: tuple[Bay, ...] = (*self.units, self.tie)
        self.services: list[StationService] = []
        self.service = self.add_service()
        self.closes: deque[Close] = deque(maxlen=1000)
        self._watchers: list[Callable[[float], None]] = []
        self._ticker = Timers()
        self._contacts = Timers()
        self._time = 0.0

    def add_service(self) -> StationService:
        """Add a switchboard, for a further transfer switch."""
        service = StationService(self.jitter, Random(f"{self.seed} service {len(self.services)}"))
        self.services.append(service)
        return service

    def reset(self) -> None:
        """Return to the initial state, keeping the records."""
        self._contacts.cancel()
        for bus in (self.grid, *self.bays):
            bus.reset()
        for service in self.services:
            service.reset()

    def watch(self, watcher: Callable[[float], None]) -> None:
        """Call back with the time after every tick. The first watcher starts the plant."""
        if not self._watchers:
            self._time = now()
            self._ticker.at(self._time + TICK, self._tick)
        self._watchers.append(watcher)

    def unwatch(self, watcher: Callable[[float], None]) -> None:
        """Undo `watch`. The plant stops with its last watcher."""
        self._watchers.remove(watcher)
        if not self._watchers:
            self._ticker.cancel()
            self._contacts.cancel()

    def angle(self, bay: Bay, time: float | None = None) -> float:
        """Return how far a bay leads the system, from -180 to 180 degrees."""
        if bay.breaker.closed:
            return 0.0
        seconds = (now() if time is None else time) - self._time
        return (bay.phase_after(seconds) - self.grid.phase_after(seconds) + 180) % 360 - 180

    def slip(self, bay: Bay) -> float:
        """Return incoming minus system frequency."""
        return bay.frequency - self.grid.frequency

    def pulse_close(self, bay: Bay, time: float) -> None:
        """Energise a breaker's closing coil."""
        closing_time = bay.breaker.closing_time
        self._contacts.at(time + closing_time, self._touch, bay, time + closing_time, closing_time)

    def _touch(self, bay: Bay, time: float, closing_time: float) -> None:
        if bay.breaker.closed or bay.breaker.stuck:
            return
        angle = self.angle(bay, time) if bay.live and self.grid.live else 0.0
        self.closes.append(
            Close(
                time, bay.name, self.slip(bay), bay.voltage, self.grid.voltage, angle, closing_time
            )
        )
        bay.breaker.closed = True

    def _tick(self) -> None:
        time = now()
        self._ticker.at(time + TICK, self._tick)
        elapsed, self._time = time - self._time, time
        for bus in (self.grid, *self.bays):
            bus.phase = bus.phase_after(elapsed)
        seconds = min(elapsed, LONGEST_STEP)
        self._step_bays(seconds)
        for service in self.services:
            service.step(seconds, time)
        self._ripple.draw(self.jitter, self._random)
        for watcher in self._watchers:
            watcher(time)

    def _step_bays(self, seconds: float) -> None:
        grid = self.grid
        feeder = None
        if not (grid.supplied and grid.live):
            feeder = next((bay for bay in self.bays if bay.breaker.closed and bay.live), None)
            if feeder:
                feeder.step(seconds, None)
                grid.follow(feeder)
            elif not grid.supplied:
                grid.frequency = grid.voltage = 0.0
        for bay in self.bays:
            if bay is not feeder:
                bay.step(seconds, grid if bay.breaker.closed and grid.live else None)
