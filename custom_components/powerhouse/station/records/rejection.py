"""The peak and the settling of a unit's speed after it lost its load."""

from collections import deque
from itertools import takewhile
from typing import Final

from ...devices.reading import Reading
from ..clock import Moment
from .book import Book

BAND: Final = 2.0
"""Per cent of rated speed, either way: at first around rated, at last around the final speed."""
ON_LINE_FOR: Final = 2.5
SURGE_ABOVE: Final = 105.0
STEADY_FOR: Final = 10.0
STEADY_WITHIN: Final = 1.0
SHUT_DOWN_BELOW: Final = 80.0
LONGEST: Final = 300.0
MOST_SAMPLES: Final = 3000
_PEAKS: Final = ("speed_percent", "speed")


class Rejection:
    """Follows each excursion above rated speed, and reports those that are a surge."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._rated: tuple[Reading, Reading] | None = None
        """The first and the last reading of the latest stay at rated speed."""
        self._samples: deque[tuple[float, float]] = deque(maxlen=MOST_SAMPLES)
        self._peaks = dict.fromkeys(_PEAKS, 0.0)
        self._is_surge = False
        self._trace_key: str | None = None

    def overspeed(self, trace_key: str) -> None:
        """Report this excursion, however short the stay at rated speed before it."""
        if self._samples:
            self._is_surge, self._trace_key = True, trace_key

    def see(self, percent: float, reading: Reading) -> None:
        """Take a reading of the speed."""
        if not self._is_surge and percent <= 100 + BAND:
            stayed = self._rated and not self._samples
            since = self._rated[0] if self._rated and stayed else reading
            self._rated = (since, reading) if percent >= 100 - BAND else None
            self._samples.clear()
        elif self._rated:
            self._follow(percent, reading, *self._rated)

    def end(self, outcome: str) -> None:
        """Write the report, if there is one to write."""
        if self._is_surge and self._rated:
            began = self._rated[1]
            final = self._samples[-1][1]
            data = {
                "peak_speed_percent": self._peaks["speed_percent"],
                "peak_speed": self._peaks["speed"],
                "settle_time": self._settle_time(began.at) if outcome == "settled" else None,
                "final_speed_percent": final if outcome == "settled" else None,
                "outcome": outcome,
                "trace_key": self._trace_key,
            }
            self._book.write("report", "load_rejection", Moment.of(began), data)
        self._rated, self._is_surge, self._trace_key = None, False, None
        self._samples.clear()

    def _follow(self, percent: float, reading: Reading, since: Reading, began: Reading) -> None:
        samples = self._samples
        if not samples:
            self._peaks = dict.fromkeys(_PEAKS, 0.0)
        elif min(percent, samples[-1][1]) > SURGE_ABOVE and began.at - since.at >= ON_LINE_FOR:
            self._is_surge = True
        samples.append((reading.at, percent))
        for key in _PEAKS:
            # The monitor catches the peak between our readings, if it beats all earlier ones.
            held = reading.number(f"peak_{key}") or 0
            caught = held if held > (began.number(f"peak_{key}") or 0) else 0
            self._peaks[key] = max(self._peaks[key], reading.number(key) or 0, caught)
        if len(samples) > 1 and max(percent, samples[-2][1]) < SHUT_DOWN_BELOW:
            self.end("shut_down")
        elif percent <= SURGE_ABOVE + BAND and self._is_steady(reading.at):
            self.end("settled")
        elif reading.at - began.at > LONGEST:
            self.end("not_settled")

    def _is_steady(self, now: float) -> bool:
        if now - self._samples[0][0] < STEADY_FOR:
            return False
        recent = takewhile(lambda sample: now - sample[0] <= STEADY_FOR, reversed(self._samples))
        speeds = [speed for _, speed in recent]
        return max(speeds) - min(speeds) <= STEADY_WITHIN

    def _settle_time(self, began_at: float) -> float:
        final = self._samples[-1][1]
        settled = takewhile(lambda sample: abs(sample[1] - final) <= BAND, reversed(self._samples))
        return round(min(at for at, _ in settled) - began_at, 1)
