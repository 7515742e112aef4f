"""What a speed monitor sees its unit do."""

from typing import Final

from ...devices.reading import Reading
from .book import NOTHING, Book, Data
from .jumps import AT_REST_BELOW, RELAYS, SUDDEN_STOP_FROM, TURNING_FROM, JumpFilter, rising_relays
from .rejection import Rejection
from .watcher import Watcher
from .witness import Change, Witness

# In per cent of rated speed: on at or above the second, off below the first.
RUNNING: Final = (AT_REST_BELOW, TURNING_FROM)
RATED: Final = (90.0, 95.0)
LOWEST_OVERSPEED: Final = 105.0
"""A relay that is set lower marks rated speed."""
DEFAULT_OVERSPEED: Final = 115.0
"""For a monitor that has no relay set above that."""
OVERSPEED_RETURN: Final = (2.0, 4.0)
"""The monitor's own return band is kept within these."""
_SETTINGS: Final = frozenset({"relay_1_threshold", "relay_1_direction"})
"""One key of each group that sets the overspeed limits."""
_FOUND: Final = "relays_found"
"""Relays that picked up unseen, until we have the settings and a speed to judge them by."""


def _speeds(reading: Reading) -> Data:
    return {key: reading.values[key] for key in ("speed_percent", "speed")}


def _hysteresis(percent: float, limits: tuple[float, float], held: bool | None) -> bool | None:
    off_below, on_from = limits
    return True if percent >= on_from else False if percent < off_below else bool(held)


def _overspeed_thresholds(reading: Reading) -> dict[str, float]:
    return {key: at for key, at in rising_relays(reading).items() if at >= LOWEST_OVERSPEED}


def _picked_up(reading: Reading) -> set[str]:
    """Name the overspeed relays that have picked up."""
    return {key for key in _overspeed_thresholds(reading) if reading.flag(key)}


def _has_settings(reading: Reading) -> bool:
    """Whether both groups were read, or do not come. Some of their values may be odd."""
    return bool(reading.flag("relay_settings_missing")) or all(
        f"relay_1_{name}" in reading.fresh
        or any(reading.values[f"{key}_{name}"] is not None for key in RELAYS)
        for name in ("threshold", "direction")
    )


def _overspeed_limits(reading: Reading) -> tuple[float, float]:
    """Return the lowest overspeed relay's drop-out and pick-up."""
    lowest = min(_overspeed_thresholds(reading).values(), default=DEFAULT_OVERSPEED)
    band = reading.number("relay_return") or 0
    return lowest - min(max(band, OVERSPEED_RETURN[0]), OVERSPEED_RETURN[1]), lowest


