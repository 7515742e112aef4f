"""A speed monitor's events, alarms and load rejection reports."""

import asyncio
import struct
from asyncio import sleep

import pytest

from custom_components.powerhouse.simulator import Jitter
from custom_components.powerhouse.simulator.encoding import with_crc
from custom_components.powerhouse.simulator.models.nhr3800.registers import (
    DIRECTIONS,
    LATCHES,
    THRESHOLDS,
    YES,
)
from custom_components.powerhouse.simulator.wire import replace
from tests.rig import SPEED

LIVE_VALUES = b"\x02\x04\x01\x00"


@pytest.fixture
async def monitor(watch):
    return await watch(SPEED, jitter=Jitter())


def speeds(monitor):
    return [name for name in monitor.heard() if not name.startswith("relay")]


async def hold(monitor, *percents, seconds=1.5):
    for percent in percents:
        monitor.plant.unit_1.pin(frequency=percent / 2)
        await sleep(seconds)


async def test_a_stop_and_a_start(monitor):
    monitor.run("stop_units")
    await sleep(60)
    assert speeds(monitor) == ["stopped"]
    assert monitor.total("run_hours") == pytest.approx(4 + 49.3 / 3, abs=1.5)
    monitor.live.clear()
    monitor.run("start_unit")
    await sleep(30)
    assert speeds(monitor) == ["started", "rated_speed"]
    picked_up = [each.data for each in monitor.live if each.type == "relay_on"]
    assert [(each["relay"], each["threshold"]) for each in picked_up] == [(3, 80), (4, 90), (5, 95)]
    assert await monitor.records("report") == []


async def test_hovering_at_a_threshold_is_one_event(monitor):
    await hold(monitor, 89, 95.1, 94, 95.1, 91, 96, 115.1, 114, 115.1, 113.5, 116)
    assert speeds(monitor) == ["rated_speed", "overspeed"]
    monitor.live.clear()
    await hold(monitor, 10, 0.5, 4, 0.5, 5.1, 2, 5.1)
    assert speeds(monitor) == ["stopped", "started"]


async def test_a_load_rejection_against_the_truth(monitor):
    unit, loop, truth = monitor.plant.unit_1, asyncio.get_running_loop(), []
    monitor.run("load_rejection")
    await sleep(3)
    tripped = loop.time()
    for _ in range(500):
        await sleep(0.1)
        truth.append((loop.time() - tripped, unit.speed_percent))
    settled = max(at for at, speed in truth if abs(speed - unit.speed_percent) > 2)

    assert speeds(monitor) == ["overspeed"]
    assert monitor.last("overspeed")["threshold"] == 115
    [report], [trace] = await monitor.records("report"), await monitor.records("trace")
    assert report.data["peak_speed_percent"] == pytest.approx(unit.peak_speed, abs=0.1)
    assert report.data["settle_time"] == pytest.approx(settled, abs=1)
    assert report.data["trace_key"] == trace.data["trace_key"]
    assert [each.event for each in await monitor.records("alarm")] == [
        *("overspeed.raised", "overspeed.cleared")
    ]


async def test_a_small_rejection_has_a_report_and_no_overspeed(monitor):
    await hold(monitor, 100, 110, 108, 103.5)
    await sleep(12)
    [report] = await monitor.records("report")
    assert report.data["peak_speed_percent"] == 110
    assert report.data["final_speed_percent"] == 103.5
    assert speeds(monitor) == []


async def test_an_overshoot_at_a_start_is_no_rejection(monitor):
    await hold(monitor, 50, 90, 100, 107, 100)
    await sleep(12)
    assert await monitor.records("report") == []


@pytest.mark.parametrize("outcome", ["shut_down", "not_settled", "lost_sight"])
async def test_a_speed_that_was_not_seen_to_settle_has_no_settling_time(monitor, outcome):
    await hold(monitor, 130)
    if outcome == "shut_down":
        await hold(monitor, 70)
    elif outcome == "not_settled":
        await sleep(300)
    else:
        await monitor.blind()
    [report] = await monitor.records("report")
    assert (report.data["outcome"], report.data["settle_time"]) == (outcome, None)


async def test_overspeed_follows_the_monitors_own_thresholds(monitor):
    monitor.simulated.settings[THRESHOLDS + 10] = 12500
    await sleep(31)
    await hold(monitor, 120)
    assert speeds(monitor) == []
    await hold(monitor, 126, 100)
    assert monitor.last("overspeed")["threshold"] == 125

    for relay in (5, 6, 7):
        monitor.simulated.settings[DIRECTIONS + relay] = 0
    await sleep(31)
    await hold(monitor, 120)
    assert monitor.last("overspeed")["threshold"] == 115


@pytest.mark.parametrize("percent", [0, 150])
async def test_one_bad_frame_is_nothing(monitor, percent):
    values = struct.pack(">8I", 50 * percent, 5 * percent, 100 * percent, 980, 4930, 493, 9860, 980)
    monitor.faults.once(replace(with_crc(b"\x02\x04\x20" + values)), request=LIVE_VALUES)
    await sleep(20)
    assert percent in monitor.bench.history(SPEED, "speed_percent")
    assert await monitor.records("event") == await monitor.records("report") == []


@pytest.fixture
async def resting(watch):
    def stand_still(monitor):
        monitor.plant.unit_1.stand_still()
        monitor.simulated.power_cycle()

    return await watch(SPEED, before=stand_still)


async def test_a_spike_at_rest_is_nothing(resting):
    for percent, seconds in ((200, 1.2), (100, 1.2), (20, 1.2), (50, 3), (200, 15)):
        resting.simulated.false_speed = percent
        await sleep(seconds)
        resting.simulated.false_speed = None
        await sleep(1)
        assert percent in resting.bench.history(SPEED, "speed_percent")
    for kind in ("event", "alarm", "report"):
        assert await resting.records(kind) == []
    assert resting.total("run_hours") == 0


