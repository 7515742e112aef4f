import asyncio

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.powerhouse.simulator import ROSTER, Entry, Faults, Scenario, SimulatedStation
from tests.clock import run

from .host import now, rtu


async def test_nothing_happens_until_someone_acts(line):
    host = await line()
    await asyncio.sleep(120)
    assert not host.plant.closes
    assert not host.plant.service.transfers
    assert not host.device.closed
    assert [unit.frequency for unit in host.plant.units] == pytest.approx([49.3, 50.3])


@pytest.mark.parametrize("before", list(Scenario))
async def test_start_unit_ends_in_a_good_close_whatever_came_before(line, before):
    host = await line()
    host.station.run(before)
    await asyncio.sleep(5)
    host.station.run(Scenario.START_UNIT)
    await asyncio.sleep(45)
    (close,) = host.plant.closes
    assert host.device.closed
    assert 0 < close.slip <= 0.2
    assert abs(close.incoming_voltage - close.system_voltage) <= 5
    assert close.angle == pytest.approx(360 * close.slip * (close.breaker_time - 0.11), abs=1)


async def test_unit_2_runs_up_through_its_relays_and_waits(line):
    host = await line()
    host.station.run(Scenario.STOP_UNITS)
    await asyncio.sleep(40)
    assert not host.device.powered
    host.station.run(Scenario.START_UNIT_2)
    seen = []
    for _ in range(600):
        relays = host.station.devices["unit_2_speed"].relays
        seen += [number for number, on in enumerate(relays, 1) if on and number not in seen]
        await asyncio.sleep(0.1)
    assert seen == [3, 4, 5]
    assert host.plant.unit_2.voltage == pytest.approx(101)
    assert not host.plant.closes


async def test_grid_outage(line):
    host = await line()
    started = now()
    host.station.run(Scenario.GRID_OUTAGE)
    await asyncio.sleep(50)
    away, back = host.plant.service.transfers
    assert (away.target, back.target) == ("standby", "normal")
    assert away.dark_time == pytest.approx(away.closed_at - started, abs=0.11)
    assert back.opened_at - started == pytest.approx(35, abs=0.3)
    assert back.dark_time == pytest.approx(1)
    assert not host.plant.service.standby.running


async def test_load_rejection_peaks_and_settles(line):
    host = await line()
    unit = host.plant.unit_1
    host.station.run(Scenario.LOAD_REJECTION)
    assert unit.breaker.closed
    await asyncio.sleep(40)
    assert 130 < unit.peak_speed < 140
    assert host.station.devices["unit_1_speed"].peaks[2] == round(100 * unit.peak_speed)
    assert unit.frequency == pytest.approx(49.3, abs=0.01)


async def test_dead_bus(line):
    host = await line()
    host.station.run(Scenario.DEAD_BUS)
    await asyncio.sleep(10)
    assert host.device.display == (0, 49.3, 0, 98)
    assert host.device.no_voltage_ready


async def test_each_slow_breaker_adds_to_the_time_that_the_dzzb5_measures(line):
    host = await line()
    for scenario in (Scenario.SLOW_BREAKER, Scenario.SLOW_BREAKER, Scenario.START_UNIT):
        host.station.run(scenario)
    await asyncio.sleep(45)
    assert host.device.breaker_time == pytest.approx(0.19)


async def test_pt_loss(line):
    host = await line()
    host.station.run(Scenario.PT_LOSS)
    await asyncio.sleep(1)
    assert await host.ask(rtu("02 01 00 08 00 01"), wait=30) == rtu("02 01 01 01")
    assert await host.ask(rtu("02 01 00 08 00 01")) == rtu("02 01 01 00")


async def test_pull_cable(line):
    host = await line()
    host.station.run(Scenario.PULL_CABLE)
    assert await host.ask(rtu("01 05 00 01 FF 00"), wait=15.1) == ""
    assert await host.ask(rtu("01 01 00 00 00 08")) == rtu("01 01 01 79")


async def test_reset_undoes_scenarios_and_pins(line):
    host = await line()
    host.plant.grid.pin(voltage=10)
    for scenario in Scenario:
        host.station.run(scenario)
        await asyncio.sleep(2)
    await asyncio.sleep(60)
    assert host.device.display == (50, 49.3, 100, 98)
    assert host.plant.service.position == "normal"


async def test_stop_leaves_nothing(line):
    loop = asyncio.get_running_loop()
    tasks, files = asyncio.all_tasks(), len(loop._selector.get_map())
    host = await line(*ROSTER, Entry("master", "ptq2000c", 9, "direct"), faults=Faults.noisy())
    for scenario in (Scenario.START_UNIT, Scenario.GRID_OUTAGE):
        host.station.run(scenario)
    await asyncio.sleep(8.2)
    await host.station.stop()
    await asyncio.sleep(0.001)
    assert asyncio.all_tasks() == tasks
    assert len(loop._selector.get_map()) == files
    assert all(timer.cancelled() for timer in loop._scheduled)


PROTOCOLS = [
    ("dzzb5", "vendor"),
    ("dzzb5", "modbus"),
    ("ptq2000c", "rtu"),
    ("ptq2000c", "ascii"),
    ("nhr3800", None),
    ("y702", None),
]


@pytest.mark.usefixtures("socket_enabled")
@settings(deadline=None, derandomize=True, max_examples=60)
@given(
    st.sampled_from(PROTOCOLS),
    st.lists(st.tuples(st.sampled_from([1, 2, 3, 4, 5, 6, 7, 16, 22]), st.binary(max_size=9))),
)
def test_no_sound_frame_upsets_a_device_and_a_seed_repeats_its_run(protocol, requests):
    async def session():
        errors = []
        asyncio.get_running_loop().set_exception_handler(lambda _, error: errors.append(error))
        roster = [Entry("one", protocol[0], 5, protocol[1])]
        async with SimulatedStation(7, roster=roster, faults=Faults.noisy()) as station:
            for function, data in requests:
                station.wire.send(station.devices["one"].frame(5, bytes([function]) + data))
                await asyncio.sleep(0.3)
        assert not errors
        return station.wire.log

    assert run(session()) == run(session())
