"""What the scheduling achieves on the wire's own time. The benchmarks measure the real thing."""

import asyncio
from itertools import pairwise
from statistics import median

import pytest

from custom_components.powerhouse.simulator import ROSTER, Entry
from tests.bench import POLLED, PROTOCOLS, bench

pytestmark = pytest.mark.usefixtures("warped")

LINE = [Entry("switch", "y702", 1, options={"automatic": False}), Entry("speed", "nhr3800", 2)]


def read_times(line, name, key, since):
    return [each.at for each in line.readings[name] if key in each.fresh and each.at > since]


async def test_a_breaker_shows_at_once_and_measurements_come_twice_a_second(warped):
    async with bench(LINE) as line:
        began, waits = warped.time(), []
        for step in range(100):
            line.plant.service.normal_closed = closed = step % 2 == 1
            waits.append(await line.until("switch", "normal_closed", closed))
            await asyncio.sleep(0.1 + step * 0.004)
        assert median(waits) < 0.075
        for name, key in (("switch", "standby_voltage_a"), ("speed", "speed")):
            assert len(read_times(line, name, key, began)) >= 2 * (warped.time() - began)
        assert (line.wire.collisions, line.wire.crowded) == (0, 0)


async def test_the_settings_hold_up_no_measurement_of_a_whole_station(warped):
    async with bench(ROSTER, settle=10) as line:
        began = warped.time()
        await asyncio.sleep(35)
        for name, key in (
            ("transfer_switch", "normal_voltage_a"),
            ("unit_1_synchronizer", "system_voltage"),
            ("unit_2_synchronizer", "system_voltage"),
            ("unit_2_speed", "speed"),
        ):
            assert max(b - a for a, b in pairwise(read_times(line, name, key, began))) < 1.3


@pytest.mark.parametrize("protocol", ["vendor", "modbus", "rtu", "ascii"])
@pytest.mark.parametrize("wait", [0, 0.5, 1, 1.5])
async def test_a_synchronizer_shows_within_three_seconds_of_being_switched_on(protocol, wait):
    model, options = POLLED[protocol].model, POLLED[protocol].options
    there = Entry("it", model, 9, protocol, options={**options, "powered": False})
    asked = Entry("it", model, 9, "auto" if model == "dzzb5" else protocol)
    async with bench([*LINE, there], configured=[*LINE, asked], settle=4 + wait) as line:
        line.devices["it"].powered = True
        assert await line.until("it", "system_voltage", 100) < 3


@pytest.mark.parametrize("protocol", ["vendor", "modbus", "rtu", "ascii"])
@pytest.mark.parametrize("wait", [0, 1, 2.5, 3, 4.5, 7])
async def test_so_does_one_that_was_only_just_switched_off(protocol, wait):
    model, options = POLLED[protocol].model, POLLED[protocol].options
    there = Entry("it", model, 9, protocol, options=options)
    asked = Entry("it", model, 9, "auto" if model == "dzzb5" else protocol)
    async with bench([*LINE, there], configured=[*LINE, asked], settle=6 + wait / 7) as line:
        line.devices["it"].powered = False
        await line.until_true(lambda: not line.drivers["it"].reading.connected)
        await asyncio.sleep(wait)
        line.devices["it"].powered = True
        # Protocol II must rest after a lost reply. docs/performance.md gives its limit.
        limit = 3.5 if protocol == "modbus" else 3
        assert await line.until("it", "system_voltage", 100) < limit


async def test_a_direct_line_answers_every_query():
    async with bench([PROTOCOLS["direct"]], settle=30) as line:
        slots = line.devices["it"].statistics
        assert slots.answered > 0.99 * slots.queries
        assert (slots.late, slots.early) == (0, 0)
