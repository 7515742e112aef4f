"""One of a transfer switch's two sources."""

from typing import Final

from ...devices.reading import Reading, all_of
from .witness import Change, Witness

DEAD_BELOW: Final = 100
"""Volts on the highest phase. Above it the load is poorly fed, but not dark."""
_SAME_FAULT: Final = 3.0
"""A problem flag this much before the voltages showed the loss is taken as its start."""


class Supply:
    """Whether a source is fit, and since when it has been dead."""

    def __init__(self, name: str, problem: Witness[bool], dead: Witness[bool]) -> None:
        self.name = name
        self.problem = problem
        self._dead = dead
        self._phases = tuple(f"{name}_voltage_{phase}" for phase in "abc")
        self._flagged_at: float | None = None
        self._died_at: float | None = None
        self._voltage_since_flag = False

    def see_state(self, reading: Reading) -> Change[bool] | None:
        """Take a reading of the flags."""
        if change := self.problem.offer(reading.flag(f"{self.name}_problem"), reading):
            self._flagged_at = change.first.at if change.new and change.sharp else None
            self._voltage_since_flag = False
        return change

    def see_voltages(self, reading: Reading) -> None:
        """Take a reading, if it has this source's voltages."""
        if self._phases[0] not in reading.fresh:
            return
        dead = self.is_dead(reading)
        self._voltage_since_flag = dead is False
        if change := self._dead.offer(dead, reading):
            self._died_at = change.first.at if change.new and change.sharp else None

    def lose_sight(self) -> None:
        """Forget the times, since the source may come and go unseen."""
        self._flagged_at = self._died_at = None

    @property
    def live(self) -> bool | None:
        """Whether it has a voltage, once that was read since the last loss of sight."""
        return not self._dead.value if self._dead.watching else None

    @property
    def seems_dead(self) -> bool:
        """Whether it is flagged, and no voltage has shown since. The voltages are read seldom."""
        return self.problem.watching and bool(self.problem.value) and not self._voltage_since_flag

    def is_dead(self, reading: Reading) -> bool | None:
        """Whether no phase has a voltage to speak of."""
        phases = self._phases[:1] if reading.values.get("single_phase") else self._phases
        volts = map(reading.number, phases)
        return all_of(*(None if each is None else each < DEAD_BELOW for each in volts))

    def dark_since(self, opening: Reading) -> float | None:
        """Return when a load that was cut from this source lost its voltage, if we saw that."""
        flagged, died = self._flagged_at, self._died_at
        if self.is_dead(opening) is False:
            return opening.at
        if died is None:
            # The switch was quicker than the second reading of the voltages.
            return flagged if flagged and opening.at - flagged <= _SAME_FAULT else None
        # The flags are read ten times as often as the voltages.
        return flagged if flagged and 0 <= died - flagged <= _SAME_FAULT else died
