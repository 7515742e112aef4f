"""One half-duplex line: who is talking, for how long, and who hears it."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Literal, NamedTuple, Self

from ..models import Device
from ..models.device import Heard
from ..plant import TICK, Plant
from ..timing import Timers, now
from .adapters import Adapters
from .faults import Faults, Reply
from .noise import Noise
from .uart import Format, check_framing, receive

FRAME_GAP = 3.5
TRANSMIT_BUFFER = 512
LONGEST_QUEUE = 16
EPSILON = 1e-6


class Record(NamedTuple):
    """A frame as its sender meant it, and when its first byte went out."""

    time: float
    sender: Literal["host", "device", "other"]
    data: bytes


@dataclass(eq=False, slots=True)
class _Burst:
    data: bytes
    start: float
    end: float
    format: Format
    collided: bool = False


class Wire:
    """Devices of one plant on one line. Serving it in any way starts it.

    The baud rate and framing are a transparent gateway's, and those of each device that has none.
    """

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
        self.plant = plant
        self.devices = list(devices)
        for each in (framing, *(device.framing or framing for device in self.devices)):
            check_framing(each)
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
        self._waiting: deque[Callable[[], None]] = deque()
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
        self._waiting.clear()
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

    @property
    def format(self) -> Format:
        return Format(self.baudrate, self.framing)

    def character_time(self, baudrate: int | None = None) -> float:
        """Return the seconds that one byte takes."""
        return Format(baudrate or self.baudrate, self.framing).character_time

    def send(self, data: bytes, sent_as: Format | None = None) -> None:
        """Put the host's bytes on the line, behind any that are still going out."""
        if self.faults.gateway_queues:
            self.in_turn(partial(self._send, data, sent_as))
        else:
            self._send(data, sent_as)

    def in_turn(self, send: Callable[[], None]) -> None:
        """Send once the line is free, and after those who are already waiting."""
        if len(self._waiting) < LONGEST_QUEUE:
            self._waiting.append(send)
            if len(self._waiting) == 1:
                self._take_turn()

    def _take_turn(self) -> None:
        while self._waiting:
            free_at = self.busy_until + FRAME_GAP * self.character_time()
            if not self._bursts and self.log and (last := self.log[-1]).sender != "device":
                free_at = max(free_at, last.time + self.faults.gateway_wait)
            if self._bursts or now() < free_at - EPSILON:
                self._timers.at(max(free_at, now() + EPSILON), self._take_turn)
                return
            self._waiting.popleft()()

    def _send(self, data: bytes, sent_as: Format | None) -> None:
        time = now()
        sent_as = sent_as or self.format
        character = sent_as.character_time
        request = self._request
        data = data[: TRANSMIT_BUFFER - (len(request.data) if request else 0)]
        if not data or not self._running:
            return
        if request is None:
            request = self._request = _Burst(b"", time, time, sent_as)
        start = max(time, request.end)
        request.data += data
        request.end = start + len(data) * character
        self.log.append(Record(start, "host", data))
        self._occupy(request)
        self.adapters.echo(data, start, character)
        mastered = any(device.is_master for device in self.devices)
        silence = 0 if mastered else min(FRAME_GAP * character, self.turnaround)
        self._timers.at(request.end + silence, self._hear, request, len(request.data))

    @property
    def busy_until(self) -> float:
        """When the last byte that has been sent, or is about to be answered, leaves the wire."""
        return max((each.end for each in self._bursts), default=self._quiet_since)

    def send_as_other_master(self, data: bytes, *, is_heard: bool) -> None:
        """Put another master's request on the line. The hosts hear it unless it is a client's."""
        time = now()
        burst = _Burst(data, time, time + len(data) * self.character_time(), self.format)
        self.log.append(Record(time, "other", data))
        self._occupy(burst)
        self._timers.at(burst.end, self._end_other, burst, is_heard)

    def _end_other(self, burst: _Burst, is_heard: bool) -> None:
        data = self._pass_to_devices(burst)
        if is_heard and not self.faults.cable_pulled:
            self.adapters.deliver(Reply(b"", data), burst.format)

    def transmit(
        self, device: Device, payload: bytes, start: float, *, acknowledges: bool = False
    ) -> float:
        """Put a master's frame on the line, and return when it will end."""
        reply = Reply(b"", device.frame(device.address, payload))
        sent_as = self._format_of(device)
        return self._answer(device, payload, reply, start, sent_as, acknowledges=acknowledges)

    def _format_of(self, device: Device) -> Format:
        return Format(device.baudrate or self.baudrate, device.present_framing or self.framing)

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
        self.crowded += self._silence_before(request) < FRAME_GAP - 1e-3
        self._pass_to_devices(request)

    def _silence_before(self, request: _Burst) -> float:
        return (request.start - self._quiet_since) / request.format.character_time

    def _pass_to_devices(self, request: _Burst) -> bytes:
        """Return what is left of the request, once the devices have heard it."""
        silence = self._silence_before(request)
        data = self._release(request)
        if self.faults.cable_pulled or self._noise.strikes(self.faults.request_loss_rate):
            return data
        heard = Heard(data, request.start, request.end, silence, self.faults.refuse_writes)
        for device in self.devices:
            # The request may change the address or the format; its reply still has the old one.
            address, own, count = device.address, self._format_of(device), device.command_count
            if not device.powered or own.baudrate != request.format.baudrate:
                continue
            read = heard
            if own != request.format:
                sent_as, strict = request.format.framing, device.strict_receiver
                read = replace(heard, data=receive(data, sent_as, own.framing, strict=strict))
            if read.data and (payload := device.hear(read)):
                wait = self.turnaround if device.turnaround is None else device.turnaround
                self._answer(
                    device,
                    payload,
                    Reply(data, device.frame(address, payload)),
                    request.end + wait,
                    own,
                    acknowledges=device.command_count != count,
                )
        return data

    def _answer(
        self,
        device: Device,
        payload: bytes,
        reply: Reply,
        start: float,
        sent_as: Format,
        *,
        acknowledges: bool,
    ) -> float:
        end = start + len(reply.data) * sent_as.character_time
        burst = _Burst(reply.data, start, end, sent_as)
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
            self.adapters.deliver(reply, burst.format)
