"""Things that happen at the station. Each story yields the seconds until its next step."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import StrEnum, auto

from .models import Device, Dzzb5, Ptq2000c
from .plant import Plant, Unit
from .timing import Timers, now
from .wire import Wire

OUTAGE_TIME = 30.0
PT_LOSS_TIME = 30.0
CABLE_TIME = 15.0
LOST_REPLIES_TIME = 30.0
SLOW_SLIP = 0.02
ON_LOAD_TIME = 3.0
BREAKER_WEAR = 0.04
SLOWEST_BREAKER = 0.9
FIELD_FLASH_VOLTAGE = 93.0

type Story = Iterator[float]


class Scenario(StrEnum):
    """What can be set off."""

    START_UNIT = auto()
    START_UNIT_2 = auto()
    STOP_UNITS = auto()
    GRID_OUTAGE = auto()
    START_STANDBY = auto()
    STOP_STANDBY = auto()
    LOAD_REJECTION = auto()
    DEAD_BUS = auto()
    REQUIRE_APPROVAL = auto()
    BUS_TRIP = auto()
    SLOW_BREAKER = auto()
    PT_LOSS = auto()
    PULL_CABLE = auto()
    LOSE_REPLIES = auto()
    RESET = auto()


# These all take charge of unit 1, so each one ends any other that is under way.
RIVALS = {Scenario.START_UNIT, Scenario.STOP_UNITS, Scenario.LOAD_REJECTION, Scenario.DEAD_BUS}


class Operator:
    """The weather and the person on site."""

    def __init__(self, plant: Plant, wires: Sequence[Wire]) -> None:
        self._plant = plant
        self._wires = wires
        self._timers: defaultdict[Scenario, Timers] = defaultdict(Timers)

    def run(self, scenario: Scenario | str) -> None:
        """Begin a scenario, or begin it again."""
        scenario = Scenario(scenario)
        for rival in RIVALS if scenario in RIVALS else {scenario}:
            self._timers[rival].cancel()
        if story := getattr(self, f"_{scenario}")():
            self._advance(story, self._timers[scenario])

    def stop(self) -> None:
        """Abandon every scenario."""
        for timers in self._timers.values():
            timers.cancel()

    def _advance(self, story: Story, timers: Timers) -> None:
        if (wait := next(story, None)) is not None:
            timers.at(now() + wait, self._advance, story, timers)

    def _devices(self) -> list[Device]:
        return [device for wire in self._wires for device in wire.devices]

    def _dzzb5s(self, *units: Unit) -> list[Dzzb5]:
        return [one for one in self._devices() if isinstance(one, Dzzb5) and one.unit in units]

    def _idle_ptqs(self) -> None:
        for device in self._devices():
            if isinstance(device, Ptq2000c):
                device.go_idle()
                device.selected = 0

    def _run_up(self, unit: Unit) -> None:
        if not self._plant.grid.supplied:
            self._plant.grid.supplied = True
        unit.stand_still()
        unit.start()

    def _start_unit(self) -> Story:
        unit = self._plant.unit_1
        for synchronizer in self._dzzb5s(unit):
            synchronizer.powered = False
        self._run_up(unit)
        unit.voltage_setpoint = FIELD_FLASH_VOLTAGE
        while unit.speed_percent < 97 or unit.voltage < 90:
            yield 0.5
        for synchronizer in self._dzzb5s(unit):
            synchronizer.in_service = synchronizer.auto_frequency = synchronizer.auto_voltage = True
            synchronizer.power_cycle()

    def _start_unit_2(self) -> None:
        self._idle_ptqs()
        self._run_up(self._plant.unit_2)

    def _stop_units(self) -> None:
        self._idle_ptqs()
        for unit in self._plant.units:
            unit.stop()
        for synchronizer in self._dzzb5s(*self._plant.units):
            synchronizer.powered = False

    def _grid_outage(self) -> Story:
        for service in self._plant.services:
            service.normal.failed = True
        yield OUTAGE_TIME
        for service in self._plant.services:
            service.normal.failed = False

    def _start_standby(self) -> None:
        for service in self._plant.services:
            service.standby.started_by_hand = True

    def _stop_standby(self) -> None:
        for service in self._plant.services:
            service.standby.started_by_hand = False

    def _load_rejection(self) -> Story:
        unit, grid = self._plant.unit_1, self._plant.grid
        if not (unit.breaker.closed and grid.supplied):
            grid.supplied = True
            unit.run_at_no_load()
            unit.breaker.closed = True
            yield ON_LOAD_TIME
        unit.load = 1.0
        unit.breaker.closed = False

    def _dead_bus(self) -> None:
        self._idle_ptqs()
        for unit in self._plant.units:
            unit.run_at_no_load()
        self._plant.tie.breaker.closed = False
        self._plant.grid.supplied = False
        for synchronizer in self._dzzb5s(*self._plant.units):
            synchronizer.power_cycle()

    def _require_approval(self) -> None:
        self._idle_ptqs()
        grid, unit = self._plant.grid, self._plant.unit_2
        grid.supplied = True
        unit.run_at_no_load()
        # Just past a coincidence, so that the next is some 48 s away.
        unit.frequency = unit.frequency_setpoint = grid.frequency + SLOW_SLIP
        unit.phase = (grid.phase + 10) % 360
        for device in self._devices():
            if isinstance(device, Ptq2000c):
                device.settings.needs_approval, device.settings.trim_frequency = True, False

    def _bus_trip(self) -> None:
        for bay in self._plant.bays:
            bay.breaker.closed = False
        self._plant.grid.supplied = False

    def _slow_breaker(self) -> None:
        for bay in self._plant.bays:
            bay.breaker.closing_time = min(bay.breaker.closing_time + BREAKER_WEAR, SLOWEST_BREAKER)

    def _pt_loss(self) -> Story:
        for unit in self._plant.units:
            unit.pt_blown = True
        yield PT_LOSS_TIME
        for unit in self._plant.units:
            unit.pt_blown = False

    def _pull_cable(self) -> Story:
        for wire in self._wires:
            wire.faults.cable_pulled = True
        yield CABLE_TIME
        for wire in self._wires:
            wire.faults.cable_pulled = False

    def _lose_replies(self) -> Story:
        for wire in self._wires:
            wire.faults.replies_lost = True
        yield LOST_REPLIES_TIME
        for wire in self._wires:
            wire.faults.replies_lost = False

    def _reset(self) -> None:
        self.stop()
        self._plant.reset()
        for wire in self._wires:
            wire.faults.cable_pulled = wire.faults.replies_lost = False
        for device in self._devices():
            device.reset()
            device.tick(now())
