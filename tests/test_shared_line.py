"""A line on Home Assistant's shared Modbus connection, beside another integration's unit."""

import asyncio
import socket
from dataclasses import dataclass, field

import pytest
from homeassistant.components import modbus
from homeassistant.components.modbus.connection import async_get_connection_info
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.bus.errors import LinkCause, NoReplyError, NotSentError, Unsent
from custom_components.powerhouse.bus.line import Permit, Priority
from custom_components.powerhouse.bus.statistics import Fault
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.devices.frames import with_crc
from custom_components.powerhouse.devices.y702 import codec
from custom_components.powerhouse.shared_unit import SharedLink
from custom_components.powerhouse.simulator import Entry, Jitter, SimulatedStation
from custom_components.powerhouse.simulator.wire import delay, drop, replace

from .rig import SPEED, Y702, only, subentry

METER, NOBODY = 9, 20
CLOSE_STANDBY = codec.write(1, codec.Coil.CLOSE_STANDBY)


@dataclass
class Shared:
    rig: object
    data: dict
    left: list = field(default_factory=list)

    @property
    def line(self):
        return self.rig.entry.runtime_data.line

    def neighbour(self, address):
        entry = MockConfigEntry(domain="meter")
        entry.add_to_hass(self.rig.hass)
        return modbus.async_get_unit(self.rig.hass, entry, SharedLink.of(self.data).params, address)

    def permit(self, holds=lambda: True, priority=Priority.COMMAND):
        send_by = self.rig.hass.loop.time() + 2
        return Permit(send_by=send_by, holds=holds, sent=self.left.append, priority=priority)

    def writes(self):
        log = self.rig.wire.log
        return [each for each in log if each.sender == "host" and each.data[1] not in {1, 3, 4}]

    async def hold_up(self):
        """Let the neighbour ask a silent address, and return once it holds the connection."""
        task = asyncio.create_task(self.neighbour(NOBODY).read_holding_registers(0, 1))
        task.add_done_callback(asyncio.Task.exception)
        while self.rig.wire.log[-1].data[0] != NOBODY:  # noqa: ASYNC110
            await asyncio.sleep(0.005)


@pytest.fixture(params=["tcp", "serial", "socket"])
async def shared(request, rig, tmp_path):
    roster = only(Y702, SPEED)
    station = SimulatedStation(
        roster=[*roster, Entry("meter", "nhr3800", METER)], jitter=Jitter.none()
    )
    rig.stations.append(station)
    await station.start()
    rig.plant, rig.wire = station.plant, station.wire
    rig.wire.faults.modbus_tcp = request.param == "tcp"
    data = {"host": "127.0.0.1", "port": station.port}
    if request.param != "tcp":
        device = f"socket://127.0.0.1:{station.port}"
        if request.param == "serial":
            device = await station.wire.serve_pty(tmp_path / "port")
        data = {"device": device, "baudrate": 9600, "framing": "8N1"}
    rig.entry = MockConfigEntry(
        domain=DOMAIN, data={"type": "modbus", **data}, subentries_data=map(subentry, roster)
    )
    rig.entry.add_to_hass(rig.hass)
    assert await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    await asyncio.sleep(6)
    yield Shared(rig, data)
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    for each in list(rig.hass.data["modbus_connections"].values()):
        await each.connection.close()


def on(*kinds):
    return pytest.mark.parametrize("shared", kinds, indirect=True)


async def test_the_devices_are_read_and_operated(shared, rig):
    assert (rig.state(Y702, "source"), rig.state(SPEED, "frequency")) == ("normal", "49.3")
    await rig.command(Y702, "automatic", False)
    await rig.command(SPEED, "relay_8_threshold", 149)
    assert [each.data[1] for each in shared.writes()] == [0x05, 0x10]
    assert shared.line.statistics.line.reply_rate == 100
    assert list(async_get_connection_info(rig.hass)[0].units.values()) == [[1, 2]]
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    assert not async_get_connection_info(rig.hass)


