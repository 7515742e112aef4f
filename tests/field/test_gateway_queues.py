"""A gateway's own queue and its other clients, which put replies and requests out of step."""

import asyncio

import pytest
from homeassistant.helpers import issue_registry as ir

from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.discovery.scan import scan
from custom_components.powerhouse.discovery.traffic import Heard
from custom_components.powerhouse.simulator.encoding import with_crc
from tests.bench import POLLED, bench
from tests.bus.conftest import warped  # noqa: F401
from tests.rig import Y702, only

from .test_other_masters import STANDBY, alarms_of, deliver, on_bench, other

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
    def is_raised():
        issues = ir.async_get(hass).issues.values()
        return any(each.translation_key == "line_taken_over" for each in issues)

    await rig.add_line(only(Y702))
    for _ in range(closes):
        await asyncio.sleep(2)
        rig.wire.adapters.drop_connections()
    await asyncio.sleep(11)
    assert is_raised() is is_named
    if is_named:
        await asyncio.sleep(50)
        assert not is_raised()
