"""Another master on our line: a client of the same gateway, or an HMI on the wire."""

import asyncio
from random import Random

import pytest
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir

from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.devices.dzzb5 import vendor
from custom_components.powerhouse.devices.ptq2000c import converter, direct
from custom_components.powerhouse.devices.ptq2000c.messages import Order
from custom_components.powerhouse.simulator import Entry, Faults
from custom_components.powerhouse.simulator.encoding import with_crc
from custom_components.powerhouse.simulator.wire import OtherMaster, Reply, precede
from tests.bench import DIRECT, POLLED, bench
from tests.bus.conftest import warped  # noqa: F401
from tests.capture.support import Tap, replayed_aside
from tests.rig import Y702, only
from tests.station.commands.conftest import yard  # noqa: F401
from tests.station.commands.support import DONE, dzzb5, now, ptq, y702

from .test_start_up import computer  # noqa: F401

on_bench = pytest.mark.usefixtures("warped")


def modbus(text):
    return with_crc(bytes.fromhex(text))


STANDBY = modbus("01 03 00 17 00 03")
KINDS = ["queued client", "colliding client", "wire"]


def other(line, kind, *requests, period=0.02):
    line.wire.faults.gateway_queues = kind == "queued client"
    return OtherMaster(line.wire, requests, period, on_wire=kind == "wire")


def deliver(line, data, after=0.0):
    line.wire._timers.at(now() + after, line.wire.adapters.deliver, Reply(b"", data))


def alarms_of(line):
    heard = []
    line.line.foreign_frame.subscribe(heard.append)
    return heard


@on_bench
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("period", [0.02, 1])
@pytest.mark.parametrize("is_first", [False, True])
async def test_standby_voltages_never_show_as_normal(kind, period, is_first):
    async with bench([POLLED["y702"]], settle=2) as line:
        truth = line.steady()
        if is_first:
            await line.halt()
        with other(line, kind, STANDBY, period=period):
            if is_first:
                line.renew()
            await line.until_true(lambda: line.line.contested, 30)
            await asyncio.sleep(1)
            assert line.line.other_master
            assert line.value("it", "normal_voltage_a") is None
            assert line.value("it", "standby_voltage_a") is None
        assert not line.wrong(truth)


@on_bench
@pytest.mark.parametrize("kind", ["queued client", "wire"])
@pytest.mark.parametrize(
    ("protocol", "asked", "kept", "lost"),
    [
        ("y702", STANDBY, "source", "normal_voltage_a"),
        ("y702", modbus("07 03 00 17 00 03"), "normal_voltage_a", None),
        ("nhr3800", modbus("01 01 00 00 00 09"), "speed", "relay_1"),
        ("modbus", modbus("01 03 00 04 00 01"), None, "lead_time"),
        ("vendor", vendor.read(1, (0x03, 0x04)).frame, "system_voltage", None),
        ("rtu", converter.poll(converter.Envelope.RTU_HIGH_FIRST, 1).frame, "system_voltage", None),
        ("ascii", converter.poll(converter.Envelope.ASCII, 1).frame, "system_voltage", None),
    ],
)
async def test_only_what_cannot_be_told_apart_is_unavailable(kind, protocol, asked, kept, lost):
    entry = POLLED[protocol]
    async with bench([entry, Entry("other", "y702", 7)], configured=[entry]) as line:
        truth = line.steady()
        with other(line, kind, asked, period=1):
            await line.until_true(lambda: line.line.contested, 40)
            await asyncio.sleep(1.5)
            assert line.line.contested_addresses == {asked[0] if protocol != "ascii" else 1}
            assert kept is None or line.value("it", kept) == truth[kept] is not None
            assert lost is None or (truth[lost] is not None and line.value("it", lost) is None)
        assert not line.wrong(truth)


@on_bench
@pytest.mark.parametrize("way", ["in one packet", "early", "late", "on time"])
async def test_the_very_first_foreign_reply_moves_no_breaker(way):
    async with bench([POLLED["y702"]]) as line:
        truth, states = line.steady(), b"\x01\x01"
        # Only the breakers differ, which is the one change that is shown at once.
        ours = next(e.data for e in reversed(line.wire.log) if e.data.startswith(b"\x01\x01\x01"))
        foreign = with_crc(ours[:3] + bytes([ours[3] ^ (0xFF if way == "on time" else 0x05)]))

        def before_the_next_reply(frame):
            if frame.direction == "sent" and frame.data.startswith(states):
                stop()
                deliver(line, foreign, 0.012)

        def instead(reply):
            if way == "on time":
                deliver(line, reply.data, 0.02)
            reply.data, reply.delay = foreign, 0.03 if way == "late" else 0

        if way == "early":
            stop = line.line.statistics.logged.subscribe(before_the_next_reply)
        else:
            line.faults.once(precede(foreign) if way == "in one packet" else instead, reply=states)
        await asyncio.sleep(1)
        assert any(each.data == foreign for each in line.line.statistics.frames)
        assert not line.wrong(truth)
        assert line.steady() == truth


