"""A frame arrives in time or never, or else the line says that it cannot ensure that."""

import asyncio
import socket
import threading
import time
from contextlib import asynccontextmanager, closing, suppress
from dataclasses import replace

import pytest
import serialx
from aioesphomeapi import APIClient
from homeassistant.components.usb import serial_proxy_stub
from pytest_homeassistant_custom_component.common import MockConfigEntry
from serialx.platforms.serial_esphome import ESPHomeSerial, ESPHomeSerialTransport
from serialx.platforms.serial_socket import SocketSerial, SocketSerialTransport

from custom_components.powerhouse.bus import output
from custom_components.powerhouse.bus.answering import AnsweringLine
from custom_components.powerhouse.bus.errors import NoReplyError, NotSentError, Unsent
from custom_components.powerhouse.bus.line import Permit, Priority
from custom_components.powerhouse.bus.link import Link
from custom_components.powerhouse.bus.polled import PolledLine
from custom_components.powerhouse.bus.settings import LineSettings
from custom_components.powerhouse.const import DOMAIN
from custom_components.powerhouse.devices.ptq2000c.direct import DirectDialect
from custom_components.powerhouse.devices.y702 import codec
from custom_components.powerhouse.shared_line import SharedLine
from tests.clock import warp

from .far_ends import Port, Uart, serve, until

pytestmark = [
    pytest.mark.usefixtures("socket_enabled"),
    pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="Linux only"),
]
CLOSE = codec.write(1, codec.Coil.CLOSE_STANDBY)
CLOSE_BODY = CLOSE.frame[:-2].replace(b"\xff", b"")
DIALECT = DirectDialect(1, 9600)
every_line = pytest.mark.parametrize("kind", ["polled", "direct", "shared"])


def holds_close(arrived):
    """Modbus TCP drops the checksum, and RFC 2217 doubles the byte FF."""
    return CLOSE_BODY in arrived.replace(b"\xff", b"")


@pytest.fixture
def line_to(hass):
    def make(kind, url, data=None):
        if kind == "polled":
            return PolledLine(LineSettings(url))
        if kind == "direct":
            return AnsweringLine(LineSettings(url), DIALECT)
        data = data or {"device": url, "baudrate": 9600, "framing": "8N1"}
        return SharedLine(hass, MockConfigEntry(domain=DOMAIN, data=data))

    return make


@pytest.fixture(params=["refuses bytes", "keeps bytes"])
def port(request, monkeypatch):
    with closing(Port() if request.param == "refuses bytes" else Uart(monkeypatch)) as port:
        yield port


@asynccontextmanager
async def running(line, ready=None):
    task = asyncio.create_task(line.run())
    try:
        await until(ready or (lambda: line.up))
        yield line
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def permit(line, sent=None, priority=Priority.COMMAND):
    """As the command path gives it: only a stop passes on a line that may deliver late."""
    return Permit(
        send_by=asyncio.get_running_loop().time() + 2,
        holds=lambda: priority is Priority.SAFETY or not line.may_deliver_late,
        sent=sent or (lambda _: None),
        priority=priority,
    )


async def send(line, priority=Priority.COMMAND, just_before=lambda: None):
    """Return once the frame is written, without waiting for its reply."""
    sent = []
    given = permit(line, sent.append, priority)
    turn = replace(given, holds=lambda: just_before() or given.holds())
    ask = asyncio.create_task(line.ask(CLOSE, turn))
    ask.add_done_callback(lambda task: task.cancelled() or task.exception())
    await until(lambda: sent)
    await asyncio.sleep(0.01)


@pytest.mark.parametrize(
    ("kind", "scheme"),
    [
        *(("polled", each) for each in ("socket", "rfc2217", "esphome")),
        *(("shared", each) for each in ("modbus", "tcp", "rfc2217", "esphome")),
    ],
)
async def test_a_frame_that_the_network_holds_up_never_arrives(line_to, monkeypatch, kind, scheme):
    # The kernel keeps this time, so the clock cannot be warped.
    monkeypatch.setattr(output, "DELIVERY_LIMIT", 0.2)
    async with serve(scheme) as server, running(line_to(kind, server.url, server.data)) as line:
        assert not line.may_deliver_late
        await until(lambda: server.connections)
        await send(line, just_before=server.stall)
        with suppress(TimeoutError):
            await until(lambda: not line.up)
        assert not holds_close(await server.resume())


