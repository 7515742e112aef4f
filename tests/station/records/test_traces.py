"""The readings that are kept around an event."""

import asyncio
from asyncio import sleep

import pytest

from custom_components.powerhouse.simulator import Jitter
from custom_components.powerhouse.station.records.traces import MOST_PENDING
from tests.rig import Y702


async def test_a_trace_has_every_reading_for_30_s_on_each_side(watch):
    switch = await watch(Y702, jitter=Jitter())
    await sleep(100)
    switch.plant.service.normal.failed = True
    await sleep(45)

    [trace] = await switch.records("trace")
    assert trace.data["trace_key"] == switch.last("to_standby")["trace_key"]
    assert not trace.data["short"]
    readings = switch.bench.readings[Y702]
    zero = next(each.at for each in readings if each.text("source") == "standby")
    expected = [
        [round(each.at - zero, 3), each.values["normal_voltage_a"]]
        for each in readings
        if "normal_voltage_a" in each.fresh and abs(each.at - zero) <= 30
    ]
    assert len(expected) > 120
    assert all(point in trace.data["series"]["normal_voltage_a"] for point in expected)
    times, positions = zip(*trace.data["series"]["source"], strict=True)
    assert positions == ("normal", "none", "standby", "standby")
    assert times == pytest.approx((-30, -1, 0, 30), abs=0.4)


async def test_a_silence_is_a_gap_and_a_stop_saves_the_trace_short(watch):
    switch = await watch(Y702)
    switch.plant.service.normal.failed = True
    await sleep(10)
    await switch.blind(1)
    await switch.restart()
    [trace] = await switch.records("trace")
    assert trace.data["short"]
    assert [value for _, value in trace.data["series"]["source"][-4:]] == [
        *("standby", None, "standby", "standby")
    ]


async def test_a_hunting_switch_loses_no_trace(watch):
    switch = await watch(Y702, before=lambda each: setattr(each.simulated, "automatic", False))
    for target in ("standby", "normal") * MOST_PENDING:
        switch.plant.service.move(target, asyncio.get_running_loop().time())
        await sleep(0.5)
    assert len(await switch.records("trace")) == MOST_PENDING
    await sleep(31)
    assert len(await switch.records("trace")) == switch.total("transfers") == 2 * MOST_PENDING
