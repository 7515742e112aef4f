"""What a line can be connected to, each able to stop taking bytes and to take them again."""

import asyncio
import fcntl
import os
import socket
import termios
import tty
from contextlib import asynccontextmanager, suppress

from aioesphomeapi import api_pb2 as api
from aioesphomeapi.core import MESSAGE_TYPE_TO_PROTO

from custom_components.powerhouse.simulator import SimulatedStation

MESSAGE_TYPES = {message: number for number, message in MESSAGE_TYPE_TO_PROTO.items()}


async def until(condition, seconds=3):
    async with asyncio.timeout(seconds):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


class EsphomeDevice(asyncio.Protocol):
    """The plain-text API of an ESPHome device with two serial proxies, for short messages."""

    def __init__(self, connections):
        self.written = b""
        self._heard = b""
        connections.append(self)

    def connection_made(self, transport):
        self._transport = transport

    def data_received(self, data):
        self._heard += data
        while len(heard := self._heard) >= 3:
            start = 3 if heard[2] < 128 else 4
            if len(heard) < (end := start + heard[1]):
                return
            number = heard[2] if start == 3 else heard[2] & 127 | heard[3] << 7
            self._heard = heard[end:]
            self._take(MESSAGE_TYPE_TO_PROTO[number].FromString(heard[start:end]))

    def _take(self, message):
        match message:
            case api.HelloRequest():
                self._send(api.HelloResponse(api_version_major=1, api_version_minor=15))
            case api.PingRequest():
                self._send(api.PingResponse())
            case api.DisconnectRequest():
                self._send(api.DisconnectResponse())
            case api.DeviceInfoRequest():
                proxies = [api.SerialProxyInfo(name=name) for name in ("Unit 1", "Unit 2")]
                self._send(api.DeviceInfoResponse(serial_proxies=proxies))
            case api.SerialProxyWriteRequest():
                self.written += message.data

    def _send(self, message):
        body = message.SerializeToString()
        head = b"\0" + varint(len(body)) + varint(MESSAGE_TYPES[type(message)])
        self._transport.write(head + body)


class Server:
    """A server on loopback. `url` is for serialx, and `data` for a shared Modbus line."""

    def __init__(self, scheme, port, connections):
        self.port, self.connections = port, connections
        self.url = f"{scheme}://127.0.0.1:{port}" + ("/0" if scheme == "esphome" else "")
        self.data = {"device": self.url, "baudrate": 9600, "framing": "8N1"}
        if scheme == "modbus":
            self.data = {"host": "127.0.0.1", "port": port}

    def client_socket(self):
        """Return the other end of the latest connection."""
        peer = self.connections[-1]._transport.get_extra_info("peername")
        transports = asyncio.get_running_loop()._transports.values()
        (found,) = (
            each
            for each in transports
            if not each.is_closing() and each.get_extra_info("sockname") == peer
        )
        return found.get_extra_info("socket")

    def stall(self):
        """Stop reading and fill the receive window, so that new bytes stay with the sender."""
        self._stalled = self.connections[-1]._transport
        self._stalled.pause_reading()
        server = self._stalled.get_extra_info("socket")
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        client = self.client_socket()
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 200_000)
        assert os.write(client.fileno(), bytes(200_000)) == 200_000

    async def resume(self):
        """Read the stalled connection to its end, and return all that still arrives."""
        arrived = b""
        with self._stalled.get_extra_info("socket").dup() as sock:
            self._stalled.abort()
            with suppress(ConnectionError):
                async with asyncio.timeout(5):
                    while data := await asyncio.get_running_loop().sock_recv(sock, 65536):
                        arrived += data
        return arrived


@asynccontextmanager
async def serve(scheme):
    if scheme == "esphome":
        devices = []
        loop = asyncio.get_running_loop()
        server = await loop.create_server(lambda: EsphomeDevice(devices), "127.0.0.1", 0)
        try:
            yield Server(scheme, server.sockets[0].getsockname()[1], devices)
        finally:
            server.close()
            server.abort_clients()
            await server.wait_closed()
        return
    async with SimulatedStation(roster=[]) as station:
        port = await station.wire.serve_rfc2217() if scheme == "rfc2217" else station.port
        yield Server(scheme, port, station.wire.adapters.connections)


class Port:
    """A pseudo-terminal that takes no bytes while it is stalled."""

    def __init__(self):
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        os.set_blocking(self._far, False)
        self.url = os.ttyname(self._near)
        self.data = {"device": self.url, "baudrate": 9600, "framing": "8N1"}

    def stall(self):
        termios.tcflow(self._near, termios.TCOOFF)

    async def resume(self):
        """Send again, and return all that arrives."""
        termios.tcflow(self._near, termios.TCOON)
        await asyncio.sleep(0.1)
        with suppress(BlockingIOError):
            return os.read(self._far, 4096)
        return b""

    def close(self):
        os.close(self._near)
        os.close(self._far)


class Uart(Port):
    """A port whose driver takes bytes and keeps them while stalled, even after a close.

    A pseudo-terminal has no such queue, so the three system calls that reach it are replaced.
    """

    def __init__(self, monkeypatch):
        super().__init__()
        self.queue = None
        write, ioctl = os.write, fcntl.ioctl

        def holds(fd):
            return self.queue is not None and os.path.sameopenfile(fd, self._near)

        def queued_write(fd, data):
            if not holds(fd):
                return write(fd, data)
            self.queue += data
            return len(data)

        def counted(fd, request, *args):
            if request != termios.TIOCOUTQ or not holds(fd):
                return ioctl(fd, request, *args)
            args[0][0] = len(self.queue)
            return 0

        def flushed(fd, which):
            if which != termios.TCIFLUSH and holds(fd):
                self.queue = b""
            termios.tcflush(fd, which)

        monkeypatch.setattr(os, "write", queued_write)
        monkeypatch.setattr(fcntl, "ioctl", counted)
        monkeypatch.setattr("serialx.platforms.serial_posix.tcflush", flushed)

    def stall(self):
        self.queue = b""

    async def resume(self):
        queue, self.queue = self.queue or b"", None
        return queue + await super().resume()