@on_bench
async def test_a_new_value_is_taken_back_when_a_surplus_reply_follows():
    async with bench([POLLED["nhr3800"]]) as line:
        line.devices["it"].relays_inverted = True
        await line.until("it", "relay_1", not line.value("it", "relay_1"))
        deliver(line, modbus("01 01 02 55 00"), 0.005)
        await asyncio.sleep(0.6)
        *_, taken_back, read_again = line.history("it", "relay_1")
        assert taken_back is None
        assert read_again is not None


@on_bench
async def test_a_master_that_asks_once_a_minute_is_heard_without_flapping():
    async with bench([POLLED["nhr3800"]]) as line:
        truth = line.steady()
        with other(line, "queued client", modbus("01 01 00 01 00 03"), period=60):
            assert await line.until_true(lambda: line.line.contested, 70) > 59
            for _ in range(125):
                await asyncio.sleep(1)
                assert line.line.other_master
        assert not line.wrong(truth)


@on_bench
async def test_we_leave_the_line_to_a_master_that_we_hear():
    async with bench([POLLED["y702"]], settle=2) as line:
        with other(line, "wire", STANDBY, period=1):
            await line.until_true(lambda: line.line.contested, 10)
            await asyncio.sleep(5)
            collisions = line.wire.collisions
            await asyncio.sleep(10)
        assert line.wire.collisions == collisions
        assert line.value("it", "source") == "normal"


@on_bench
@pytest.mark.parametrize("protocol", ["y702", "modbus", "vendor", "rtu"])
@pytest.mark.parametrize("fault", ["noisy", "repeated", "overtaken"])
async def test_a_faulty_line_is_no_master(protocol, fault):
    random, faults = Random(1), Faults.noisy() if fault == "noisy" else Faults()
    async with bench([POLLED[protocol]], faults=faults, settle=0) as line:
        heard = alarms_of(line)

        def mangle(reply):
            if fault != "noisy" and random.random() < 0.15:
                deliver(line, reply.data, random.choice([0, 0.02, 0.05, 0.5, 2.3]))
                reply.data = b"" if fault == "overtaken" else reply.data

        line.faults.once(mangle, times=10**9)
        await asyncio.sleep(15)
        assert line.drivers["it"].reading.connected
        assert heard == []


@on_bench
async def test_what_a_gateway_kept_from_before_is_no_master():
    kept = modbus("01 03 06 00 01 00 02 00 03") + modbus("01 01 01 0F") + STANDBY
    async with bench([POLLED["y702"]], faults=Faults(gateway_id=kept), settle=0) as line:
        heard = alarms_of(line)
        await asyncio.sleep(2)
        truth = line.steady()
        line.wire.adapters.drop_connections()
        await asyncio.sleep(3)
        assert (truth["normal_voltage_a"], heard) == (231, [])
        assert not line.wrong(truth)


@on_bench
async def test_a_device_that_talks_unasked_on_a_local_port_is_no_master(tmp_path):
    async with bench([POLLED["y702"]], pty=tmp_path / "port", settle=1) as line:
        heard = alarms_of(line)
        for number in range(5):
            deliver(line, modbus(f"09 03 02 00 {number:02X}"))
            await asyncio.sleep(0.5)
        assert line.line.statistics.stray_bytes == 35
        assert heard == []


@on_bench
@pytest.mark.parametrize("is_ours", [False, True])
async def test_another_host_of_a_direct_ptq2000c(is_ours):
    async with bench([DIRECT], settle=2) as line:

        def echo_late(frame):
            if frame.direction == "sent" and frame.data[0] == direct.COMMAND:
                deliver(line, frame.data, 0.2)

        if is_ours:
            line.line.statistics.logged.subscribe(echo_late)
        for _ in range(4):
            deliver(line, b"" if is_ours else direct.encode(1, Order.RUN, 5))
            await asyncio.sleep(1)
        assert line.line.other_master is not is_ours


@on_bench
async def test_a_replay_agrees(tmp_path):
    async with bench([POLLED["y702"]], settle=0) as line:
        tap = Tap(line, [POLLED["y702"]])
        await asyncio.sleep(2)
        recording = await tap.record(tmp_path / "c", 6)
        await asyncio.sleep(1)
        with other(line, "colliding client", STANDBY):
            await recording
        tap.stop()
    result = await replayed_aside(tmp_path / "c")
    assert result.history(1, "normal_voltage_a") == [231, None]
    assert line.history("it", "normal_voltage_a") == [231, None]


