"""A name server, and a gateway that takes one client. Both stay on loopback."""

import asyncio
import socket
import struct
import threading
from contextlib import asynccontextmanager
from itertools import count

from custom_components.powerhouse.bus.resolver import THREAD_NAME

_NUMBERS = count()
SECOND_CLIENT = ("refused", "reset", "closed", "ignored", "queued")


def lookups():
    return [each for each in threading.enumerate() if each.name == THREAD_NAME]


class NameServer:
    """Takes the place of `socket.getaddrinfo`. Its delay is on the test's loop."""

    def __init__(self, real):
        self._real, self._loop = real, asyncio.get_running_loop()
        self._waiting = []
        self._closed = False
        self.names = {}
        self.delay = 0
        self.down = False

    def add(self, *addresses, ending=".test"):
        """Return a new name, since addresses are remembered for as long as the process runs."""
        name = f"gateway-{next(_NUMBERS)}{ending}"
        self.names[name] = addresses
        return name

    def __call__(self, host, port, *args, **options):
        if not str(host).endswith((".test", ".local")):
            return self._real(host, port, *args, **options)
        if self.delay:
            self._wait()
        if self.down or not self.names.get(host):
            raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")
        answers = (self._real(each, port, *args, **options) for each in self.names[host])
        return [each for answer in answers for each in answer]

    def _wait(self):
        thread, over = threading.current_thread(), threading.Event()
        assert thread.name == THREAD_NAME, "a slow lookup would hold up an executor"

        def end():
            thread.waiting = False
            over.set()

        def begin():
            thread.waiting = True
            self._waiting.append((self._loop.call_later(self.delay, end), end))

        self._loop.call_soon_threadsafe(begin)
        over.wait(30)

    async def close(self):
        self.delay = 0
        while lookups():
            for timer, end in self._waiting:
                timer.cancel()
                end()
            await asyncio.sleep(0.001)


class _Pipe(asyncio.Protocol):
    def __init__(self, made=lambda _: None, lost=lambda _: None):
        self._made, self._lost = made, lost
        self.peer, self.kept = None, b""

    def connection_made(self, transport):
        self.transport = transport
        self._made(self)

    def data_received(self, data):
        if self.peer is None:
            self.kept += data
        elif not self.peer.transport.is_closing():
            self.peer.transport.write(data)

    def connection_lost(self, exc):
        self._lost(self)
        if self.peer:
            self.peer.transport.abort()


class OneClient:
    """Passes one client on to a server, and frees the slot some time after that client has gone."""

    def __init__(self, target, second, release):
        self._target, self._second, self._release = target, second, release
        self._loop = asyncio.get_running_loop()
        self._holder = self._listener = self._timer = None
        self._clients, self._tasks = [], []
        self.port = self.served = 0
        # It keeps the port number while nothing listens.
        self._reserved = self._bind()
        self.port = self._reserved.getsockname()[1]
        self._listen()

    def _bind(self):
        # asyncio turns the Nagle algorithm off only if the protocol is named.
        sock = socket.socket(proto=socket.IPPROTO_TCP)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        sock.bind(("127.0.0.1", self.port))
        sock.setblocking(False)
        return sock

    def _listen(self):
        if self._listener is None:
            self._listener = self._bind()
            self._listener.listen()
            self._loop.add_reader(self._listener, self._accept)

    def _stop_listening(self):
        if self._listener:
            self._loop.remove_reader(self._listener)
            self._listener.close()
            self._listener = None

    def _accept(self):
        sock, _ = self._listener.accept()
        if self._holder and self._second in {"reset", "closed"}:
            linger = struct.pack("ii", self._second == "reset", 0)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
            sock.close()
            return
        accepting = self._loop.connect_accepted_socket(lambda: _Pipe(self._made, self._lost), sock)
        self._tasks.append(self._loop.create_task(accepting))

    def _made(self, client):
        self._clients.append(client)
        if self._holder is None:
            self._serve(client)

    def _serve(self, client):
        async def join():
            _, far = await self._loop.create_connection(_Pipe, "127.0.0.1", self._target)
            client.peer, far.peer = far, client
            far.transport.write(client.kept)
            if client.transport.is_closing():
                far.transport.abort()

        self.take(client)
        self.served += 1
        self._tasks.append(self._loop.create_task(join()))

    def take(self, holder="another client"):
        self._holder = holder
        if self._timer:
            self._timer.cancel()
        if self._second == "refused":
            self._stop_listening()

    def _lost(self, client):
        self._clients.remove(client)
        if client is self._holder:
            self._timer = self._loop.call_later(self._release, self.free)

    def free(self):
        self._holder = None
        self._listen()
        if self._second == "queued" and self._clients:
            self._serve(self._clients[0])

    async def close(self):
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self.take()
        self._stop_listening()
        self._reserved.close()
        for client in list(self._clients):
            client.transport.abort()
        await asyncio.sleep(0)


@asynccontextmanager
async def one_client(target, second, release=1.0):
    gateway = OneClient(target, second, release)
    try:
        yield gateway
    finally:
        await gateway.close()