@pytest.mark.parametrize("scheme", ["socket", "rfc2217", "esphome"])
async def test_closing_a_line_discards_what_the_network_holds_up(line_to, scheme):
    async with serve(scheme) as server:
        async with running(line_to("polled", server.url)) as line:
            await until(lambda: server.connections)
            await send(line, just_before=server.stall)
            closed_at = time.monotonic()
        assert time.monotonic() - closed_at < 1
        assert not holds_close(await server.resume())


@pytest.mark.parametrize("kind", ["polled", "shared"])
async def test_a_frame_does_not_wait_in_a_stalled_port(line_to, port, kind):
    with warp():
        async with running(line_to(kind, port.url)) as line:
            assert not line.may_deliver_late
            port.stall()
            await send(line)
            await asyncio.sleep(2)
            assert not await port.resume()
            await until(lambda: line.up)
            await send(line)
            assert await port.resume() == CLOSE.frame


@pytest.mark.parametrize("kind", ["polled", "shared"])
async def test_closing_a_line_discards_what_a_stalled_port_holds(line_to, port, kind):
    with warp():
        async with running(line_to(kind, port.url)) as line:
            port.stall()
            await send(line)
        assert not await port.resume()


@pytest.mark.parametrize("stalled", [True, False])
async def test_a_port_that_is_always_busy_is_told_from_a_stalled_one(monkeypatch, stalled):
    """A `direct` line writes in every slot, so its last frame may be waiting at any check."""
    states = []
    link = Link(LineSettings((port := Uart(monkeypatch)).url), lambda _: None, states.append)
    with warp(), closing(port):
        async with running(link, lambda: states):
            port.stall()
            for _ in range(66):
                if not stalled:
                    port.queue = b""
                link.write(DIALECT.idle_answer)
                await asyncio.sleep(0.03)
            assert any(not each.up for each in states) is stalled


async def test_a_shared_port_that_is_only_slow_stays_open(line_to, monkeypatch):
    with warp(), closing(Uart(monkeypatch)) as port:
        async with running(line_to("shared", port.url)) as line:
            port.stall()
            await send(line)
            await asyncio.sleep(0.6)
            assert await port.resume() == CLOSE.frame
            await asyncio.sleep(1)
            assert line.up


@every_line
@pytest.mark.parametrize("scheme", ["", "device", "socket", "tcp", "rfc2217", "esphome"])
async def test_a_link_that_is_only_down_is_not_suspected(line_to, tmp_path, kind, scheme):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = {"": f"{tmp_path}/port", "device": f"device://{tmp_path}/port"}.get(
            scheme, f"{scheme}://127.0.0.1:{unused.getsockname()[1]}/0"
        )
        line = line_to(kind, url)
        assert not line.may_deliver_late
        async with running(line, lambda: line.error):
            assert not line.may_deliver_late


@every_line
@pytest.mark.parametrize("url", ["esphome-hass://esphome/1?port_name=a", "unheard-of://127.0.0.1"])
async def test_a_transport_that_we_cannot_protect_is_known_before_it_opens(
    line_to, request, kind, url
):
    unregister = serial_proxy_stub.register_serialx_transport()
    request.addfinalizer(lambda: unregister(None))
    line = line_to(kind, url)
    assert line.may_deliver_late
    async with running(line, lambda: line.error):
        assert line.may_deliver_late


@pytest.mark.parametrize("kind", ["polled", "shared"])
async def test_a_borrowed_esphome_connection_is_left_alone_and_carries_stops(
    line_to, request, kind
):
    async with serve("esphome") as server:
        client = APIClient("127.0.0.1", server.port, provide_time=False)
        await client.connect(login=True)

        class Borrowing(ESPHomeSerialTransport):
            """Uses another integration's connection, as `esphome-hass://` does."""

            async def _connect(self, **settings):
                await super()._connect(api=client, port_instance=0, **settings)

        request.addfinalizer(register("borrowed://", ESPHomeSerial, Borrowing))
        async with running(line_to(kind, "borrowed://proxy")) as line:
            assert line.may_deliver_late
            await send(line, Priority.SAFETY)
            await until(lambda: server.connections[0].written == CLOSE.frame)
        assert client.is_connected
        assert not server.client_socket().getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT)
        await client.disconnect()


