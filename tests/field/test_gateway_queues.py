"""A gateway's own queue and its other clients, which put replies and requests out of step."""

import asyncio
from contextlib import suppress

import pytest
from homeassistant.helpers import issue_registry as ir

from custom_components.powerhouse.bus.errors import NoReplyError, NotSentError
from custom_components.powerhouse.bus.line import Permit, Priority
from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.bus.statistics import Fault
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.devices.y702 import codec
from custom_components.powerhouse.discovery.scan import scan
from custom_components.powerhouse.discovery.traffic import Heard
from custom_components.powerhouse.simulator import Entry
from custom_components.powerhouse.simulator.encoding import with_crc
from tests.bench import POLLED, bench
from tests.bus.conftest import warped  # noqa: F401
from tests.rig import SPEED, Y702, only
from tests.station.commands.support import now

from .test_other_masters import STANDBY, alarms_of, deliver, on_bench, other
from .test_shared_rtu import repairs

STATES = b"\x01\x01"


def last_states(line):
    return next(e.data for e in reversed(line.wire.log) if e.data.startswith(STATES + b"\x01"))


@on_bench
async def test_two_equal_foreign_replies_after_a_copy_change_nothing():
    async with bench([POLLED["y702"]]) as line:
        truth, ours = line.steady(), last_states(line)

        def instead(reply):
            reply.data = with_crc(ours[:3] + bytes([ours[3] ^ 0x50]))

        copied = asyncio.Event()
        line.line.surplus_reply.subscribe(lambda _: copied.set())
        line.faults.once(lambda reply: deliver(line, reply.data, 0.03), reply=b"\x01\x03")
        await asyncio.wait_for(copied.wait(), 2)
        line.faults.once(instead, reply=STATES, times=2)
        await asyncio.sleep(1)
        assert not line.wrong(truth)
        assert line.steady() == truth


@on_bench
async def test_our_own_backlog_is_no_master():
    async with bench([POLLED["y702"]]) as line:
        truth, heard = line.steady(), alarms_of(line)
        frames = line.line.statistics.frames
        replies = {each.label: each.data for each in frames if each.direction == "received"}
        line.devices["it"].powered = False
        queued = []
        stop = line.line.statistics.logged.subscribe(queued.append)
        await asyncio.sleep(70)
        stop()
        owed = [replies[each.label] for each in queued if each.direction == "sent"][-40:]
        assert len(owed) == 40
        line.devices["it"].powered = True
        for number, reply in enumerate(owed):
            deliver(line, reply, 1.5 + 0.03 * number)
        await asyncio.sleep(10)
        assert (heard, line.line.other_master) == ([], False)
        assert line.steady() == truth


@on_bench
async def test_a_scan_names_another_client():
    async with bench([POLLED["y702"]], settle=0) as line:
        await line.halt()
        with other(line, "queued client", STANDBY, period=0.3):
            settings = LineSettings(f"socket://127.0.0.1:{line.station.port}")
            assert (await scan(settings, lambda _: None)).heard is Heard.MASTER


@pytest.mark.parametrize(("closes", "is_named"), [(2, False), (6, True)])
async def test_a_connection_that_keeps_being_closed(rig, hass, closes, is_named):
    await rig.add_line(only(Y702))
    for _ in range(closes):
        await asyncio.sleep(2)
        rig.wire.adapters.drop_connections()
    await asyncio.sleep(11)
    assert ("line_taken_over" in repairs(hass)) is is_named
    if is_named:
        await asyncio.sleep(50)
        assert "line_taken_over" not in repairs(hass)


@on_bench
async def test_the_first_state_of_a_new_line_is_not_a_foreign_reply():
    async with bench([POLLED["y702"]]) as line:
        truth, ours = line.steady(), last_states(line)

        def instead(reply):
            reply.data = with_crc(ours[:3] + bytes([ours[3] ^ 0x05]))

        await line.halt()
        await asyncio.sleep(1)
        line.faults.once(instead, reply=STATES)
        line.renew()
        await asyncio.sleep(4)
        assert not line.wrong(truth)
        assert line.steady() == truth


@on_bench
async def test_the_first_speed_of_a_unit_that_is_starting_shows_at_once():
    neighbours = [Entry(f"switch {address}", "y702", address) for address in (5, 6)]
    async with bench([POLLED["nhr3800"], *neighbours], settle=0) as line:
        await line.halt()
        unit = line.devices["it"].unit
        unit.stand_still()
        await asyncio.sleep(1)
        unit.start()
        await asyncio.sleep(0.5)
        line.renew()
        await line.until_true(lambda: line.value("it", "speed_percent"), 1.5)


