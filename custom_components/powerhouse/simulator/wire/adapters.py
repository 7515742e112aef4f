"""Everything between the line and its hosts: gateways, serial ports, and their delays."""

import asyncio
from collections import deque
from collections.abc import Iterator
from math import ceil
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ..timing import Timers, now
from .faults import Reply
from .gateway import Gateway
from .noise import Noise
from .port import Line, Port
from .rfc2217 import Rfc2217
from .uart import Format, receive

if TYPE_CHECKING:
    from .terminal import Terminal

LONGEST_QUEUE = 1000


class Adapters:
    """Every host hears everything, in the order in which it left the line."""

    def __init__(self, line: Line, noise: Noise) -> None:
        self._line = line
        self._noise = noise
        self.connections: list[Gateway] = []
        self.terminals: list[Terminal] = []
        self._servers: list[asyncio.Server] = []
        self._timers = Timers()
        self._queue: deque[tuple[float, bytes, Format | None, slice]] = deque()

    async def listen(self, port: int, *, rfc2217: bool) -> int:
        """Accept connections on loopback, and return the port."""
        kind = Rfc2217 if rfc2217 else Gateway
        server = await asyncio.get_running_loop().create_server(
            lambda: kind(self._line, self.connections), "127.0.0.1", port
        )
        self._servers.append(server)
        return int(server.sockets[0].getsockname()[1])

    def open_terminal(self, link: str | PathLike[str]) -> str:
        """Make a pseudo-terminal behind a link."""
        # Imported here because only POSIX systems have termios.
        from .terminal import Terminal  # noqa: PLC0415

        terminal = Terminal(self._line, Path(link))
        terminal.plug()
        self.terminals.append(terminal)
        return str(link)

    def go_half_open(self) -> None:
        """Leave the present connections open and mute. New ones work."""
        for connection in self.connections:
            connection.mute = True

    def drop_connections(self) -> None:
        """Reset the present connections, as a gateway does when it restarts."""
        for connection in list(self.connections):
            connection.abort()

    def unplug(self) -> None:
        """Make the serial ports and their links vanish."""
        for terminal in self.terminals:
            terminal.unplug()

    def replug(self) -> None:
        """Bring the serial ports back, as new devices under the same links."""
        for terminal in self.terminals:
            terminal.plug()

    async def close(self) -> None:
        """Close everything."""
        self.unplug()
        self.terminals.clear()
        servers, self._servers = self._servers, []
        for server in servers:
            server.close()
        # A connection that was accepted a moment ago takes two turns of the loop to appear.
        for _ in range(2):
            await asyncio.sleep(0)
        self.drop_connections()
        for server in servers:
            await server.wait_closed()
        self._timers.cancel()
        self._queue.clear()

    def echo(self, data: bytes, start: float, character_time: float) -> None:
        """Return the host's own bytes as they go out, if the adapter has that fault."""
        faults = self._line.faults
        if not (faults.echo or faults.echo_split):
            return
        cut = min(faults.echo_split, len(data))
        for piece, sent in ((data[:cut], cut), (data[cut:], len(data))):
            if piece:
                self._timers.at(start + sent * character_time, self.deliver, Reply(b"", piece))

    def deliver(self, reply: Reply, sent_as: Format | None = None) -> None:
        """Pass bytes on, after their delay and behind whatever is still waiting."""
        timer = self._line.faults.latency_timer
        if not (self._queue or reply.delay or reply.pieces or timer):
            self._write(reply.data, sent_as, slice(None))
            return
        was_idle = not self._queue
        start = 0
        for when, piece in self._batches(reply, timer) if timer else self._pieces(reply):
            end = start + len(piece)
            if piece and len(self._queue) < LONGEST_QUEUE:
                part = slice(start, end if end < len(reply.data) else None)
                self._queue.append((when, reply.data, sent_as, part))
            start = end
        if was_idle and self._queue:
            self._timers.at(self._queue[0][0], self._drain)

    def _pieces(self, reply: Reply) -> Iterator[tuple[float, bytes]]:
        when = max(now() + reply.delay, self._queue[-1][0] if self._queue else 0)
        rest = reply.data
        for size in (*reply.pieces, len(rest)):
            piece, rest = rest[:size], rest[size:]
            yield when, piece
            when += reply.gap

    def _batches(self, reply: Reply, timer: float) -> Iterator[tuple[float, bytes]]:
        """Hand each byte over at the timer's next beat, as far as that is still to come."""
        end, character = now() + reply.delay, self._line.character_time()
        beats = [
            max(ceil((end - left * character) / timer) * timer, end)
            for left in reversed(range(len(reply.data)))
        ]
        for beat in sorted(set(beats)):
            yield beat, bytes(b for b, at in zip(reply.data, beats, strict=True) if at == beat)

    def _drain(self) -> None:
        _, data, sent_as, part = self._queue.popleft()
        if self._queue:
            self._timers.at(self._queue[0][0], self._drain)
        self._write(data, sent_as, part)

    def _write(self, data: bytes, sent_as: Format | None, part: slice) -> None:
        """Hand over part of a frame. Each host's UART has read the frame in one piece."""
        ports: list[Port] = [*self.connections, *self.terminals]
        for port in ports if data else ():
            if sent_as is None or sent_as == (own := port.format or self._line.format):
                port.write(data[part])
            elif sent_as.baudrate != own.baudrate:
                port.write(self._noise.garble(data[part]))
            elif read := receive(data, sent_as.framing, own.framing, strict=False)[part]:
                port.write(read)
