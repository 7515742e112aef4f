"""A shared line's neighbours, and gateways that mix up their clients or turn them away."""

import asyncio
import logging
import socket
import struct
from contextlib import asynccontextmanager, suppress

import pytest
from homeassistant.exceptions import HomeAssistantError
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.powerhouse.bus.errors import LinkCause, LinkError
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.devices.y702 import codec
from custom_components.powerhouse.shared_line import async_try_connection
from custom_components.powerhouse.simulator.wire import delay

from ..rig import SPEED, Y702, only, subentry
from ..test_shared_line import METER, on, shared  # noqa: F401
from .test_shared_rtu import STANDBY, repairs

NORMAL = codec.NORMAL.request(1).frame


def warnings(caplog):
    return [each.getMessage() for each in caplog.records if each.levelno >= logging.WARNING]


def data_for(kind, host, port):
    if kind == "tcp":
        return {"host": host, "port": port}
    return {"device": f"socket://{host}:{port}", "baudrate": 9600, "framing": "8N1"}


class Tap:
    """Stands in a Modbus TCP gateway's connection, and can add to what it sends."""

    def __init__(self, rig):
        (self._gateway,) = rig.wire.adapters.connections
        self.send = self._gateway._to_host
        self.asked = 0
        self.before_request = lambda: None
        receive = self._gateway.data_received

        def received(data):
            self.asked += 1
            self.before_request()
            receive(data)

        self._gateway.data_received = received

    def hold_replies(self):
        held = []
        self._gateway._to_host = held.append
        return held

    def pass_replies(self):
        self._gateway._to_host = self.send


@on("tcp")
async def test_another_tcp_client_whose_ids_run_level(shared, rig, caplog):  # noqa: F811
    await rig.command(Y702, "automatic", False)
    seen, tap = set(), Tap(rig)
    tap.asked = sum(each.sender == "host" for each in rig.wire.log)
    rig.device(Y702).subscribe(lambda reading: seen.add(reading.values["normal_voltage_a"]))
    reply = struct.pack(">HHBBB3H", 0, 9, 1, 3, 6, 11, 12, 13)
    tap.before_request = lambda: tap.send(tap.asked.to_bytes(2) + reply)
    caplog.clear()
    await asyncio.sleep(21)
    assert all(each is None or each > 200 for each in seen)
    assert rig.state(Y702, "normal_voltage_a") == "unavailable"
    assert float(rig.state(SPEED, "frequency")) == pytest.approx(49.3)
    assert repairs(rig.hass) - {"first_contact"} == {"line_other_master"}
    with pytest.raises(HomeAssistantError) as refusal:
        await rig.command(Y702, "close_standby")
    assert refusal.value.translation_key == "other_master"
    assert not [each for each in caplog.records if each.name.startswith("tmodbus")]


@on("tcp")
async def test_late_tcp_replies_are_no_other_masters(shared, rig):  # noqa: F811
    tap, meter = Tap(rig), shared.neighbour(METER)
    held = tap.hold_replies()
    with suppress(TimeoutError):
        async with asyncio.timeout(2):
            await meter.read_holding_registers(0x0100, 2)
    await asyncio.sleep(1)
    tap.pass_replies()
    await rig.reload(2)
    assert {METER} < {each[6] for each in held}
    for byte in b"www" + b"".join(held * 2):
        tap.send(bytes([byte]))
        await asyncio.sleep(0)
    assert await meter.read_holding_registers(0x0100, 2) == [0, 4930]
    assert not shared.line.other_master


@on("serial", "tcp")
async def test_a_reload_keeps_the_turn_until_our_reply(shared, rig, caplog):  # noqa: F811
    neighbour, start = shared.neighbour(1), int.from_bytes(STANDBY[2:4])
    rig.plant.service.normal.pin(voltages=(222, 222, 222))
    asked = asyncio.Event()
    rig.wire.faults.once(lambda reply: asked.set() or delay(0.2)(reply), request=NORMAL)
    await asked.wait()
    caplog.clear()
    read = asyncio.create_task(neighbour.read_holding_registers(start, 3))
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    assert 222 not in await read
    assert (rig.wire.collisions, warnings(caplog)) == (0, [])


@on("socket")
async def test_a_connection_that_serves_the_neighbour_is_kept(shared, rig):  # noqa: F811
    meter, connections = shared.neighbour(METER), list(rig.wire.adapters.connections)
    rig.simulated(Y702).powered = rig.simulated(SPEED).powered = False
    for _ in range(10):
        assert await meter.read_holding_registers(0x0100, 2) == [0, 4930]
        await asyncio.sleep(1)
    assert rig.wire.adapters.connections == connections


@asynccontextmanager
async def taken_gateway(closes, kept):
    async def turn_away(reader, writer):
        with suppress(ConnectionResetError):
            await (asyncio.sleep(0.4) if closes == "late" else reader.read(1))
            if kept.is_set():
                await reader.read()
        writer.close()

    server = await asyncio.start_server(turn_away, "127.0.0.1", 0)
    yield server.sockets[0].getsockname()[1]
    server.close()
    server.close_clients()
    await asyncio.sleep(0.5)


@pytest.mark.parametrize(("kind", "closes"), [("tcp", "late"), ("socket", "at a request")])
async def test_a_taken_gateway_that_accepts_and_then_closes(rig, caplog, kind, closes):
    kept = asyncio.Event()
    async with taken_gateway(closes, kept) as port:
        data = {"type": "modbus", **data_for(kind, "127.0.0.1", port)}
        entry = MockConfigEntry(domain=DOMAIN, data=data, subentries_data=map(subentry, only(Y702)))
        entry.add_to_hass(rig.hass)
        assert await rig.hass.config_entries.async_setup(entry.entry_id)
        await asyncio.sleep(41)
        assert repairs(rig.hass) - {"first_contact"} == {"line_connection_closed"}
        assert sum("connection_closed" in each for each in warnings(caplog)) == 1
        kept.set()
        await asyncio.sleep(12)
        assert entry.runtime_data.line.error is None
        await rig.hass.config_entries.async_unload(entry.entry_id)


@pytest.mark.parametrize("kind", ["tcp", "socket"])
@pytest.mark.parametrize(
    ("lookup", "cause"), [(12, LinkCause.UNKNOWN_HOST), (3, LinkCause.UNREACHABLE)]
)
async def test_a_slow_lookup_is_told_from_a_silent_host(rig, monkeypatch, kind, lookup, cause):
    async def slow(_host, port, **_options):
        await asyncio.sleep(lookup)
        return socket.getaddrinfo("127.0.0.1", port, type=socket.SOCK_STREAM)

    monkeypatch.setattr(rig.hass.loop, "getaddrinfo", slow)
    monkeypatch.setattr(rig.hass.loop, "sock_connect", lambda *_: asyncio.sleep(60))
    with pytest.raises(LinkError) as refusal:
        await async_try_connection(rig.hass, data_for(kind, "slow.test", 502))
    assert refusal.value.cause is cause
    assert ("lookup is too slow" in refusal.value.detail) == (lookup == 12)
