"""What a speed monitor sees its unit do."""

from typing import Final

from ...devices.reading import Reading
from .book import NOTHING, Book, Data
from .rejection import Rejection
from .watcher import Watcher
from .witness import Change, Witness

# In per cent of rated speed: on at or above the second, off below the first.
RUNNING: Final = (1.0, 5.0)
RATED: Final = (90.0, 95.0)
LOWEST_OVERSPEED: Final = 105.0
"""A relay that is set lower marks rated speed."""
DEFAULT_OVERSPEED: Final = 115.0
"""For a monitor that has no relay set above that."""
OVERSPEED_RETURN: Final = (2.0, 4.0)
"""The monitor's own return band is kept within these."""
SUDDEN_STOP_FROM: Final = 20.0


def _hysteresis(percent: float, limits: tuple[float, float], held: bool | None) -> bool | None:
    off_below, on_from = limits
    return True if percent >= on_from else False if percent < off_below else bool(held)


class SpeedWatcher(Watcher):
    """Starts, stops, overspeed and relays."""

    traced = ("speed_percent", "speed", "frequency", "voltage", *(f"relay_{n}" for n in "12345678"))

    def __init__(self, book: Book) -> None:
        super().__init__(book)
        self._running: Witness[bool] = self._witness("running")
        self._rated: Witness[bool] = self._witness("rated")
        self._overspeed: Witness[bool] = self._witness("overspeed")
        self._pt_break: Witness[bool] = self._witness("pt_break")
        self._fault: Witness[bool] = self._witness("fault")
        self._relays: dict[str, Witness[bool]] = {
            key: self._witness(key) for key in self.traced if key.startswith("relay_")
        }
        self._rejection = Rejection(book)
        self._limits: tuple[float, float] | None = None
        self._percent = SUDDEN_STOP_FROM if self._running.value else 0.0

    def see(self, reading: Reading) -> None:
        fresh = reading.fresh
        if "speed_percent" in fresh:
            self._see_speed(reading)
        if "relay_1" in fresh:
            self._see_relays(reading)
        if "fault" in fresh:
            change = self._fault.offer(reading.flag("fault"), reading)
            self._alarm_while("monitor_fault", self._fault, change, reading)
        if "relay_1_threshold" in fresh or "relay_1_direction" in fresh:
            self._limits = self._overspeed_limits(reading)

    def lose_sight(self) -> None:
        super().lose_sight()
        self._rejection.end("lost_sight")

    def stop(self) -> None:
        self._rejection.end("lost_sight")
        super().stop()

    def _see_speed(self, reading: Reading) -> None:
        percent = reading.number("speed_percent")
        # With its PT broken, a turning unit can read as stopped.
        if percent is None or (
            percent < RUNNING[0]
            and self._percent >= SUDDEN_STOP_FROM
            and reading.flag("pt_break") is not False
        ):
            self._rejection.end("lost_sight")
            return
        self._percent = percent
        self._rejection.see(percent, reading)
        running, rated = self._running, self._rated
        if change := running.offer(_hysteresis(percent, RUNNING, running.value), reading):
            self._tell("started" if change.new else "stopped", change)
        change = rated.offer(_hysteresis(percent, RATED, rated.value), reading)
        if change and change.new:
            self._tell("rated_speed", change)
        if self._limits:
            self._see_overspeed(percent, self._limits, reading)
        self._time("run_hours", reading, running=running.watching and bool(running.value))

    def _see_overspeed(self, percent: float, limits: tuple[float, float], reading: Reading) -> None:
        overspeed = self._overspeed
        change = overspeed.offer(_hysteresis(percent, limits, overspeed.value), reading)
        if change and change.new:
            data: dict[str, object] = {"threshold": limits[1]}
            if change.observed:
                data["trace_key"] = key = self.tracer.trigger("overspeed", change.first)
                self._rejection.overspeed(key)
            self._tell("overspeed", change, data)
        self._alarm_while("overspeed", overspeed, change, reading)

    def _see_relays(self, reading: Reading) -> None:
        values = reading.values
        for key, relay in self._relays.items():
            if change := relay.offer(reading.flag(key), reading):
                data = {"relay": int(key[-1]), "threshold": values[f"{key}_threshold"]}
                self._tell("relay_on" if change.new else "relay_off", change, data)
        change = self._pt_break.offer(reading.flag("pt_break"), reading)
        if change and change.new:
            self._tell("pt_break", change)
        self._alarm_while("pt_break", self._pt_break, change, reading)

    def _overspeed_limits(self, reading: Reading) -> tuple[float, float] | None:
        """Return the lowest overspeed relay's drop-out and pick-up, once the settings are read."""
        band = reading.number("relay_return")
        if band is None or all(reading.values[f"{key}_direction"] is None for key in self._relays):
            return None
        thresholds = (
            reading.number(f"{key}_threshold") or 0
            for key in self._relays
            if reading.text(f"{key}_direction") == "rising"
        )
        lowest = min((t for t in thresholds if t >= LOWEST_OVERSPEED), default=DEFAULT_OVERSPEED)
        return lowest - min(max(band, OVERSPEED_RETURN[0]), OVERSPEED_RETURN[1]), lowest

    def _tell(self, event_type: str, change: Change[bool], data: Data = NOTHING) -> None:
        if change.is_news:
            first = change.first
            speeds = {key: first.values[key] for key in ("speed_percent", "speed")}
            self.book.event(
                f"unit.{event_type}", first, {**speeds, **data}, observed=change.observed
            )