async def test_a_spike_whose_edge_is_caught_is_nothing(resting):
    for percent, seconds in ((8, 0.35), (200, 1.2), (8, 0.35), (None, 2)):
        resting.simulated.false_speed = percent
        await sleep(seconds)
    assert await resting.records("event") == []


async def test_an_overspeed_that_lasts_is_believed_with_no_relay(resting):
    resting.simulated.false_speed = 125
    await sleep(22)
    assert speeds(resting) == ["overspeed"]


async def test_a_relay_that_is_still_latched_is_no_new_overspeed_after_a_restart(monitor):
    monitor.simulated.settings[LATCHES + 2] = YES
    await hold(monitor, 145, 100)
    monitor.simulated.false_speed = 30_000
    await monitor.restart()
    assert monitor.bench.value(SPEED, "relay_7") is True
    assert not await monitor.active_alarms()


async def test_a_jump_from_rest_that_the_relays_show_is_an_overspeed_at_once(resting):
    await hold(resting, 200, seconds=1.2)
    assert speeds(resting) == ["overspeed"]
    await hold(resting, 0)
    assert speeds(resting) == ["overspeed"]
    assert not await resting.active_alarms()


async def test_a_jump_from_rest_that_lasts_is_a_start(resting):
    await hold(resting, 98, seconds=3)
    assert speeds(resting) == []
    await sleep(3)
    assert speeds(resting) == ["started", "rated_speed"]
    await hold(resting, 0, seconds=12)
    assert speeds(resting)[2:] == ["stopped"]


async def test_a_relay_shows_an_overspeed_while_the_speed_overflows(monitor):
    frame = with_crc(b"\x02\x04\x20" + struct.pack(">8I", *[0xFFFF_FFFF] * 3, 980, *[0] * 4))
    monitor.faults.once(replace(frame), request=LIVE_VALUES, times=100)
    await hold(monitor, 100, 130)
    assert speeds(monitor) == ["overspeed"]
    assert monitor.last("overspeed")["speed_percent"] is None


async def test_an_odd_return_band_does_not_hide_an_overspeed(watch):
    monitor = await watch(SPEED, before=lambda m: m.simulated.settings.update({0xA10: 0xFFFF_FFFF}))
    await hold(monitor, 120)
    assert speeds(monitor) == ["overspeed"]


async def test_a_unit_with_a_broken_pt_is_not_taken_for_stopped(monitor):
    monitor.simulated.pin(pt_break=True)
    await sleep(1)
    await hold(monitor, 0, seconds=20)
    assert await monitor.active_alarms() == {"pt_break"}
    monitor.simulated.unpin()
    await hold(monitor, 100)
    assert speeds(monitor) == ["pt_break"]
    assert not await monitor.active_alarms()


async def test_a_fault_is_an_alarm(monitor):
    monitor.simulated.fault = True
    await sleep(2)
    assert await monitor.active_alarms() == {"monitor_fault"}
    await monitor.stop()
    monitor.simulated.fault = False
    await monitor.start()
    assert not await monitor.active_alarms()


async def test_a_stop_that_we_could_not_see_adds_no_run_time(monitor):
    await monitor.blind(60, lambda: monitor.run("stop_units"))
    await monitor.restart()
    assert monitor.live == []
    assert (await monitor.unobserved()).count("unit.stopped") == 1
    assert monitor.total("run_hours") < 4


async def test_an_overspeed_that_is_found_is_an_alarm_and_no_event(monitor):
    await monitor.blind(meanwhile=lambda: monitor.plant.unit_1.pin(frequency=60))
    assert monitor.live == []
    assert "unit.overspeed" in await monitor.unobserved()
    assert await monitor.active_alarms() == {"overspeed"}


@pytest.mark.parametrize("how", ["link", "restart"])
@pytest.mark.parametrize("percent", [0, 100, 120])
async def test_a_relay_that_is_found_latched_is_one_overspeed(monitor, how, percent):
    monitor.simulated.settings[LATCHES + 2] = YES
    if how == "link":
        monitor.faults.cable_pulled = True
        await sleep(12)
    else:
        await monitor.stop()
    await hold(monitor, 145, percent)
    monitor.faults.cable_pulled = False
    await (sleep(4) if how == "link" else monitor.start())
    await sleep(10)
    await monitor.restart()
    await monitor.blind()
    assert speeds(monitor) == []
    assert (await monitor.unobserved()).count("unit.overspeed") == 1
    [raised] = await monitor.records("alarm", "overspeed.raised")
    assert raised.data["unobserved"]
    assert await monitor.active_alarms() == ({"overspeed"} if percent > 115 else set())


async def test_a_relay_that_latched_in_an_overspeed_that_we_saw_is_no_second_one(monitor):
    monitor.simulated.settings[LATCHES + 2] = YES
    await hold(monitor, 120)
    await monitor.stop()
    await hold(monitor, 145, 100)
    await monitor.start()
    await sleep(8)
    assert "unit.relay_on" in await monitor.unobserved()
    assert len(await monitor.records("event", "unit.overspeed")) == 1


async def test_a_relay_that_is_latched_when_we_first_look_is_no_overspeed(monitor):
    monitor.simulated.settings[LATCHES + 2] = YES
    await monitor.stop()
    await hold(monitor, 145, 100)
    monitor.path = monitor.path.with_name("first.db")
    await monitor.start()
    assert monitor.bench.value(SPEED, "relay_7") is True
    assert await monitor.records("event") == await monitor.records("alarm") == []