class SpeedWatcher(Watcher):
    """Starts, stops, overspeed and relays."""

    traced = ("speed_percent", "speed", "frequency", "voltage", *RELAYS)

    def __init__(self, book: Book) -> None:
        super().__init__(book)
        self._running: Witness[bool] = self._witness("running")
        self._rated: Witness[bool] = self._witness("rated")
        self._overspeed: Witness[bool] = self._witness("overspeed")
        self._pt_break: Witness[bool] = self._witness("pt_break")
        self._fault: Witness[bool] = self._witness("fault")
        self._relays: dict[str, Witness[bool]] = {key: self._witness(key) for key in RELAYS}
        self._rejection = Rejection(book)
        self._limits: tuple[float, float] | None = None
        turning = RATED[1] if self._rated.value else SUDDEN_STOP_FROM
        self._jumps = JumpFilter({None: None, False: 0, True: turning}[self._running.value])
        was_on = {key for key, relay in self._relays.items() if relay.value}
        self._latched = set() if self._overspeed.value else was_on
        """Overspeed relays that stayed picked up after the speed had fallen."""
        self._is_told = bool(self._overspeed.value)
        """An overspeed is on record that explains a relay which picked up unseen."""

    def see(self, reading: Reading) -> None:
        fresh = reading.fresh
        if "speed_percent" in fresh:
            self._see_speed(reading)
        if "relay_1" in fresh:
            self._see_relays(reading)
        if "fault" in fresh:
            change = self._fault.offer(reading.flag("fault"), reading)
            self._alarm_while("monitor_fault", self._fault, change, reading)
        if (fresh & _SETTINGS or not self._limits) and _has_settings(reading):
            self._limits = _overspeed_limits(reading)

    def lose_sight(self) -> None:
        super().lose_sight()
        self._is_told = bool(self._overspeed.value)
        self._jumps.lose_sight()
        self._rejection.end("lost_sight")

    def stop(self) -> None:
        self._rejection.end("lost_sight")
        super().stop()

    def _see_speed(self, reading: Reading) -> None:
        percent = reading.number("speed_percent")
        # With its PT broken, a turning unit can read as stopped.
        if percent is None or (
            self._jumps.is_sudden_stop(percent) and reading.flag("pt_break") is not False
        ):
            self._rejection.end("lost_sight")
            self._see_overspeed(None, reading)
            return
        running, rated = self._running, self._rated
        if passes := self._jumps.passes(percent, reading):
            self._rejection.see(percent, reading)
            if self._jumps.is_resumed:
                running.lose_sight()
                rated.lose_sight()
            self._see_motion(percent, reading)
        self._see_overspeed(percent if passes else None, reading)
        self._time(
            "run_hours", reading, running=passes and running.watching and bool(running.value)
        )

    def _see_motion(self, percent: float, reading: Reading) -> None:
        running, rated = self._running, self._rated
        if change := running.offer(_hysteresis(percent, RUNNING, running.value), reading):
            self._tell("started" if change.new else "stopped", change)
        change = rated.offer(_hysteresis(percent, RATED, rated.value), reading)
        if change and change.new:
            self._tell("rated_speed", change)

    def _is_overspeed(
        self, percent: float | None, limits: tuple[float, float], reading: Reading
    ) -> bool | None:
        """Go by the speed, or by the relays while there is no speed to believe."""
        picked_up = _picked_up(reading)
        if percent is not None:
            is_over = _hysteresis(percent, limits, self._overspeed.value)
            self._latched = set() if is_over else picked_up
            return is_over
        self._latched = {key for key in self._latched if reading.flag(key) is not False}
        if picked_up - self._latched:
            return True
        is_read = reading.flag("relay_1") is not None and _has_settings(reading)
        return False if is_read and self._jumps.believed < limits[0] else None

    def _see_overspeed(self, percent: float | None, reading: Reading) -> None:
        overspeed, limits = self._overspeed, self._limits
        if limits is None:
            return
        is_over = self._is_overspeed(percent, limits, reading)
        change = overspeed.offer(is_over, reading)
        if change and change.new:
            self._is_told = True
            data: dict[str, object] = {"threshold": limits[1]}
            if change.observed:
                data["trace_key"] = key = self.tracer.trigger("overspeed", change.first)
                self._rejection.overspeed(key)
            self._tell("overspeed", change, data)
        self._alarm_while("overspeed", overspeed, change, reading)
        if is_over is not None and is_over == overspeed.value and _has_settings(reading):
            self._judge_found_relays(limits[1], reading)

    def _judge_found_relays(self, threshold: float, reading: Reading) -> None:
        """Record an overspeed that is over, and that only a latched relay still shows."""
        found = self.memory.get(_FOUND)
        self.memory.set(_FOUND, None)
        if not found or self._is_told or _overspeed_thresholds(reading).keys().isdisjoint(found):
            return
        self._is_told = True
        data = {**_speeds(reading), "threshold": threshold}
        self.book.event("unit.overspeed", reading, data, observed=False)
        self.book.alarm("overspeed", reading, active=True, observed=False)
        self.book.alarm("overspeed", reading, active=False)

    def _see_relays(self, reading: Reading) -> None:
        values = reading.values
        for key, relay in self._relays.items():
            if change := relay.offer(reading.flag(key), reading):
                data = {"relay": int(key[-1]), "threshold": values[f"{key}_threshold"]}
                self._tell("relay_on" if change.new else "relay_off", change, data)
                if change.new and change.is_news and not (change.observed or self._is_told):
                    self.memory.set(_FOUND, [*(self.memory.get(_FOUND) or ()), key])
        change = self._pt_break.offer(reading.flag("pt_break"), reading)
        if change and change.new:
            self._tell("pt_break", change)
        self._alarm_while("pt_break", self._pt_break, change, reading)

    def _tell(self, event_type: str, change: Change[bool], data: Data = NOTHING) -> None:
        if change.is_news:
            first = change.first
            self.book.event(
                f"unit.{event_type}", first, {**_speeds(first), **data}, observed=change.observed
            )
