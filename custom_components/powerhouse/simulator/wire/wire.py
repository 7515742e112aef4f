"""One half-duplex line: who is talking, for how long, and who hears it."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import Literal, NamedTuple, Self

from ..models import Device
from ..models.device import Heard
from ..plant import TICK, Plant
from ..timing import Timers, now
from .adapters import Adapters
from .faults import Faults, Reply
from .noise import Noise

FRAMINGS = {"8N1": 10, "8N2": 11, "7N2": 10, "8E1": 11, "8O1": 11}
FRAME_GAP = 3.5
TRANSMIT_BUFFER = 512
EPSILON = 1e-6


class Record(NamedTuple):
    """A frame as its sender meant it, and when its first byte went out."""

    time: float
    sender: Literal["host", "device"]
    data: bytes


@dataclass(eq=False, slots=True)
class _Burst:
    data: bytes
    start: float
    end: float
    baudrate: int
    collided: bool = False


class Wire:
    """Devices of one plant on one line. Serving it in any way starts it."""

    def __init__(
        self,
        plant: Plant,
        devices: Iterable[Device] = (),
        *,
        baudrate: int = 9600,
        framing: str = "8N1",
        turnaround: float = 0.005,
        faults: Faults | None = None,
    ) -> None:
        if framing not in FRAMINGS:
            raise ValueError(f"framing {framing!r} is not one of {', '.join(FRAMINGS)}")
        self.plant = plant
        self.devices = list(devices)
        self.baudrate = baudrate
        self.framing = framing
        self.turnaround = turnaround
        self.faults = faults or Faults()
        self.log: deque[Record] = deque(maxlen=10_000)
        self.collisions = 0
        self.crowded = 0
        """Requests with less than 3.5 characters of silence before them."""
        self._noise = Noise(f"{plant.seed} wire")
        self.adapters = Adapters(self, self._noise)
        self._timers = Timers()
        self._bursts: list[_Burst] = []
        self._request: _Burst | None = None
        self._quiet_since = 0.0
        self._running = False

    async def __aenter__(self) -> Self:
        self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    def start(self) -> None:
        """Set the devices and the plant going."""
        if not self._running:
            for device in self.devices:
                device.connect(self)
            self.plant.watch(self._tick)
            self._running = True

    async def stop(self) -> None:
        """Leave no task, timer or socket."""
        if self._running:
            self._running = False
            self.plant.unwatch(self._tick)
        for device in self.devices:
            await device.disconnect()
        await self.adapters.close()
        self._timers.cancel()
        self._bursts.clear()
        self._request = None

    async def serve_tcp(self, port: int = 0) -> int:
        """Be a transparent gateway on 127.0.0.1, and return its port."""
        port = await self.adapters.listen(port, rfc2217=False)
        self.start()
        return port

    async def serve_rfc2217(self, port: int = 0) -> int:
        """Be an RFC 2217 server on 127.0.0.1, and return its port."""
        port = await self.adapters.listen(port, rfc2217=True)
        self.start()
        return port

    async def serve_pty(self, link_path: str | PathLike[str]) -> str:
        """Be a serial port behind a symbolic link, and return the link."""
        link = self.adapters.open_terminal(link_path)
        self.start()
        return link

    def character_time(self, baudrate: int | None = None) -> float:
        """Return the seconds that one byte takes."""
        return FRAMINGS[self.framing] / (baudrate or self.baudrate)

    def send(self, data: bytes, baudrate: int | None = None) -> None:
        """Put the host's bytes on the line, behind any that are still going out."""
        time = now()
        character = self.character_time(baudrate)
        request = self._request
        data = data[: TRANSMIT_BUFFER - (len(request.data) if request else 0)]
        if not data or not self._running:
            return
        if request is None:
            request = self._request = _Burst(b"", time, time, baudrate or self.baudrate)
        start = max(time, request.end)
        request.data += data
        request.end = start + len(data) * character
        self.log.append(Record(start, "host", data))
        self._occupy(request)
        self.adapters.echo(data, start, character)
        mastered = any(device.is_master for device in self.devices)
        silence = 0 if mastered else min(FRAME_GAP * character, self.turnaround)
        self._timers.at(request.end + silence, self._hear, request, len(request.data))

    def transmit(
        self, device: Device, payload: bytes, start: float, *, acknowledges: bool = False
    ) -> float:
        """Put a master's frame on the line, and return when it will end."""
        reply = Reply(b"", device.frame(device.address, payload))
        baudrate = device.baudrate or self.baudrate
        return self._answer(device, payload, reply, start, baudrate, acknowledges=acknowledges)

    def _tick(self, time: float) -> None:
        for device in self.devices:
            if device.powered:
                device.tick(time)
        if self.faults.garbage and (garbage := self._noise.garbage(self.faults.garbage * TICK)):
            self.adapters.deliver(Reply(b"", garbage))

    def _occupy(self, burst: _Burst) -> None:
        for other in self._bursts:
            overlap = min(burst.end, other.end) - max(burst.start, other.start)
            if other is not burst and overlap > EPSILON and not self.faults.cable_pulled:
                self.collisions += not (burst.collided and other.collided)
                burst.collided = other.collided = True
        if burst not in self._bursts:
            self._bursts.append(burst)

    def _release(self, burst: _Burst) -> bytes:
        self._bursts.remove(burst)
        self._quiet_since = max(self._quiet_since, burst.end)
        return self._noise.garble(burst.data) if burst.collided else burst.data

    def _hear(self, request: _Burst, size: int) -> None:
        if size != len(request.data):
            return
        self._request = None
        silence = (request.start - self._quiet_since) / self.character_time(request.baudrate)
        self.crowded += silence < FRAME_GAP - 1e-3
        data = self._release(request)
        if self.faults.cable_pulled or self._noise.strikes(self.faults.request_loss_rate):
            return
        heard = Heard(data, request.start, request.end, silence, self.faults.refuse_writes)
        for device in self.devices:
            if not device.powered or (device.baudrate or self.baudrate) != request.baudrate:
                continue
            # The request may change the address; its reply still bears the old one.
            address, count = device.address, device.command_count
            if payload := device.hear(heard):
                wait = self.turnaround if device.turnaround is None else device.turnaround
                self._answer(
                    device,
                    payload,
                    Reply(data, device.frame(address, payload)),
                    request.end + wait,
                    request.baudrate,
                    acknowledges=device.command_count != count,
                )

    def _answer(
        self,
        device: Device,
        payload: bytes,
        reply: Reply,
        start: float,
        baudrate: int,
        *,
        acknowledges: bool,
    ) -> float:
        end = start + len(reply.data) * self.character_time(baudrate)
        burst = _Burst(reply.data, start, end, baudrate)
        self.log.append(Record(start, "device", reply.data))
        self._occupy(burst)
        lost = acknowledges and self.faults.lose_acknowledgements
        self._timers.at(end, self._arrive, burst, reply, device, payload, lost)
        return end

    def _arrive(
        self, burst: _Burst, reply: Reply, device: Device, payload: bytes, lost: bool
    ) -> None:
        faults = self.faults
        reply.data = self._release(burst)
        if lost or faults.cable_pulled or faults.replies_lost:
            return
        reply.pieces, reply.gap = faults.pieces, faults.piece_gap
        if faults.hooks:
            faults.run_hooks(reply)
        if reply.data:
            self._noise.spoil(reply, device, payload, faults)
            self.adapters.deliver(reply, burst.baudrate)