async def test_the_neighbour_gets_its_turn(shared, rig):
    meter, loop, waits = shared.neighbour(METER), rig.hass.loop, []
    replies = shared.line.statistics.line.replies
    for _ in range(30):
        began = loop.time()
        assert await meter.read_holding_registers(0x0100, 2) == [0, 4930]
        waits.append(loop.time() - began)
        await asyncio.sleep(0.137)
    assert max(waits) < 0.15
    assert shared.line.statistics.line.replies - replies > 40
    assert not rig.wire.collisions


async def test_the_wire_is_left_idle_half_of_the_time(shared, rig):
    rig.wire.log.clear()
    await asyncio.sleep(10)
    assert 2 < sum(len(each.data) for each in rig.wire.log) * rig.wire.character_time() < 5


async def test_a_busy_device_is_not_commanded_again(shared, rig):
    busy = with_crc(b"\x01\x85\x06")
    rig.wire.faults.once(replace(busy), request=b"\x01\x05", times=99)
    assert (await shared.line.ask(CLOSE_STANDBY, shared.permit())).frame == busy
    await asyncio.sleep(70 if shared.data.get("host") else 5)
    assert [each.data for each in shared.writes()] == [CLOSE_STANDBY.frame]
    assert shared.left == [pytest.approx(shared.writes()[0].time, abs=0.005)]


async def test_a_refusal_comes_back_as_an_exception_frame(shared, rig):
    rig.wire.faults.refuse_writes = True
    answer = await shared.line.ask(CLOSE_STANDBY, shared.permit())
    assert answer.frame == bytes.fromhex("01 85 02 C3 51")


async def test_a_lost_acknowledgement_is_confirmed_from_the_plant(shared, rig):
    rig.wire.faults.lose_acknowledgements = True
    await rig.command(Y702, "automatic", False)
    assert len(shared.writes()) == 1


@on("serial", "socket")
async def test_a_command_held_up_by_the_neighbour_never_leaves(shared, rig):
    await shared.hold_up()
    began = rig.hass.loop.time()
    asks = [shared.line.ask(CLOSE_STANDBY, shared.permit()) for _ in range(2)]
    for error in await asyncio.gather(*asks, return_exceptions=True):
        assert error.reason is Unsent.TOO_LATE
    assert rig.hass.loop.time() - began == pytest.approx(2, abs=0.01)
    await asyncio.sleep(15)
    assert not shared.writes()
    assert not shared.left
    assert rig.state(Y702, "source") == "normal"


@on("serial")
async def test_values_do_not_go_stale_behind_the_neighbour(shared, rig):
    await shared.hold_up()
    await rig.until(Y702, "source", "unavailable", seconds=6)
    await rig.until(Y702, "source", "normal", seconds=15)


@on("tcp")
@pytest.mark.parametrize("how", ["withdrawn", "cancelled"])
async def test_a_command_given_up_in_the_shared_queue_never_leaves(shared, rig, how):
    for device in list(rig.entry.runtime_data._tasks.values())[1:]:
        device.cancel()
    await shared.hold_up()
    holds = [True]
    ask = asyncio.create_task(shared.line.ask(CLOSE_STANDBY, shared.permit(lambda: holds[0])))
    await asyncio.sleep(0.5)
    holds[0] = how != "withdrawn"
    if holds[0]:
        ask.cancel()
    with pytest.raises(asyncio.CancelledError if holds[0] else NotSentError):
        await ask
    await asyncio.sleep(5)
    assert not shared.writes()


@on("tcp", "socket")
async def test_a_command_is_not_kept_for_the_next_connection(shared, rig):
    rig.wire.faults.once(lambda _: rig.wire.adapters.drop_connections(), request=b"\x01\x05")
    asks = [shared.line.ask(CLOSE_STANDBY, shared.permit()) for _ in range(2)]
    first, second = await asyncio.gather(*asks, return_exceptions=True)
    assert isinstance(first, NoReplyError)
    assert second.reason is Unsent.LINK_DOWN
    with pytest.raises(NotSentError):
        await shared.line.ask(CLOSE_STANDBY, shared.permit())
    await rig.until(Y702, "connected", "on", seconds=10)
    await asyncio.sleep(5)
    assert len(shared.writes()) == 1


