"""A DZZB-5's events and reports."""

import asyncio
from asyncio import sleep

import pytest

from custom_components.powerhouse.simulator import Jitter
from custom_components.powerhouse.simulator.models.synchronizing import pulse_time
from custom_components.powerhouse.simulator.timing import now
from custom_components.powerhouse.simulator.wire import Faults, replace
from tests.bench import watch_pulses
from tests.rig import DZZB5


def off(synchronizer):
    synchronizer.simulated.powered = False


@pytest.fixture(params=["vendor", "modbus"])
async def synchronizer(watch, request):
    return await watch(DZZB5, request.param)


def approach(synchronizer):
    """Bring the slip within its limit."""
    synchronizer.plant.unit_1.pin(frequency=50.15)


@pytest.mark.parametrize("breaker_time", [0.07, 0.11, 0.23])
async def test_a_report_against_the_truth(synchronizer, breaker_time):
    synchronizer.plant.unit_1.breaker.closing_time = breaker_time
    loop = asyncio.get_running_loop()
    synchronizer.simulated.in_service, began = True, loop.time()
    await sleep(10)
    approach(synchronizer)
    await sleep(45)

    assert synchronizer.heard() == ["started", "closed"]
    assert synchronizer.last("started")["cause"] == "local"
    [truth], [report] = synchronizer.plant.closes, await synchronizer.records("report")
    data = report.data
    assert data["duration"] == pytest.approx(truth.time - began, abs=1)
    assert data["slip"] == pytest.approx(truth.slip, abs=0.01)
    assert data["system_voltage"] == pytest.approx(truth.system_voltage, abs=0.1)
    assert data["incoming_voltage"] == pytest.approx(truth.incoming_voltage, abs=0.1)
    assert data["breaker_time"] == data["suggested_lead_time"] == round(1000 * truth.breaker_time)
    assert data["estimated_closing_error"] == pytest.approx(truth.angle, abs=0.3)
    assert (data["slip_limit"], data["voltage_limit"], data["lead_time"]) == (0.2, 5, 110)
    assert data["slip_ok"] is data["voltage_ok"] is True
    assert data["test_mode"] is data["no_voltage"] is False
    [trace] = await synchronizer.records("trace")
    assert trace.data["trace_key"] == data["trace_key"]
    assert synchronizer.total("closes") == 1


async def test_being_switched_on_for_each_start_is_normal_life(synchronizer):
    for _ in range(2):
        synchronizer.run("start_unit")
        await sleep(70)
        synchronizer.run("stop_units")
        await sleep(70)
    assert synchronizer.heard() == ["started", "closed"] * 2
    assert await synchronizer.unobserved() == await synchronizer.records("alarm") == []


async def test_off_and_on_too_quickly_to_be_missed(synchronizer):
    synchronizer.simulated.in_service = True
    approach(synchronizer)
    await sleep(30)
    synchronizer.run("dead_bus")
    await sleep(5)
    assert sorted(synchronizer.heard()[-2:]) == ["dead_bus", "fault"]
    synchronizer.simulated.close_on_dead_bus(asyncio.get_running_loop().time())
    await sleep(5)
    report = (await synchronizer.records("report"))[-1].data
    assert report["no_voltage"]
    assert report["duration"] is report["estimated_closing_error"] is None
    assert not await synchronizer.active_alarms()


async def test_a_close_in_test_mode_is_no_close(synchronizer):
    approach(synchronizer)
    await sleep(45)
    assert synchronizer.simulated.closed
    [report] = await synchronizer.records("report")
    assert report.data["test_mode"]
    assert report.data["breaker_time"] is report.data["suggested_lead_time"] is None
    assert await synchronizer.records("event") == await synchronizer.records("trace") == []
    assert synchronizer.total("closes") == 0


@pytest.mark.parametrize("same_time", [False, True])
async def test_a_close_is_no_test_though_it_leaves_service_after_the_pulse(synchronizer, same_time):
    simulated = synchronizer.simulated
    simulated.in_service = True
    simulated.unit.breaker.closing_time = 0.9
    simulated.breaker_time = 0.9 if same_time else 0.2
    await sleep(11)
    approach(synchronizer)
    await watch_pulses(synchronizer.plant).wait()
    simulated.in_service = False
    await sleep(20)
    assert simulated.unit.breaker.closed
    reports = [each.data["test_mode"] for each in await synchronizer.records("report")]
    assert (reports, synchronizer.total("closes")) == (([], 0) if same_time else ([False], 1))


async def test_a_close_in_a_gap_counts_though_it_left_service_in_the_gap(synchronizer):
    simulated = synchronizer.simulated
    simulated.in_service, simulated.breaker_time = True, 0.2
    await sleep(11)

    def close_and_leave_service():
        approach(synchronizer)
        asyncio.get_running_loop().call_later(20, setattr, simulated, "in_service", False)

    await synchronizer.blind(25, close_and_leave_service)
    assert synchronizer.plant.closes
    assert synchronizer.total("closes") == 1
    assert await synchronizer.records("report") == []


