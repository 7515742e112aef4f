"""A speed monitor or a transfer switch that restarts, and sends filler for a while."""

from asyncio import sleep

import pytest

from custom_components.powerhouse.simulator.encoding import with_crc
from custom_components.powerhouse.simulator.models.nhr3800.registers import THRESHOLDS
from custom_components.powerhouse.simulator.wire import replace
from tests.rig import SPEED, Y702

RESTARTS = [("00", 0), ("00", 3), ("ff", 0), ("ff", 3), ("measurements", 1.5), ("measurements", 3)]


async def restart(watched, filler, silence, seconds=3):
    device = watched.simulated
    device.filler, device.filler_time = filler, seconds
    device.powered = False
    await sleep(silence)
    device.powered = True


async def written(watched):
    kinds = ("event", "alarm", "report", "outage")
    return [each.event for kind in kinds for each in await watched.records(kind)]


@pytest.mark.parametrize(("filler", "silence"), RESTARTS)
async def test_a_speed_monitor_at_rated_speed(watch, filler, silence):
    monitor = await watch(SPEED)
    monitor.simulated.settings[THRESHOLDS] = 700
    await restart(monitor, filler, silence)
    await sleep(6)

    assert await written(monitor) == monitor.live == []
    assert 0 not in monitor.bench.history(SPEED, "relay_6_threshold")
    if silence > 1:
        assert monitor.bench.value(SPEED, "relay_1_threshold") == 7
    assert monitor.bench.value(SPEED, "speed_percent") == 98.6


@pytest.mark.parametrize(("filler", "silence"), RESTARTS)
async def test_a_transfer_switch(watch, filler, silence):
    switch = await watch(Y702)
    switch.simulated.return_delay = 9
    await restart(switch, filler, silence)
    await sleep(6)

    assert await written(switch) == switch.live == []
    assert switch.total("transfers") == 0
    assert 0 not in switch.bench.history(Y702, "normal_overvoltage")
    if silence > 1:
        assert switch.bench.value(Y702, "to_normal_delay") == 9
    assert switch.bench.value(Y702, "normal_voltage_a") == 231


@pytest.mark.parametrize(("silence", "seconds"), [(0, 3), (3, 8)])
async def test_zeros_that_we_cannot_tell_from_the_truth_give_no_start(watch, silence, seconds):
    monitor = await watch(SPEED)
    await restart(monitor, "measurements", silence, seconds)
    await sleep(seconds + 13)

    assert set(monitor.heard()) <= {"relay_on", "relay_off"}


async def test_a_breaker_move_shows_at_once_after_a_short_silence(watch):
    switch = await watch(Y702)
    await restart(switch, "measurements", 1.5)
    await sleep(0.6)
    switch.plant.service.normal_closed = False

    assert await switch.bench.until(Y702, "source", "none") < 0.3


async def test_a_breaker_move_shows_while_zero_voltages_are_in_doubt(watch):
    switch = await watch(Y702)
    switch.faults.cable_pulled = switch.plant.service.normal.failed = True
    switch.simulated.start_delay = 60
    await sleep(1.3)
    switch.faults.clear()
    await sleep(2)
    switch.plant.service.normal_closed = False

    assert await switch.bench.until(Y702, "source", "none") < 0.6


async def test_a_speed_that_climbs_from_zero_after_a_restart_is_no_start(watch):
    monitor = await watch(SPEED)
    await restart(monitor, "00", 3)
    await sleep(2.5)
    for percent in range(10, 100, 10):
        monitor.simulated.false_speed = percent
        await sleep(0.3)
    monitor.simulated.false_speed = None
    await sleep(6)

    assert await written(monitor) == []


async def test_states_of_ff_are_nothing_while_the_measurements_are_ff_too(watch):
    monitor = await watch(SPEED)
    for request, size in ((b"\x02\x01", 2), (b"\x02\x04", 32)):
        frame = with_crc(request + bytes([size]) + b"\xff" * size)
        monitor.faults.once(replace(frame), request=request, times=1000)
    await sleep(8)

    assert await written(monitor) == []


async def test_coils_of_zero_are_nothing_while_the_voltages_are_zero_too(watch):
    switch = await watch(Y702)
    for request, size in ((b"\x01\x01", 1), (b"\x01\x03\x00\x14", 6)):
        frame = with_crc(request[:2] + bytes([size]) + bytes(size))
        switch.faults.once(replace(frame), request=request, times=1000)
    await sleep(8)

    assert await written(switch) == []