@on("tcp", "socket")
async def test_a_queued_command_does_not_ride_on_a_reconnect(shared, rig):
    for device in list(rig.entry.runtime_data._tasks.values())[1:]:
        device.cancel()
    await shared.hold_up()
    ask = asyncio.create_task(shared.line.ask(CLOSE_STANDBY, shared.permit()))
    await asyncio.sleep(0.2)
    rig.wire.adapters.drop_connections()
    with pytest.raises(NotSentError):
        await ask
    await asyncio.sleep(5)
    assert not shared.writes()


@on("tcp", "socket")
@pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="Linux only")
async def test_tcp_may_not_deliver_a_command_late(shared, rig):
    await shared.line.ask(CLOSE_STANDBY, shared.permit())
    (server,) = rig.wire.adapters.connections
    ours = server._transport.get_extra_info("peername")
    (sock,) = (
        each.get_extra_info("socket")
        for each in rig.hass.loop._transports.values()
        if each.get_extra_info("sockname") == ours
    )
    assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 2000


@on("tcp", "socket")
async def test_a_half_open_socket_is_replaced(shared, rig):
    rig.wire.adapters.go_half_open()
    rig.plant.service.normal.pin(voltages=(222, 222, 222))
    await rig.until(Y702, "normal_voltage_a", "222", seconds=10)


@on("serial")
async def test_an_unplugged_adapter_comes_back(shared, rig):
    rig.wire.adapters.unplug()
    await asyncio.sleep(5)
    assert (rig.state(Y702, "connected"), shared.line.error.cause) == (
        "off",
        LinkCause.PORT_MISSING,
    )
    rig.wire.adapters.replug()
    await rig.until(Y702, "source", "normal", seconds=10)


async def test_a_device_that_is_off_holds_up_nobody_for_long(shared, rig):
    rig.simulated(SPEED).powered = False
    await rig.until(SPEED, "connected", "off", seconds=10)
    assert shared.line.statistics.devices[2].faults[Fault.TIMEOUT]
    rig.wire.log.clear()
    await asyncio.sleep(20)
    assert 3 <= sum(each.data[0] == 2 for each in rig.wire.log) <= 5
    assert rig.state(Y702, "source") == "normal"
    rig.simulated(SPEED).powered = True
    await rig.until(SPEED, "connected", "on", seconds=10)


@on("serial")
@pytest.mark.parametrize("fault", [delay(0.6), delay(0.7), delay(1.2), drop()])
async def test_a_late_reply_is_not_taken_for_the_next(shared, rig, fault):
    rig.plant.service.normal.pin(voltages=(231, 229, 233))
    seen = []
    rig.device(Y702).subscribe(lambda reading: seen.append(reading.values["standby_voltage_a"]))
    rig.wire.faults.once(fault, request=codec.NORMAL.request(1).frame)
    await asyncio.sleep(8)
    assert seen
    assert 231 not in seen
    assert shared.line.statistics.line.faults


@on("serial")
@pytest.mark.parametrize("reply", [with_crc(b"\x01\x03\x02\x00\x01"), b"\x01\x03\x06" + bytes(8)])
async def test_a_reply_that_does_not_fit_is_counted_and_dropped(shared, rig, reply):
    before = rig.state(Y702, "normal_voltage_a")
    rig.wire.faults.once(replace(reply), request=codec.NORMAL.request(1).frame)
    await asyncio.sleep(2)
    assert shared.line.statistics.line.faults[Fault.CORRUPT] == 1
    assert rig.state(Y702, "normal_voltage_a") == before


@on("serial")
async def test_a_neighbour_with_other_settings_is_reported(shared, rig):
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    shared.data["baudrate"] = 19200
    shared.neighbour(METER)
    assert await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    await asyncio.sleep(1)
    assert shared.line.error.cause is LinkCause.PORT_BUSY


@on("tcp")
async def test_a_reservation_keeps_the_next_turn_for_a_move_toward_safety(shared, rig):
    with shared.line.reserved():
        await asyncio.sleep(0.2)
        rig.wire.log.clear()
        await asyncio.sleep(0.5)
        await shared.line.ask(CLOSE_STANDBY, shared.permit(priority=Priority.SAFETY))
    assert rig.wire.log[0].data == CLOSE_STANDBY.frame
    await asyncio.sleep(1)
    assert len(rig.wire.log) > 6
