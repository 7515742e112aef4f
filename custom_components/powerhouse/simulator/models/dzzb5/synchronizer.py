"""What a DZZB-5 does, whichever protocol it speaks."""

from typing import NamedTuple

from ...encoding import to_bcd
from ...plant import DEAD_VOLTAGE, Plant, Unit
from ...timing import now
from ..device import Device
from ..synchronizing import Trimmer, pulse_time


class Setting(NamedTuple):
    """An attribute that the host may write: its value is (count - offset) / scale."""

    name: str
    counts: range
    scale: float = 1
    offset: int = 0


LEAD_TIME = Setting("lead_time", range(5, 31), 100)
SLIP_LIMIT = Setting("slip_limit", range(1, 51), 100)
VOLTAGE_LIMIT = Setting("voltage_limit", range(1, 11))


class Display(NamedTuple):
    """The four readings on the front panel."""

    system_frequency: float
    incoming_frequency: float
    system_voltage: float
    incoming_voltage: float


class Dzzb5(Device):
    """Synchronizes one unit, once for each time it is switched on."""

    addresses = range(1, 256)

    sees_the_bus_come_live = True
    """After a no-voltage close its figures freeze when the lamp lights, and not at the pulse."""
    freezes = True
    """Its figures stand still after a close."""
    remembers_breaker_time = True
    lamp_delay = 0.0
    rated_voltage = 100.0
    """What it shows for a PT at its rated voltage."""
    limit_of_rated = False
    """The voltage limit is a share of the rated voltage, and not of the system side's."""
    shows_hum = False
    """A dead side shows the frequency of the other."""
    measuring_delay = 0.0
    """Seconds after power-on for which the system side's voltage reads zero."""
    voltages_swapped = False
    frequencies_swapped = False
    closes_at_second_command = False
    """The first no-voltage close only prepares, as the first press at the panel does."""

    def __init__(self, plant: Plant, address: int = 100, unit: Unit | None = None) -> None:
        self.unit = unit or plant.unit_1
        super().__init__(plant, address)

    def reset(self) -> None:
        super().reset()
        self.in_service = False
        self.auto_frequency = False
        self.auto_voltage = False
        self.lead_time = 0.11
        self.slip_limit = 0.2
        self.voltage_limit = 5.0
        self.system_correction = 0.0
        self.incoming_correction = 0.0
        self.breaker_time = 0.11

    def _restart(self) -> None:
        super()._restart()
        self.closed = False
        self.parameter_mode = False
        self._frozen: Display | None = None
        self._committed = False
        self._prepared = False
        self._trimmer = Trimmer()
        if not self.remembers_breaker_time:
            self.breaker_time = 0.0

    @property
    def display(self) -> Display:
        """The readings, with the voltages in percent of rated."""
        if self._frozen and self.freezes:
            return self._frozen
        grid, unit = self.plant.grid, self.unit
        return Display(
            grid.pt_frequency or self.shows_hum * unit.pt_frequency,
            unit.pt_frequency or self.shows_hum * grid.pt_frequency,
            grid.pt_voltage * (1 + self.system_correction / 100),
            unit.pt_voltage * (1 + self.incoming_correction / 100),
        )

    @property
    def fault(self) -> bool:
        display = self.display
        return not (
            all(47 <= hertz <= 53 for hertz in display[:2])
            and all(80 <= volts <= 120 for volts in display[2:])
            and (self._frozen or not self.unit.breaker.closed)
        )

    @property
    def no_voltage_ready(self) -> bool:
        display = self.display
        return (
            not (self._frozen or self.closed)
            and display.system_voltage < DEAD_VOLTAGE
            and not DEAD_VOLTAGE <= display.incoming_voltage <= 80
        )

    def tick(self, time: float) -> None:
        if self.closed or self._committed or self.fault:
            return
        display = self.display
        slip = self.plant.slip(self.unit)
        difference = display.incoming_voltage - display.system_voltage
        if not self.limit_of_rated:
            difference *= 100 / display.system_voltage
        self._trimmer.trim(
            self.unit,
            time,
            (slip, self.slip_limit) if self.auto_frequency else None,
            (difference, self.voltage_limit) if self.auto_voltage else None,
        )
        if abs(slip) > self.slip_limit or abs(difference) > self.voltage_limit:
            return
        if (when := pulse_time(self.plant, self.unit, time, self.lead_time)) is not None:
            self._committed = True
            self._timers.at(when, self._close_in_phase, when)

    def close_on_dead_bus(self, time: float) -> None:
        """Do a no-voltage close, as from the panel, if its conditions hold."""
        if self.no_voltage_ready and not self.parameter_mode:
            if self._prepared or not self.closes_at_second_command:
                self._pulse(time)
            self._prepared = True

    def _close_in_phase(self, time: float) -> None:
        if self.parameter_mode or self.fault:
            self._committed = False
        else:
            self._pulse(time)

    def _pulse(self, time: float) -> None:
        self._committed = True
        self._frozen = self.display
        if not self.in_service:
            self.closed = True
            return
        self.plant.pulse_close(self.unit, time)
        closing_time = self.unit.breaker.closing_time
        self._timers.at(time + closing_time + 0.001 + self.lamp_delay, self._finish, closing_time)

    def _finish(self, closing_time: float) -> None:
        # The lamp lights for the pulse, whether or not the breaker obeyed.
        self.closed = True
        if self.unit.breaker.closed:
            self.breaker_time = closing_time
            if self.sees_the_bus_come_live and self._frozen:
                self._frozen = self._with_live_bus(self._frozen)

    @staticmethod
    def _with_live_bus(display: Display) -> Display:
        if display.system_voltage >= DEAD_VOLTAGE:
            return display
        return display._replace(
            system_voltage=display.incoming_voltage, system_frequency=display.incoming_frequency
        )

    def _frequencies(self) -> bytes:
        sides = [round(100 * hertz) for hertz in self.display[:2]]
        return self._pair(sides[::-1] if self.frequencies_swapped else sides)

    def _voltages(self) -> bytes:
        sides = [round(self.rated_voltage / 10 * volts) for volts in self.display[2:]]
        if now() - self._powered_at < self.measuring_delay:
            sides[0] = 0
        return self._pair(sides[::-1] if self.voltages_swapped else sides)

    def _pair(self, sides: list[int]) -> bytes:
        return b"".join(to_bcd(side, 2) for side in sides)

    def _count(self, setting: Setting) -> int:
        value: float = getattr(self, setting.name)
        return round(value * setting.scale) + setting.offset

    def _store(self, setting: Setting, count: int) -> None:
        setattr(self, setting.name, (count - setting.offset) / setting.scale)