ROSTER = [POLLED["y702"], Entry("speed", "nhr3800", 2), Entry("synchronizer", "dzzb5", 3, "vendor")]


@on_bench
@pytest.mark.parametrize("wait", [0.5, 1, 2, 3])
@pytest.mark.parametrize("silent", [["synchronizer"], ["speed", "synchronizer"]])
async def test_a_gateway_that_waits_for_silent_devices(wait, silent):
    async with bench(ROSTER) as line:
        truth, heard = line.steady(), alarms_of(line)
        line.faults.gateway_queues, line.faults.gateway_wait = True, wait
        for key in silent:
            line.devices[key].powered = False
        await asyncio.sleep(20 + 25 * wait * len(silent))
        assert not line.wrong(truth)
        line.readings["it"].clear()
        await asyncio.sleep(20)
        assert line.line.gateway_wait.seconds == pytest.approx(wait, abs=0.05)
        assert line.steady() == truth
        assert not any(each.changed & truth.keys() for each in line.readings["it"])
        for key in silent:
            line.devices[key].powered = True
        await line.until_true(lambda: all(e.reading.connected for e in line.drivers.values()), 30)
        assert (heard, line.line.other_master) == ([], False)


@on_bench
async def test_no_close_waits_in_the_gateways_queue():
    async with bench(ROSTER) as line:
        line.faults.gateway_queues, line.faults.gateway_wait = True, 2
        line.devices["speed"].powered = False
        await asyncio.sleep(60)
        close, left = codec.write(1, codec.Coil.CLOSE_STANDBY), []
        for _ in range(40):
            permit = Permit(send_by=now() + 1, holds=lambda: True, sent=left.append)
            with suppress(NotSentError):
                await line.line.ask(close, permit)
            await asyncio.sleep(0.3)
        on_wire = [each.time for each in line.sent(close.frame)]
        assert 20 < len(left) < 40
        assert on_wire == pytest.approx(left, abs=0.1)


@on_bench
async def test_no_stop_waits_for_the_gateway():
    async with bench(ROSTER) as line:
        line.faults.gateway_queues, line.faults.gateway_wait = True, 2
        line.devices["speed"].powered = False
        await asyncio.sleep(60)
        await line.until_true(lambda: line.line.gateway_wait.busy_until > now(), 20)
        await asyncio.sleep(0.2)
        left, pressed = [], now()
        permit = Permit(
            send_by=now() + 2, holds=lambda: True, sent=left.append, priority=Priority.SAFETY
        )
        with suppress(NoReplyError):
            await line.line.ask(codec.write(1, codec.Coil.CLOSE_STANDBY), permit)
        assert left == pytest.approx([pressed], abs=0.05)


@on_bench
async def test_a_gateway_whose_wait_is_shortened():
    async with bench(ROSTER) as line:
        line.faults.gateway_queues, line.faults.gateway_wait = True, 1
        line.devices["speed"].powered = False
        await line.until_true(lambda: line.line.gateway_wait.seconds, 20)
        line.faults.gateway_wait = 0.1
        await line.until_true(lambda: not line.line.gateway_wait.seconds, 20)
        await asyncio.sleep(10)
        assert len(line.sent(b"\x02", since=now() - 10)) >= 8


async def test_a_long_wait_has_a_repair(rig, hass):
    await rig.add_line(only(Y702, SPEED))
    rig.wire.faults.gateway_queues, rig.wire.faults.gateway_wait = True, 2
    rig.simulated(SPEED).powered = False
    await asyncio.sleep(200)
    issue = ir.async_get(hass).async_get_issue(DOMAIN, f"line_{rig.entry.entry_id}")
    assert issue.translation_key == "line_gateway_waits"
    assert issue.translation_placeholders["seconds"] == "2.0"


@on_bench
@pytest.mark.parametrize("seconds", [0.8, 2, 4])
@pytest.mark.parametrize("synchronizer_is_on", [False, True])
async def test_a_network_that_stalls_is_no_waiting_gateway(seconds, synchronizer_is_on):
    async with bench(ROSTER) as line:
        line.devices["synchronizer"].powered = synchronizer_is_on
        await asyncio.sleep(4)
        ends, asked = 0, asyncio.Event()

        def hold(reply):
            reply.delay = max(ends - now(), 0)

        def note(frame):
            if (frame.direction, frame.address) == ("sent", 3):
                asked.set()

        line.faults.once(hold, times=10_000)
        line.line.statistics.logged.subscribe(note)
        for _ in range(4):
            asked.clear()
            await asked.wait()
            ends = now() + seconds
            await asyncio.sleep(seconds + 0.2)
            assert line.line.gateway_wait.seconds == 0
            await asyncio.sleep(3)
        assert line.line.statistics.line.faults[Fault.LATE] >= 4
