"""The faults that users of RS-485 integrations report, on every protocol."""

import asyncio
from dataclasses import replace as changed

import pytest

from custom_components.powerhouse.bus.errors import LinkCause
from custom_components.powerhouse.bus.statistics import Fault
from custom_components.powerhouse.simulator import Entry, Faults
from custom_components.powerhouse.simulator.wire import delay, drop, split
from tests.bench import DIRECT, POLLED, PROTOCOLS, bench

pytestmark = pytest.mark.usefixtures("warped")
every_protocol = pytest.mark.parametrize("entry", PROTOCOLS.values(), ids=PROTOCOLS)
every_polled = pytest.mark.parametrize("entry", POLLED.values(), ids=POLLED)

NORMAL = bytes.fromhex("01 03 00 14 00 03 45 CF")
HARMLESS = {
    "echo": {"echo": True},
    "split echo": {"echo_split": 3},
    "00 around": {"idle_bytes": b"\x00"},
    "FF around": {"idle_bytes": b"\xff"},
    "usb pieces": {"pieces": (2, 3)},
    "usb latency timer": {"latency_timer": 0.016},
    "wifi pieces": {"pieces": (2, 3), "piece_gap": 0.2},
    "gateway packets": {"gateway_id": bytes.fromhex("02 00 5E 10 20 30"), "heartbeat": b"PING"},
    "another unit": {"foreign_rate": 1.0},
}
_TRUTHS = {}


async def truth_of(entry):
    """Return what the device shows on a sound line. The drivers' tests pin those values."""
    if entry not in _TRUTHS:
        async with bench([entry]) as sound:
            _TRUTHS[entry] = sound.steady()
    return _TRUTHS[entry]


def shows(line, truth):
    return lambda: truth.items() <= line.drivers["it"].reading.values.items()


@pytest.mark.parametrize(
    ("protocol", "fault"),
    [(p, f) for p in PROTOCOLS for f in HARMLESS if (p, f) != ("direct", "wifi pieces")],
)
async def test_every_value_comes_through(protocol, fault):
    entry = PROTOCOLS[protocol]
    truth = await truth_of(entry)
    async with bench([entry], faults=Faults(**HARMLESS[fault]), settle=0) as line:
        await line.until_true(shows(line, truth), 30)
        await asyncio.sleep(2)
        assert not line.wrong(truth)
        assert all(each.connected for each in line.readings["it"])
        assert not line.devices["it"].commands
        assert line.wire.collisions == 0
        assert bool(line.line.statistics.echoes) == ("echo" in fault)


@pytest.mark.parametrize("baudrate", [1200, 2400, 4800, 9600])
@pytest.mark.parametrize("fault", ["usb latency timer", "usb pieces", "wifi pieces"])
async def test_a_slot_that_an_adapter_may_have_used_up_is_left_alone(baudrate, fault):
    async with bench([DIRECT], baudrate=baudrate, faults=Faults(**HARMLESS[fault])) as line:
        await asyncio.sleep(20)
        slots = line.devices["it"].statistics
        assert (slots.late, slots.early, line.wire.collisions) == (0, 0, 0)
        if fault == "usb latency timer":
            assert slots.answered > 0.9 * slots.queries
            assert line.value("it", "system_voltage") == 100


@every_protocol
async def test_an_echo_is_no_device(entry):
    async with bench([entry], faults=Faults(echo=True, cable_pulled=True), settle=6) as line:
        assert not line.readings["it"]


@pytest.mark.parametrize("seconds", [0.1, 0.15, 0.3, 1.5, 2.5, 4])
async def test_standby_never_shows_a_late_normal_voltage(seconds):
    async with bench([POLLED["y702"]], settle=0) as line:
        line.plant.service.standby.pin(voltages=(221, 223, 225))
        await asyncio.sleep(2)
        truth = line.steady()
        line.faults.once(delay(seconds), request=NORMAL)
        await asyncio.sleep(seconds + 2)
        assert not line.wrong(truth)
        assert line.value("it", "standby_voltage_a") == 221
        assert line.line.statistics.line.faults.total() > 0


@every_protocol
async def test_late_replies_give_no_wrong_value(entry):
    truth = await truth_of(entry)
    async with bench([entry], faults=Faults(late_rate=0.05), settle=20) as line:
        line.faults.clear()
        await line.until_true(shows(line, truth), 10)
        assert not line.wrong(truth)
        assert not line.devices["it"].commands


@every_protocol
@pytest.mark.parametrize("seed", range(3))
async def test_sudden_noise_gives_no_wrong_value_and_no_flapping(entry, seed):
    async with bench([entry], seed=seed) as line:
        truth, quiet = line.steady(), len(line.readings["it"])
        line.faults.loss_rate, line.faults.flip_rate, line.faults.bit_0_rate = 1 / 6, 0.2, 0.1
        await asyncio.sleep(60)
        assert not line.wrong(truth)
        flapped = {key for each in line.readings["it"][quiet:] for key in each.changed} & {*truth}
        # Protocol II rests 2 s after each silence, so under it values do go stale, and are dropped.
        assert not flapped or entry.protocol == "modbus"
        tally = line.line.statistics.line
        # A direct PTQ2000C leaves us out for a while after three misses, so its rate swings more.
        assert (15 if entry.protocol == "direct" else 30) < tally.reply_rate < 85
        assert tally.faults[Fault.CORRUPT] > 0


