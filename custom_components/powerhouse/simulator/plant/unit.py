"""A hydro unit with its governor and voltage regulator. Speed is given as hertz."""

import math

from .bus import RATED_FREQUENCY, Bay, Bus, Ripple

GOVERNOR_LAG = 1.5
GATE_LIMIT = 2.5  # Hz/s that the governor can add or take
BRAKING = 3.0  # Hz/s
SPEED_PER_PULSE = 0.5  # Hz of setpoint per second of pulse
FIELD_LAG = 0.8
FIELD_ON_ABOVE = 0.9 * RATED_FREQUENCY
VOLTAGE_PER_PULSE = 5.0  # V of setpoint per second of pulse
LOADING_TIME = 10.0
REJECTION_SURGE = 14.0  # Hz/s at full load, fading as the gates shut
GATE_CLOSING_LAG = 2.5


class Unit(Bay):
    """One turbine and generator."""

    def __init__(
        self, name: str, ripple: Ripple, closing_time: float, frequency: float, voltage: float
    ) -> None:
        self._no_load = (frequency, voltage)
        super().__init__(name, ripple, closing_time)

    def reset(self) -> None:
        super().reset()
        self.run_at_no_load()
        self.peak_speed = self.speed_percent

    @property
    def speed_percent(self) -> float:
        return 100 * self.frequency / RATED_FREQUENCY

    def run_at_no_load(self) -> None:
        """Be at once spinning and excited, with the breaker open."""
        self.start()
        self.unload()
        self.frequency, self.voltage = self._no_load
        self.excited = True

    def stand_still(self) -> None:
        """Be at once at rest."""
        self.stop()
        self.frequency = self.voltage = self.peak_speed = 0.0

    def start(self) -> None:
        """Open the gates. The field comes on near rated speed."""
        self.running = True
        self.frequency_setpoint, self.voltage_setpoint = self._no_load

    def stop(self) -> None:
        """Unload, open the breaker and run down."""
        self.unload()
        self.running = self.excited = False

    def unload(self) -> None:
        """Open the breaker at no load, so without overspeed."""
        self.load = self._surge = 0.0
        self.breaker.closed = False

    def pulse_speed(self, seconds: float) -> None:
        """Hold the governor's raise contact, or with a negative time its lower contact."""
        self.frequency_setpoint += SPEED_PER_PULSE * seconds

    def pulse_voltage(self, seconds: float) -> None:
        """Hold the regulator's raise contact, or with a negative time its lower contact."""
        self.voltage_setpoint += VOLTAGE_PER_PULSE * seconds

    def step(self, seconds: float, system: Bus | None) -> None:
        before = self.frequency
        if system:
            self.follow(system)
            self.load = min(1.0, self.load + seconds / LOADING_TIME)
        else:
            if self.load:
                self._surge, self.load = self.load * REJECTION_SURGE, 0.0
            self._govern(seconds)
            self._excite(seconds)
        self.acceleration = (self.frequency - before) / seconds
        self.peak_speed = max(self.peak_speed, self.speed_percent)

    def _govern(self, seconds: float) -> None:
        if not self.running:
            self.frequency = max(0.0, self.frequency - BRAKING * seconds)
            return
        pull = (self.frequency_setpoint - self.frequency) / GOVERNOR_LAG
        self.frequency += (self._surge + min(max(pull, -GATE_LIMIT), GATE_LIMIT)) * seconds
        self._surge *= math.exp(-seconds / GATE_CLOSING_LAG)

    def _excite(self, seconds: float) -> None:
        self.excited = self.running and self.frequency >= FIELD_ON_ABOVE
        target = self.voltage_setpoint if self.excited else 0.0
        self.voltage += (target - self.voltage) * (1 - math.exp(-seconds / FIELD_LAG))
