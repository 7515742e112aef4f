"""The NHR-3800's eight speed relays."""

from collections.abc import Mapping

from ...timing import Delay
from . import registers as reg


class Relays:
    """Speeds and delays are in the registers' hundredths."""

    def __init__(self) -> None:
        self.states = [False] * 8
        self._enabled = False
        self._delays = [Delay() for _ in self.states]
        self._stopped = Delay()

    def update(self, speed: float, time: float, settings: Mapping[int, int]) -> None:
        """Pick up and drop out for the present speed."""
        if self._stopped.elapsed(speed <= 0, time, settings[reg.RESET_DELAY] / 100):
            self.states = [False] * 8
            self._enabled = False
            return
        self._enabled = self._enabled or speed > settings[reg.ENABLE_ABOVE]
        for index, picked_up in enumerate(self.states):
            beyond = speed - settings[reg.THRESHOLDS + 2 * index]
            if settings[reg.DIRECTIONS + index] != reg.YES:
                beyond = -beyond
            due = self._delays[index].elapsed(
                beyond >= 0 and (index >= 4 or self._enabled),
                time,
                settings[reg.DELAYS + 2 * index] / 100,
            )
            if not picked_up:
                self.states[index] = due
            elif beyond < -settings[reg.RETURN_BAND]:
                self.states[index] = index >= 4 and settings[reg.LATCHES + index - 4] == reg.YES
