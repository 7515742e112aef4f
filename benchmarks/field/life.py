"""A plant that leads a random life, and notes what it really does."""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random

from custom_components.powerhouse.simulator import SimulatedStation
from custom_components.powerhouse.simulator.models.ptq2000c import Order, Status
from custom_components.powerhouse.simulator.plant import Unit

from .evidence import Change, Evidence, true_time

SWITCH = "transfer_switch"
LONGEST_ATTEMPT = 60


@dataclass
class _Signal:
    """A state of the plant, and the records that its rise and its fall call for."""

    device: str
    name: str
    read: Callable[[], bool | None]
    """None keeps the state as it is."""
    rise: str
    fall: str | None = None
    durations: Callable[[], dict[str, float]] = dict


def _band(unit: Unit, off_below: float, on_from: float) -> Callable[[], bool | None]:
    return lambda: (
        None if off_below <= unit.speed_percent < on_from else unit.speed_percent >= on_from
    )


class Life:
    """Grid failures, and two units that start, close, lose their load and stop."""

    def __init__(self, station: SimulatedStation, seed: int, evidence: Evidence) -> None:
        self._plant, self._devices = station.plant, station.devices
        self._seed, self._evidence = seed, evidence
        self._attempt_began = dict.fromkeys((1, 2), 0.0)
        self._signals = [*self._switch_signals(), *self._unit_signals(1), *self._unit_signals(2)]
        for unit in self._plant.units:
            unit.stand_still()
        self._states = {(each.device, each.name): bool(each.read()) for each in self._signals}
        evidence.changes = {key: [] for key in self._states}
        self._plant.watch(self._note)

    async def run(self) -> None:
        """Live until cancelled."""
        await asyncio.gather(self._grid(), self._unit(1), self._unit(2))

    def _switch_signals(self) -> Iterator[_Signal]:
        switch, service = self._devices[SWITCH], self._plant.service
        for name, read, rise, fall in (
            (
                "outage",
                lambda: not switch.normal_ok,
                "supply.normal_lost",
                "supply.normal_restored",
            ),
            ("alarm", lambda: not switch.normal_ok, "normal_lost.raised", "normal_lost.cleared"),
            ("set", lambda: switch.standby_ok, "supply.standby_restored", "supply.standby_lost"),
        ):
            yield _Signal(SWITCH, name, read, rise, fall)
        yield _Signal(
            SWITCH,
            "on_standby",
            lambda: {"standby": True, "normal": False}.get(service.position),
            "transfer.to_standby",
            "transfer.to_normal",
            lambda: {"dark_time": service.transfers[-1].dark_time},
        )

    def _unit_signals(self, number: int) -> Iterator[_Signal]:
        unit, monitor = self._plant.units[number - 1], f"unit_{number}_speed"
        yield _Signal(monitor, "turning", _band(unit, 1, 5), "unit.started", "unit.stopped")
        yield _Signal(monitor, "rated", _band(unit, 90, 95), "unit.rated_speed")
        overspeed = _band(unit, 113, 115)
        yield _Signal(monitor, "overspeed", overspeed, "unit.overspeed")
        yield _Signal(monitor, "alarm", overspeed, "overspeed.raised", "overspeed.cleared")
        device = self._devices[name := f"unit_{number}_synchronizer"]
        yield _Signal(
            name,
            "closed",
            (lambda: device.closed) if number == 1 else lambda: device.result is Status.CLOSED,
            "synchronization.closed",
            durations=lambda: {"duration": true_time() - self._attempt_began[number]},
        )

    def _note(self, monotonic: float) -> None:
        for signal in self._signals:
            key, state = (signal.device, signal.name), signal.read()
            if state is not None and state != self._states[key]:
                self._states[key] = state
                event = signal.rise if state else signal.fall
                change = Change(true_time(monotonic), event, signal.durations())
                self._evidence.changes[key].append(change)

    async def _grid(self) -> None:
        random, normal = Random(f"{self._seed} grid"), self._plant.service.normal
        while True:
            await asyncio.sleep(random.uniform(8, 25))
            normal.failed = True
            # One failure in five ends before the load is moved.
            await asyncio.sleep(4 if random.random() < 0.2 else random.uniform(12, 30))
            normal.failed = False

    async def _unit(self, number: int) -> None:
        random, unit = Random(f"{self._seed} unit {number}"), self._plant.units[number - 1]
        while True:
            await asyncio.sleep(random.uniform(5, 20))
            unit.start()
            await _until(lambda: unit.speed_percent >= 97 and unit.voltage >= 90)
            self._synchronize(number)
            await _until(lambda: unit.breaker.closed)
            await asyncio.sleep(random.uniform(11, 20))
            if random.random() < 0.7:
                unit.breaker.closed = False
                await asyncio.sleep(random.uniform(12, 20))
            unit.stop()
            await _until(lambda: unit.speed_percent < 80)
            self._end_attempt(number)
            await _until(lambda: not unit.speed_percent)

    def _synchronize(self, number: int) -> None:
        device = self._devices[f"unit_{number}_synchronizer"]
        self._attempt_began[number] = true_time()
        if number == 1:
            device.in_service = device.auto_frequency = device.auto_voltage = True
        else:
            device.press(Order.START, 0)

    def _end_attempt(self, number: int) -> None:
        device = self._devices[f"unit_{number}_synchronizer"]
        if number == 1:
            device.in_service = device.auto_frequency = device.auto_voltage = False
            device.power_cycle()
        elif device.running:
            device.press(Order.ABORT)


async def _until(condition: Callable[[], bool]) -> None:
    for _ in range(LONGEST_ATTEMPT * 10):
        if condition():
            return
        await asyncio.sleep(0.1)