async def test_a_test_close_just_after_it_leaves_service_is_not_counted(synchronizer):
    simulated, plant = synchronizer.simulated, synchronizer.plant
    simulated.in_service, simulated.breaker_time = True, 0.2
    await sleep(11)
    approach(synchronizer)
    while pulse_time(plant, simulated.unit, now(), lead_time=1.5) is None:  # noqa: ASYNC110
        await sleep(0.05)
    simulated.in_service = False
    await sleep(2)
    assert simulated.closed
    await sleep(20)
    assert not plant.closes
    assert synchronizer.total("closes") == 0


async def test_taking_it_out_of_service_aborts(synchronizer):
    for in_service in (True, False):
        synchronizer.simulated.in_service = in_service
        await sleep(3)
    assert synchronizer.heard() == ["started", "aborted"]


async def test_a_fault_is_an_alarm_only_in_service_and_until_it_is_off(synchronizer):
    synchronizer.plant.unit_1.pt_blown = True
    await sleep(3)
    assert synchronizer.last("fault")["faults"] == ["no_pt"]
    assert not await synchronizer.active_alarms()
    synchronizer.simulated.in_service = True
    await sleep(3)
    await synchronizer.blind()
    assert [each.event for each in await synchronizer.records("alarm")] == [
        "synchronizer_fault.raised"
    ]
    off(synchronizer)
    await sleep(100)
    assert not await synchronizer.active_alarms()


async def test_a_restart_and_a_lost_link_during_an_attempt_are_nothing(synchronizer):
    synchronizer.simulated.in_service = True
    await sleep(3)
    await synchronizer.blind(60)
    await synchronizer.restart()
    approach(synchronizer)
    await sleep(20)
    await synchronizer.blind()
    await synchronizer.restart()
    assert synchronizer.heard() == ["started", "closed"]
    assert len(await synchronizer.records("event")) == 2
    [report] = await synchronizer.records("report")
    assert report.data["duration"] is None


async def test_a_close_that_we_could_not_see(synchronizer):
    synchronizer.simulated.in_service = True
    await sleep(3)
    await synchronizer.blind(20, lambda: approach(synchronizer))
    assert synchronizer.heard() == ["started"]
    assert await synchronizer.unobserved() == ["synchronization.closed"]
    assert await synchronizer.records("report") == []
    assert synchronizer.total("closes") == 1


async def test_a_start_while_we_were_stopped_is_unobserved(synchronizer):
    await synchronizer.stop()
    synchronizer.simulated.in_service = True
    await sleep(5)
    await synchronizer.start()
    assert synchronizer.live == []
    assert await synchronizer.unobserved() == ["synchronization.started"]


async def test_a_first_start_finds_it_closed(watch):
    def before(synchronizer):
        synchronizer.simulated.in_service = synchronizer.simulated.closed = True

    synchronizer = await watch(DZZB5, before=before)
    assert await synchronizer.records("event") == []


async def test_switched_off_before_the_breaker_time_is_read(watch):
    synchronizer = await watch(DZZB5)
    synchronizer.simulated.in_service = True
    approach(synchronizer)
    synchronizer.device.subscribe(lambda _: "closed" in synchronizer.heard() and off(synchronizer))
    await sleep(30)
    assert len(await synchronizer.records("report")) == 1


@pytest.mark.parametrize("seed", range(3))
async def test_flips_that_the_checksum_cannot_see_are_nothing(watch, seed):
    synchronizer = await watch(DZZB5, seed=seed, jitter=Jitter(), faults=Faults(bit_0_rate=0.15))
    synchronizer.simulated.in_service = True
    await sleep(120)
    assert synchronizer.heard() == ["started"]


@pytest.mark.parametrize("lost", [0, 2])
async def test_a_start_that_a_late_voltage_shows_gives_no_duration(watch, lost):
    def at_rest(each):
        each.plant.unit_1.pin(voltage=0)
        each.simulated.in_service = True

    synchronizer = await watch(DZZB5, "modbus", before=at_rest)
    await sleep(8)
    began = asyncio.get_running_loop().time()
    synchronizer.plant.unit_1.pin(frequency=51, voltage=100)
    if lost:
        synchronizer.faults.once(replace(b"\x55" * 9), request=b"\x64\x03\x00\x0b", times=lost)
    await sleep(12)
    approach(synchronizer)
    await sleep(45)
    [truth], [report] = synchronizer.plant.closes, await synchronizer.records("report")
    true = pytest.approx(truth.time - began, abs=3)
    assert report.data["duration"] == (None if lost else true)
