"""Faults that nobody listed."""

import asyncio
from collections import deque
from random import Random

import pytest

from custom_components.powerhouse.bus import polled
from custom_components.powerhouse.bus.statistics import FRAMES_KEPT
from custom_components.powerhouse.simulator import ROSTER, Entry, Faults
from custom_components.powerhouse.simulator.wire import Reply, delay, drop
from tests.bench import POLLED, bench

from .test_listed_faults import every_polled, every_protocol, shows, truth_of

pytestmark = pytest.mark.usefixtures("warped")
ALWAYS = 10**9


def deliver_later(line, data, seconds):
    """Unlike `delay`, this holds up nothing behind it."""
    asyncio.get_running_loop().call_later(seconds, line.wire.adapters.deliver, Reply(b"", data))


@every_polled
@pytest.mark.parametrize("fault", ["overtaken", "doubled", "doubled later", "truncated"])
async def test_mangled_replies_give_no_wrong_value(entry, fault):
    truth, random = await truth_of(entry), Random(1)
    async with bench([entry], settle=0) as line:

        def mangle(reply):
            if random.random() > 0.15:
                return
            if fault in {"overtaken", "doubled later"}:
                deliver_later(line, reply.data, random.choice([0.02, 0.03, 0.05, 0.2, 0.5, 2.3]))
            cut = reply.data[: random.randrange(1, len(reply.data))]
            kept = {"overtaken": b"", "doubled": 2 * reply.data, "truncated": cut}
            reply.data = kept.get(fault, reply.data)

        line.faults.once(mangle, times=ALWAYS)
        await asyncio.sleep(25)
        line.faults.clear()
        await asyncio.sleep(2.5)
        await line.until_true(shows(line, truth), 10)
        # A DZZB-5's close is not trusted while its voltages have never been read.
        assert not line.wrong(truth) - {("close_item_known", False)}


@pytest.mark.parametrize("protocol", ["y702", "nhr3800", "modbus"])
async def test_a_line_that_falls_one_reply_behind_fools_nobody(protocol):
    truth = await truth_of(POLLED[protocol])
    async with bench([POLLED[protocol]], settle=0) as line:
        last = deque([b""])

        def lag(reply):
            # The lag ends with the first reply that has another shape.
            last.append(reply.data)
            if len(before := last.popleft()) == len(reply.data):
                reply.data = before

        line.faults.once(lag, times=ALWAYS)
        await asyncio.sleep(12)
        assert line.drivers["it"].reading.connected
        assert not line.wrong(truth)


@every_polled
@pytest.mark.parametrize("seconds", [0.25, 0.7, 2.2, 3.05, 4.1])
@pytest.mark.parametrize("after", [0, 3])
async def test_a_constant_latency_longer_than_the_timeout(entry, seconds, after):
    truth = await truth_of(entry)
    async with bench([entry], settle=after) as line:
        line.faults.once(delay(seconds), times=ALWAYS)
        await asyncio.sleep(45)
        assert not line.wrong(truth)
        if seconds < 1:
            assert shows(line, truth)()


async def test_a_slow_device_among_fast_ones():
    slow = Entry("slow", "nhr3800", 2, options={"turnaround": 0.25})
    async with bench([POLLED["y702"], slow], settle=0) as line:
        await line.until("slow", "speed", 493, 15)
        await line.until("slow", "model_name", "N3800")
        await asyncio.sleep(5)
        collisions, faults = line.wire.collisions, line.line.statistics.line.faults.total()
        await asyncio.sleep(10)
        assert line.wire.collisions == collisions
        assert line.line.statistics.line.faults.total() == faults
        assert all(each.connected for each in line.readings["it"] + line.readings["slow"])


async def test_the_pause_slows_the_line_and_lengthens_the_wait():
    slow = Entry("it", "y702", 1, options={"turnaround": 0.25})
    async with bench([slow], pause=0.2, settle=8) as line:
        log = list(line.wire.log)
        gaps = [b.time - a.time for a, b in zip(log, log[1:], strict=False) if b.sender == "host"]  # noqa: RUF007
        assert min(gaps) > 0.2
        assert not line.line.statistics.line.faults
        assert line.value("it", "normal_voltage_a") == 231


@every_protocol
async def test_a_plant_that_changes_during_noise(entry):
    faults = Faults(loss_rate=0.1, flip_rate=0.1, bit_0_rate=0.1)
    async with bench([entry], faults=faults, settle=0) as line:
        key = {"y702": "normal_voltage_a", "nhr3800": "voltage"}.get(
            entry.model, "incoming_voltage"
        )
        steps = [96, 106, 84, 117, 92, 111]
        for volts in steps:
            line.plant.service.normal.pin(voltages=(volts,) * 3)
            for unit in line.plant.units:
                unit.pin(voltage=volts)
            await line.until("it", key, volts, 15)
        assert line.history("it", key) == steps


@every_protocol
async def test_a_ramp_is_followed(entry):
    key = {"y702": "normal_voltage_a", "nhr3800": "voltage"}.get(entry.model, "incoming_voltage")
    async with bench([entry]) as line:
        for tick in range(240):
            volts = 120 - tick * 0.375
            line.plant.service.normal.pin(voltages=(volts,) * 3)
            for unit in line.plant.units:
                unit.pin(voltage=volts)
            await asyncio.sleep(0.025)
            # 15 V a second, and no more than 1.5 s behind.
            assert tick < 60 or abs(line.value("it", key) - volts) < 22.5


@every_protocol
async def test_endless_garbage_costs_steady_memory_and_shows_nothing_wrong(entry):
    truth = await truth_of(entry)
    async with bench([entry], faults=Faults(garbage=3000), settle=10) as line:
        assert line.line.statistics.stray_bytes > 10_000
        line.faults.cable_pulled = True
        await asyncio.sleep(15)
        assert not line.drivers["it"].reading.connected
        assert not line.wrong(truth)
        assert not line.devices["it"].commands
        frames = line.line.statistics.frames
        assert sum(len(each.data) for each in frames) <= 128 * FRAMES_KEPT
        held = line.line._worker[1]._rest if entry.protocol == "direct" else line.line._heard
        assert len(held) <= polled.BUFFER_LIMIT


async def test_a_value_that_a_look_alike_keeps_us_from_is_dropped():
    async with bench([POLLED["y702"]]) as line:
        line.faults.once(drop(), request=b"\x01\x01", times=ALWAYS)
        await line.until("it", "source", None, 6)
        # Only a reply of another shape would show that the lost one is not merely late.
        for start in ("06", "08", "0A", "0C"):
            line.faults.once(drop(), request=bytes.fromhex(f"01 03 00 {start}"), times=ALWAYS)
        line.faults.once(drop(), request=bytes.fromhex("01 03 00 14"))
        await line.until("it", "standby_voltage_a", None, 12)
        assert line.value("it", "normal_voltage_a") == 231


async def test_the_whole_station_with_every_fault():
    async with bench(ROSTER, settle=12) as sound:
        truths = {each.key: sound.steady(each.key) for each in ROSTER}
    async with bench(ROSTER, faults=Faults.noisy(), settle=90) as line:
        for name, truth in truths.items():
            assert not line.wrong(truth, name)
            assert not line.devices[name].commands
            assert line.drivers[name].reading.connected
