"""What both synchronizers do: trim a unit toward the system, and time the close."""

from ..plant import TICK, Bay, Plant, Unit

TRIM_PERIOD = 2.0
LONGEST_PULSE = 1.5
STEADY_WITHIN = 0.02  # Hz/s


class Trimmer:
    """Gives a raise or lower pulse every so often, longer for a larger error."""

    def __init__(self) -> None:
        self._due = 0.0

    def trim(
        self,
        unit: Unit,
        time: float,
        slip: tuple[float, float] | None,
        voltage: tuple[float, float] | None,
    ) -> None:
        """Act on each (difference, limit) that is given."""
        if time < self._due:
            return
        self._due = time + TRIM_PERIOD
        if slip:
            difference, limit = slip
            # Aim a little fast: with no slip at all the phases would never meet.
            if not 0.4 * limit <= difference <= 0.9 * limit:
                unit.pulse_speed(_pulse(1.1 * (0.65 * limit - difference)))
        if voltage:
            difference, limit = voltage
            if abs(difference) > 0.5 * limit:
                unit.pulse_voltage(_pulse(-0.15 * difference))


def _pulse(seconds: float) -> float:
    return min(max(seconds, -LONGEST_PULSE), LONGEST_PULSE)


def pulse_time(plant: Plant, bay: Bay, time: float, lead_time: float) -> float | None:
    """Return when the angle will be the lead angle, if that is soon and the slip is steady."""
    rate = 360 * plant.slip(bay)
    if not rate or abs(bay.acceleration) > STEADY_WITHIN:
        return None
    wait = (-plant.angle(bay, time) / rate - lead_time) % (360 / abs(rate))
    return time + wait if wait < 2 * TICK else None