@every_protocol
async def test_a_device_that_is_switched_off_turns_unavailable_and_returns(entry):
    async with bench([entry]) as line:
        truth, driver = line.steady(), line.drivers["it"]
        line.devices["it"].powered = False
        # Protocol II must be left alone for 2 s after each silence.
        limit = {"modbus": 7, "direct": 5}.get(entry.protocol, 3.2)
        await line.until_true(lambda: not driver.reading.connected, limit)
        await asyncio.sleep(12.3)
        assert set(driver.reading.values.values()) == {None}
        line.devices["it"].powered = True
        await line.until_true(lambda: driver.reading.connected, 3)
        await line.until_true(shows(line, truth), 4)
        assert [each.connected for each in line.readings["it"]].count(False) == 1
        assert entry.model == "nhr3800" or not line.wrong(truth)


@pytest.mark.parametrize("protocol", [*POLLED, "auto"])
async def test_the_others_keep_their_pace_while_one_dies_and_is_dead(protocol):
    dead = changed(POLLED.get(protocol, POLLED["vendor"]), address=9)
    roster = [Entry("switch", "y702", 1, options={"automatic": False}), Entry("n", "nhr3800", 2)]
    configured = [*roster, changed(dead, protocol="auto") if protocol == "auto" else dead]
    async with bench([*roster, dead], configured=configured, settle=5) as line:
        line.devices["it"].powered = False
        waits = []
        for step in range(50):
            line.plant.service.normal_closed = closed = step % 2 == 1
            waits.append(await line.until("switch", "normal_closed", closed))
            await asyncio.sleep(0.11 + step * 0.004)
        # ASCII doubles the longest reply, and each timeout has to allow for that.
        assert max(waits) <= (0.55 if protocol == "ascii" else 0.5)
        assert sorted(waits)[25] < (0.15 if protocol == "ascii" else 0.1)
        assert all(each.connected for each in line.readings["switch"] + line.readings["n"])


@every_protocol
async def test_devices_appear_when_they_answer(entry):
    async with bench([entry], faults=Faults(cable_pulled=True), settle=7) as line:
        assert not line.readings["it"]
        assert not line.line.statistics.line.faults
        line.faults.clear()
        await line.until_true(lambda: line.drivers["it"].reading.connected, 3)


@every_protocol
@pytest.mark.parametrize("fault", ["go_half_open", "drop_connections"])
async def test_a_dead_socket_is_replaced(entry, fault):
    async with bench([entry]) as line:
        truth = line.steady()
        getattr(line.wire.adapters, fault)()
        await asyncio.sleep(0.1)
        driver, broken_at = line.drivers["it"], asyncio.get_running_loop().time()
        await line.until_true(
            lambda: (driver.reading.measured_at or 0) > broken_at and shows(line, truth)(), 9.9
        )
        assert len(line.wire.adapters.connections) == 1
        assert not line.wrong(truth)


@every_protocol
async def test_an_adapter_is_unplugged_mid_reply_and_returns(entry, tmp_path):
    async with bench([entry], pty=tmp_path / "port") as line:
        truth, transport = line.steady(), line.line

        def unplug(reply):
            split(2, gap=0.1)(reply)
            asyncio.get_running_loop().call_later(0.01, line.wire.adapters.unplug)

        line.faults.once(unplug)
        await line.until_true(lambda: transport.error, 3)
        assert transport.error.cause is LinkCause.PORT_MISSING
        assert not line.drivers["it"].reading.connected
        await asyncio.sleep(5)
        line.wire.adapters.replug()
        await line.until_true(shows(line, truth), 10)
        assert transport.error is None
        assert not line.wrong(truth)


@every_protocol
async def test_rfc_2217(entry):
    async with bench([entry], rfc2217=True, faults=Faults(idle_bytes=b"\xff")) as line:
        assert line.steady() == await truth_of(entry)


@pytest.mark.parametrize(
    ("expected", "found"),
    [(a, b) for a in PROTOCOLS for b in PROTOCOLS if PROTOCOLS[a].model != PROTOCOLS[b].model],
)
async def test_another_model_shows_nothing_and_is_told_nothing(expected, found):
    there = PROTOCOLS[found]
    if found == "rtu":
        # In this order a Modbus request has a CRC that the converter accepts.
        there = changed(there, options={"crc_high_first": False})
    async with bench([there], configured=[PROTOCOLS[expected]], settle=6) as line:
        assert not line.readings["it"]
        assert not line.devices["it"].commands
        is_standard = found in {"y702", "nhr3800"}
        gets_a_reply = expected in {"y702", "nhr3800", "modbus"}
        assert line.drivers["it"].mismatch == (is_standard and gets_a_reply)


@pytest.mark.parametrize("expected", ["y702", "nhr3800"])
@pytest.mark.parametrize("found", ["y702", "nhr3800", "rtu"])
async def test_a_swap_with_no_silence_commands_nothing(expected, found):
    options = {"crc_high_first": False} if found == "rtu" else {}
    there = changed(PROTOCOLS[found], key="other", address=7, options=options)
    async with bench([PROTOCOLS[expected], there], configured=[PROTOCOLS[expected]]) as line:
        line.devices["it"].powered, line.devices["other"].address = False, 1
        await asyncio.sleep(4)
        assert line.drivers["it"].reading.connected == (expected == found)
        assert not line.devices["other"].commands


@every_protocol
async def test_a_gateway_in_modbus_tcp_mode_connects_and_shows_nothing(entry):
    async with bench([entry], faults=Faults(modbus_tcp=True)) as line:
        assert line.line.up
        assert not line.readings["it"]


@every_protocol
async def test_a_blip_changes_nothing(entry):
    async with bench([entry]) as line:
        truth, quiet = line.steady(), len(line.readings["it"])
        line.faults.once(drop())
        await asyncio.sleep(4)
        assert not line.faults.hooks
        assert not {key for each in line.readings["it"][quiet:] for key in each.changed} & {*truth}
