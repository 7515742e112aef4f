"""A speed monitor or a transfer switch that restarts, and sends filler for a while."""

from asyncio import sleep

import pytest

from custom_components.powerhouse.simulator.models.nhr3800.registers import THRESHOLDS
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
