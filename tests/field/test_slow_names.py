"""A gateway's name resolves slowly, not at all, or to another address."""

import asyncio
import socket
import time
from contextlib import asynccontextmanager

import pytest
from aioesphomeapi import host_resolver

from custom_components.powerhouse.bus.answering import AnsweringLine
from custom_components.powerhouse.bus.errors import LinkCause, LinkError
from custom_components.powerhouse.bus.opening import close_link, open_link
from custom_components.powerhouse.bus.polled import PolledLine
from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.devices.ptq2000c.direct import DirectDialect
from custom_components.powerhouse.simulator import Entry

from ..bus.far_ends import serve, until
from ..clock import warp
from ..flows.dialog import Desk, connected
from ..network import NameServer, lookups

SWITCH = Entry("switch", "y702", 1)


@pytest.fixture
async def names(monkeypatch, socket_enabled):
    server = NameServer(socket.getaddrinfo)
    monkeypatch.setattr(socket, "getaddrinfo", server)
    asyncio.get_running_loop().set_debug(False)
    yield server
    await server.close()


@pytest.fixture
async def clock():
    with warp():
        yield asyncio.get_running_loop()


@asynccontextmanager
async def running(line):
    task = asyncio.create_task(line.run())
    try:
        yield line
    finally:
        task.cancel()
        await asyncio.wait([task])


def named(server, name):
    return LineSettings(server.url.replace("127.0.0.1", name))


@asynccontextmanager
async def dead_address(monkeypatch, address):
    """Let connections to an address get no answer, without any being made."""
    loop = asyncio.get_running_loop()
    real = loop.sock_connect

    async def sock_connect(sock, target):
        await (loop.create_future() if target[0] == address else real(sock, target))

    with monkeypatch.context() as patch:
        patch.setattr(loop, "sock_connect", sock_connect)
        yield


@pytest.mark.parametrize(
    ("scheme", "delay"),
    [("socket", 5), ("socket", 20), ("tcp", 45), ("rfc2217", 20), ("esphome", 20)],
)
async def test_a_slow_name_connects_and_a_reconnect_does_not_wait(names, clock, scheme, delay):
    names.delay = delay
    async with serve(scheme) as server:
        settings = named(server, names.add("127.0.0.1"))
        async with running(PolledLine(settings)) as line:
            await asyncio.sleep(delay - 0.1)
            assert (line.error and line.error.cause) == (None if delay < 30 else "unknown_host")
            await until(lambda: line.up, 3)
            assert not line.may_deliver_late
            names.down = True
            for _ in range(2):
                await asyncio.sleep(2.5)
                server.connections[-1]._transport.abort()
                await until(lambda: not line.up)
                await until(lambda: line.up, 1.5)
                assert len(lookups()) <= 1


async def test_a_name_that_does_not_resolve_says_so_until_it_does(names, clock):
    names.down, names.delay = True, 10
    async with serve("socket") as server:
        name = names.add("127.0.0.1")
        async with running(PolledLine(named(server, name))) as line:
            await asyncio.sleep(30)
            assert line.error.cause is LinkCause.UNKNOWN_HOST
            assert name in line.error.detail
            names.down = False
            await until(lambda: line.up, 15)


async def test_a_dead_first_address_is_tried_once(names, clock, monkeypatch):
    async with serve("socket") as server, dead_address(monkeypatch, "127.0.0.2"):
        settings = named(server, names.add("127.0.0.2", "127.0.0.1"))
        async with running(PolledLine(settings)) as line:
            await until(lambda: line.up, 4.5)
            await asyncio.sleep(2.5)
            server.connections[-1].abort()
            await until(lambda: not line.up)
            await until(lambda: line.up, 0.5)


async def test_an_address_that_refuses_tells_more_than_a_dead_one(names, clock, monkeypatch):
    async with serve("socket") as server:
        settings = named(server, names.add("::1", "127.0.0.1"))
    async with dead_address(monkeypatch, "::1"):
        with pytest.raises(LinkError, match="connection_refused"):
            await open_link(settings, asyncio.Protocol())


async def test_a_changed_address_is_followed(names, clock, monkeypatch):
    async with serve("socket") as server, dead_address(monkeypatch, "127.0.0.2"):
        name = names.add("127.0.0.2")
        with pytest.raises(LinkError, match="unreachable"):
            await open_link(named(server, name), asyncio.Protocol())
        names.names[name], names.delay = ("127.0.0.1",), 20
        await close_link(
            named(server, name), await open_link(named(server, name), asyncio.Protocol())
        )


@pytest.mark.parametrize(("answer", "stays"), [("127.0.0.2", False), ("::1", True)])
async def test_an_address_that_the_name_has_lost_is_left(names, clock, monkeypatch, answer, stays):
    async with serve("socket") as server, dead_address(monkeypatch, answer):
        name = names.add("127.0.0.1")
        settings = named(server, name)
        await close_link(settings, await open_link(settings, asyncio.Protocol()))
        names.names[name], names.delay = (answer,), 1
        async with running(PolledLine(settings)) as line:
            await until(lambda: line.up, 0.5)
            await asyncio.sleep(2)
            assert (line.up, len(server.connections)) == (stays, stays)


async def test_an_esphome_name_that_only_mdns_knows(names, clock, monkeypatch):
    real, asked = host_resolver.async_resolve_host, []

    async def mdns(hosts, *args, **options):
        asked.extend(hosts)
        await asyncio.sleep(6)
        return await real(["127.0.0.1"], *args, **options)

    monkeypatch.setattr(host_resolver, "async_resolve_host", mdns)
    async with serve("esphome") as server:
        name = names.add(ending=".local")
        async with running(PolledLine(named(server, name))) as line:
            await until(lambda: line.up, 7)
    assert asked == [name]


async def test_the_direct_lines_thread_ends_during_a_lookup_and_uses_its_answer(names):
    names.delay = 1000
    async with serve("socket") as server:
        settings, began = named(server, names.add("127.0.0.1")), time.monotonic()
        for _ in range(3):
            async with running(AnsweringLine(settings, DirectDialect(1, 2400))):
                await until(lookups, 20)
        (lookup,) = lookups()
        assert lookup.daemon
        assert time.monotonic() - began < 25, "the lookup's thread gives up after 30 s"
        async with running(AnsweringLine(settings, DirectDialect(1, 2400))) as line:
            await names.close()
            await until(lambda: line.up, 20)


async def test_set_up_with_a_slow_name_and_then_no_name_server(rig, names):
    desk = Desk(rig)
    station = await desk.station(SWITCH)
    names.delay = 20
    dialog = await (await desk.new_line("gateway")).submit(host=names.add(), port=station.port)
    assert dialog.errors == {"base": "unknown_host"}
    entry = await desk.line("gateway", host=names.add("127.0.0.1"), port=station.port)
    names.down = True
    assert "Y-702" in str((await desk.scan(entry)).offered)
    await desk.device(entry, "y702")
    began = rig.hass.loop.time()
    assert await desk.entries.async_reload(entry.entry_id)
    await until(lambda: connected(entry) == [True], 2)
    assert await desk.entries.async_unload(entry.entry_id)
    assert rig.hass.loop.time() - began < 3
