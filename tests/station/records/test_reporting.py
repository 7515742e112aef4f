"""A PTQ2000C's events and reports."""

from asyncio import sleep
from math import inf

import pytest

from custom_components.powerhouse.bus.line import Permit
from custom_components.powerhouse.devices.ptq2000c import messages as ptq
from custom_components.powerhouse.simulator.models.ptq2000c.state import Order, Status
from tests.rig import PTQ


@pytest.fixture(params=["rtu", "direct"])
async def synchronizer(watch, request):
    return await watch(PTQ, request.param)


async def test_a_close_from_the_panel_against_the_truth(synchronizer):
    synchronizer.plant.unit_2.pin(frequency=50.1)
    await sleep(1)
    synchronizer.simulated.press(Order.START, 0)
    await sleep(45)

    assert synchronizer.heard() == ["started", "closed"]
    assert synchronizer.last("started")["cause"] == "local"
    [truth], [report] = synchronizer.plant.closes, await synchronizer.records("report")
    data = report.data
    assert data["slip"] == pytest.approx(truth.slip, abs=0.01)
    assert data["incoming_voltage"] == pytest.approx(truth.incoming_voltage, abs=0.1)
    assert abs(data["lead_angle"]) == pytest.approx(360 * 0.1 * 0.3, abs=0.2)
    assert 0 < abs(data["phase_angle"]) <= 360 * truth.slip * (data["reading_age"] + 0.3)
    assert (data["channel"], data["slip_limit"], data["angle_limit"]) == (1, 0.2, 3.6)
    assert data["estimated_closing_error"] is None
    assert synchronizer.total("closes") == len(await synchronizer.records("trace")) == 1


async def test_two_channels_in_a_row(synchronizer):
    for channel in (0, 1):
        synchronizer.simulated.press(Order.START, channel)
        await sleep(45)
    assert [(each.type, each.data["channel"]) for each in synchronizer.live] == [
        *(("started", 1), ("closed", 1), ("started", 2), ("closed", 2))
    ]


async def test_repeated_reports_count_once(synchronizer):
    for order in (Order.START, Order.START, Order.ABORT, Order.ABORT, Order.START):
        synchronizer.simulated.press(order, 0)
        await sleep(0.5)
    await sleep(45)
    synchronizer.simulated.report(Status.CLOSED, 0)
    await sleep(2)
    assert synchronizer.heard() == ["started", "aborted", "started", "closed"]


async def test_a_close_whose_reports_are_lost_shows_in_the_run_state(synchronizer):
    synchronizer.simulated.report = lambda *_: None
    for _ in range(2):
        synchronizer.plant.unit_2.run_at_no_load()
        synchronizer.simulated.press(Order.START, 0)
        await sleep(45)
    assert synchronizer.heard() == ["closed", "closed"]
    assert (await synchronizer.records("report"))[0].data["duration"] is None


async def test_a_failed_close_is_an_alarm_until_the_next_start(synchronizer):
    synchronizer.plant.unit_2.breaker.stuck = True
    synchronizer.simulated.press(Order.START, 0)
    await sleep(45)
    await synchronizer.restart()
    assert synchronizer.heard() == ["started", "failed"]
    assert await synchronizer.active_alarms() == {"close_failed"}
    assert synchronizer.total("closes") == 0
    synchronizer.simulated.press(Order.START, 0)
    await sleep(1)
    assert not await synchronizer.active_alarms()


async def test_waiting_for_approval_is_told_once(synchronizer):
    synchronizer.simulated.settings.needs_approval = True
    await sleep(31)
    synchronizer.simulated.press(Order.START, 0)
    for frequency in (50.1, 50.4, 50.1):
        synchronizer.plant.unit_2.pin(frequency=frequency)
        await sleep(3)
    await synchronizer.restart()
    assert synchronizer.heard() == ["started", "waiting_for_approval"]


async def test_a_no_voltage_close_straight_after_another_close(synchronizer):
    synchronizer.simulated.press(Order.START, 0)
    await sleep(45)
    synchronizer.plant.unit_2.run_at_no_load()
    synchronizer.plant.grid.supplied = False
    await sleep(3)
    assert not await synchronizer.active_alarms()
    synchronizer.simulated.press(Order.APPROVE)
    await sleep(3)
    assert [each for each in synchronizer.heard() if each != "fault"] == [
        *("started", "closed", "dead_bus", "closed")
    ]


async def test_a_fault_during_an_attempt_is_an_alarm(synchronizer):
    synchronizer.simulated.press(Order.START, 0)
    synchronizer.run("pt_loss")
    await sleep(3)
    assert "incoming_no_pt" in synchronizer.last("fault")["faults"]
    assert await synchronizer.active_alarms() == {"synchronizer_fault"}


async def test_a_close_that_we_could_not_see_is_recorded_once(synchronizer):
    await synchronizer.blind(45, lambda: synchronizer.simulated.press(Order.START, 0))
    await synchronizer.restart()
    assert synchronizer.live == []
    assert (await synchronizer.unobserved()).count("synchronization.closed") == 1
    assert synchronizer.total("closes") == 1
    assert await synchronizer.records("report") == []


async def test_a_first_start_finds_it_closed(watch):
    synchronizer = await watch(
        PTQ, before=lambda each: setattr(each.simulated, "result", Status.CLOSED)
    )
    synchronizer.simulated.report(Status.CLOSED, 0)
    await sleep(2)
    assert await synchronizer.records("event") == []


@pytest.mark.parametrize(("protocol", "filler"), [("rtu", 0x00), ("direct", 0xFF)])
async def test_filler_after_a_restart_makes_no_record(watch, protocol, filler):
    watched = await watch(PTQ, protocol)
    device = watched.simulated
    device.filler_time, device.filler = 3, filler
    device.power_cycle()
    await sleep(5)

    assert watched.device.reading.values["system_voltage"] == 100
    assert await watched.records("event") == await watched.records("report") == []
    assert watched.total("closes") == 0


async def test_the_selectors_results_are_journalled_with_their_channels(watch):
    watched = await watch(PTQ, "direct")
    device = watched.simulated
    device.failing_channels, device.selector_can_start = (1,), False
    device.self_test()
    await sleep(1)
    permit = Permit(send_by=inf, holds=lambda: True, sent=lambda _at: None)
    await watched.device.driver.transmit(ptq.Order.START, 2, permit)
    await sleep(1)

    assert [(each.event, each.data["channel"]) for each in await watched.records("event")] == [
        ("synchronization.self_test_passed", 1),
        ("synchronization.self_test_failed", 2),
        ("synchronization.cannot_start", 2),
    ]
