"""Every protocol under every fault, for half an hour."""

import asyncio
import itertools
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

from homeassistant.core import HomeAssistant

from custom_components.powerhouse.devices.reading import Reading, Values
from custom_components.powerhouse.simulator import ROSTER, Entry, Faults

from . import plants
from .home import add_line
from .load import resident_mb
from .plants import Plants, Stations

MINUTES = 30
LINES = (
    ROSTER,
    (
        Entry("dzzb5 modbus", "dzzb5", 100, "modbus", unit=1),
        Entry("ptq2000c ascii", "ptq2000c", 4, "ascii", unit=2),
    ),
    (Entry("ptq2000c direct", "ptq2000c", 4, "direct", unit=2),),
)
STEPS = ((231, 229, 233), (241, 239, 243), (211, 209, 213))
STEPPED = ("normal_voltage_a", "normal_voltage_b", "normal_voltage_c")
MOVING = frozenset({"clock", "phase_angle"})
"""These move by themselves, so there is nothing fixed to hold them against."""
ABOUT_THE_LINE = frozenset({"relay_settings_missing"})
"""These say that a poll of ours fails, so they rightly differ from the clean line's."""
STALE_AFTER = 15


async def _hold_still(stations: Stations, port: int) -> None:
    plant = stations[port].plant
    plant.grid.pin(frequency=50.03, voltage=100.4)
    plant.unit_1.pin(frequency=49.31, voltage=98.2)
    plant.unit_2.pin(frequency=50.42, voltage=101.7)
    plant.service.normal.pin(voltages=STEPS[0])
    plant.service.standby.pin(voltages=(221, 223, 225))


async def _spoil(stations: Stations, port: int) -> None:
    wire = stations[port].wire
    wire.faults = Faults.noisy()
    if any(device.is_master for device in wire.devices):
        # Pieces 16 ms apart would use up every slot, and leave nothing to check.
        wire.faults = replace(wire.faults, pieces=())


async def _break_link(stations: Stations, port: int, turn: int) -> None:
    station = stations[port]
    adapters = station.wire.adapters
    (adapters.go_half_open, adapters.drop_connections, partial(station.run, "pull_cable"))[
        turn % 3
    ]()


async def _commands(stations: Stations) -> int:
    return sum(d.command_count for station in stations.values() for d in station.devices.values())


async def faults(hass: HomeAssistant, sim: Plants) -> dict[str, Any]:
    """Every reading is held against what the clean line gave, and against voltage steps."""
    ports, devices = [], []
    for roster in LINES:
        ports.append(port := await sim.do(plants.build, roster))
        await sim.do(_hold_still, port)
        devices += (await add_line(hass, port, roster)).runtime_data.devices.values()
    await asyncio.sleep(15)
    steps = [(0.0, STEPS[0])]
    counts: Counter[str] = Counter()
    wrong: Counter[str] = Counter()

    def check(name: str, truth: Values, reading: Reading) -> None:
        counts[name] += 1
        recent = [steps[-1][1], *(steps[-2][1:] if reading.at - steps[-1][0] < STALE_AFTER else ())]
        for key, value in reading.values.items():
            right = (
                [each[STEPPED.index(key)] for each in recent] if key in STEPPED else [truth[key]]
            )
            if value is not None and value not in right and key not in MOVING | ABOUT_THE_LINE:
                wrong[f"{name} {key} {value}"] += 1

    for device in devices:
        device.subscribe(partial(check, device.name, device.reading.values))
    for port in ports:
        await sim.do(_spoil, port)
    memory = []
    for minute, volts in zip(range(MINUTES), itertools.cycle((*STEPS[1:], STEPS[0]))):
        steps.append((hass.loop.time(), volts))
        await sim.do(plants.set_voltages, ports[0], volts)
        await asyncio.sleep(30)
        for port in ports:
            await sim.do(_break_link, port, minute)
        await asyncio.sleep(30)
        memory.append(resident_mb())
    return {
        "minutes": MINUTES,
        "readings": dict(counts),
        "line_errors": sum(
            line.statistics.line.faults.total() for line in {each.driver.line for each in devices}
        ),
        "wrong_values": dict(wrong),
        "commands": await sim.do(_commands),
        "mb_every_5_minutes": memory[4::5],
    }