def register(scheme, serial, transport):
    return serialx.register_uri_handler(
        scheme=scheme, unique_scheme="test://", sync_cls=serial, async_transport_cls=transport
    )


@every_line
async def test_another_package_that_takes_over_a_scheme_is_not_trusted(line_to, request, kind):
    class Foreign(SocketSerialTransport):
        get_write_buffer_size = asyncio.WriteTransport.get_write_buffer_size

    async with serve("socket") as server:
        line = line_to(kind, server.url)
        request.addfinalizer(register("socket://", SocketSerial, Foreign))
        async with running(line):
            assert line.may_deliver_late
            if kind != "direct":
                with warp(), pytest.raises(NoReplyError):
                    await line.ask(CLOSE, permit(line, priority=Priority.SAFETY))


@every_line
async def test_a_system_without_the_socket_option(line_to, monkeypatch, tmp_path, kind):
    monkeypatch.delattr(socket, "TCP_USER_TIMEOUT")
    assert not line_to(kind, f"{tmp_path}/port").may_deliver_late
    async with serve("modbus" if kind == "shared" else "socket") as server:
        line = line_to(kind, server.url, server.data)
        assert line.may_deliver_late
        async with running(line):
            assert line.may_deliver_late


def break_the_option(monkeypatch, how):
    setsockopt = socket.socket.setsockopt

    def broken(sock, *args):
        if args[:2] != (socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT):
            setsockopt(sock, *args)
        elif how == "refused":
            raise OSError("Protocol not available")

    monkeypatch.setattr(socket.socket, "setsockopt", broken)


@every_line
@pytest.mark.parametrize("how", ["refused", "ignored"])
async def test_a_socket_option_that_does_not_take_effect(line_to, monkeypatch, kind, how):
    break_the_option(monkeypatch, how)
    async with serve("socket") as server:
        async with running(line_to(kind, server.url)) as line:
            assert line.may_deliver_late
        await until(lambda: not line.up)
        assert not line.may_deliver_late


async def test_a_library_that_has_changed_its_names(line_to, monkeypatch):
    async with serve("esphome") as server:
        monkeypatch.delattr(APIClient, "force_disconnect")
        async with running(line_to("polled", server.url)) as line:
            assert line.may_deliver_late


async def test_a_shared_connection_that_a_neighbour_replaced_is_checked_again(
    hass, line_to, monkeypatch
):
    async with serve("modbus") as server, running(line_to("shared", None, server.data)) as line:
        (shared,) = hass.data["modbus_connections"].values()
        await shared.connection.disconnect()
        break_the_option(monkeypatch, "refused")
        assert not line.may_deliver_late
        with pytest.raises(NotSentError) as refusal:
            await line.ask(CLOSE, permit(line))
        assert (refusal.value.reason, line.may_deliver_late) == (Unsent.WITHDRAWN, True)


async def test_a_direct_line_sends_no_command_on_a_connection_that_it_was_not_checked_for(
    line_to, monkeypatch
):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(3)
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        async with running(line_to("direct", url)) as line:
            # The main loop is blocked from here on, while the line's thread reconnects.
            break_the_option(monkeypatch, "refused")
            reconnected = threading.Event()
            call_soon = line._loop.call_soon_threadsafe

            def note(call, *args, **kwargs):
                if args and getattr(args[0], "up", False):
                    reconnected.set()
                return call_soon(call, *args, **kwargs)

            monkeypatch.setattr(line._loop, "call_soon_threadsafe", note)
            server.accept()[0].close()
            with server.accept()[0]:
                assert reconnected.wait(3)
                assert not line.may_deliver_late
                with pytest.raises(NotSentError) as refusal:
                    await line.offer(CLOSE.frame, "close", permit(line))
                assert refusal.value.reason is Unsent.LINK_DOWN