@pytest.mark.parametrize("kind", ["queued client", "wire"])
@pytest.mark.parametrize(
    ("entry", "asked", "ending"),
    [
        (dzzb5(in_service=True), vendor.read(100, (0x03, 0x04)).frame, DONE),
        (dzzb5("modbus", in_service=True), modbus("64 03 00 04 00 01"), "unknown no_answer"),
    ],
)
async def test_a_stop_is_still_sent(yard, kind, entry, asked, ending):  # noqa: F811
    yard_line = (await yard.add(entry))[0].driver.line
    with other(yard.bench, kind, asked, period=0.2):
        await yard.bench.until_true(lambda: yard_line.contested)
        assert (await yard.press("in_service", False)).split()[0] == ending.split()[0]
    assert not yard.simulated.in_service


async def test_a_run_goes_on_and_can_be_aborted(yard):  # noqa: F811
    [device] = await yard.add(ptq())
    yard.plant.unit_2.pin(frequency=47)
    assert await yard.command("start") == DONE
    with other(yard.bench, "wire", modbus("07 03 00 00 00 01"), period=0.3):
        await yard.bench.until_true(lambda: device.driver.line.other_master)
        await asyncio.sleep(2)
        assert device.reading.flag("synchronizing")
        assert await yard.press("abort") == DONE
        assert await yard.command("start") == "refused other_master"


async def test_a_foreign_refusal_does_not_fail_our_command(yard):  # noqa: F811
    await yard.add(y702())
    yard.faults.once(precede(modbus("01 85 02")), request=b"\x01\x05")
    assert await yard.command("open_both") == DONE


async def test_a_foreign_acknowledgement_is_not_taken_for_ours(yard):  # noqa: F811
    await yard.add(dzzb5("modbus"))
    yard.faults.refuse_writes = True
    yard.faults.once(precede(modbus("64 06 00 03 00 25")), request=b"\x64\x06")
    assert await yard.command("lead_time", 180) == "unknown not_acknowledged"


async def test_the_repair_comes_and_everything_recovers(rig, hass):
    def repairs():
        issues = ir.async_get(hass).issues.values()
        found = (each for each in issues if each.domain == DOMAIN)
        return {e.translation_key: e for e in found if e.translation_key != "first_contact"}

    await rig.add_line(only(Y702), data={Y702: {"access": "operate"}})
    events = len(await rig.records("event", "alarm"))
    with other(rig, "queued client", STANDBY):
        await asyncio.sleep(25)
        assert list(repairs()) == ["line_other_master"]
        assert repairs()["line_other_master"].severity is ir.IssueSeverity.ERROR
        assert rig.state(Y702, "normal_voltage_a") == "unavailable"
        with pytest.raises(HomeAssistantError) as refusal:
            await rig.command(Y702, "close_standby")
        assert refusal.value.translation_key == "other_master"
    await rig.until(Y702, "normal_voltage_a", "231", 135)
    await asyncio.sleep(10)
    assert not repairs()
    assert len(await rig.records("event", "alarm")) == events
    assert not rig.simulated(Y702).commands


@pytest.mark.parametrize("way", ["reload", "scan"])
async def test_a_known_master_is_remembered_and_then_forgotten(rig, way):
    await rig.add_line(only(Y702), data={Y702: {"access": "operate"}})
    with other(rig, "queued client", STANDBY):
        await asyncio.sleep(5)
    if way == "scan":
        async with rig.entry.runtime_data.suspended():
            await asyncio.sleep(200)
    else:
        await rig.reload()
    await asyncio.sleep(5)
    assert rig.state(Y702, "normal_voltage_a") == "unavailable"
    with pytest.raises(HomeAssistantError) as refusal:
        await rig.command(Y702, "close_standby")
    assert refusal.value.translation_key == "other_master"
    await rig.until(Y702, "normal_voltage_a", "231", 135)
    await rig.reload()
    assert not rig.entry.runtime_data.line.other_master


async def test_a_known_master_is_remembered_after_a_restart(computer):  # noqa: F811
    pc = await computer(Y702)
    with other(pc.station, "queued client", STANDBY):
        await asyncio.sleep(5)
    await pc.shut_down()
    await asyncio.sleep(600)
    await pc.boot()
    assert pc.device(Y702).driver.line.master_is_proven
    assert pc.device(Y702).reading.values["normal_voltage_a"] is None


async def test_a_known_master_is_not_carried_to_another_port(rig, hass):
    await rig.add_line(only(Y702))
    with other(rig, "queued client", STANDBY):
        await asyncio.sleep(5)
    assert rig.entry.runtime_data.line.master_is_proven
    port = await rig.wire.serve_tcp()
    hass.config_entries.async_update_entry(rig.entry, data={**rig.entry.data, "port": port})
    await asyncio.sleep(5)
    assert rig.state(Y702, "normal_voltage_a") == "231"
