"""What can be made to go wrong on a line."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields


@dataclass
class Reply:
    """A device's frame on its way to the host. `request` is empty if nobody asked."""

    request: bytes
    data: bytes
    delay: float = 0.0
    pieces: tuple[int, ...] = ()
    gap: float = 0.0


type Action = Callable[[Reply], object]
type Pattern = bytes | Callable[[bytes], bool]


@dataclass
class Hook:
    """An action that waits for matching replies."""

    action: Action
    request: Pattern
    reply: Pattern
    remaining: int

    def matches(self, reply: Reply) -> bool:
        """Tell whether this reply is one that the hook waits for."""
        return all(
            pattern(data) if callable(pattern) else data.startswith(pattern)
            for pattern, data in ((self.request, reply.request), (self.reply, reply.data))
        )


@dataclass
class Faults:
    """Options that take effect as soon as they are set. A rate is a share of frames, 0 to 1."""

    echo: bool = False
    echo_split: int = 0
    """The echo comes in two parts, the first of this many bytes."""
    idle_bytes: bytes = b""
    """Put before and after each reply."""
    pieces: tuple[int, ...] = ()
    """Sizes of the first pieces of each reply; the rest comes as one more."""
    piece_gap: float = 0.016
    latency_timer: float = 0.0
    """A USB adapter hands over whatever it has heard once in this many seconds."""
    gateway_id: bytes = b""
    """Sent to each new network connection."""
    heartbeat: bytes = b""
    """Sent between a request and its reply."""
    heartbeat_rate: float = 1.0
    late_rate: float = 0.0
    late_by: float = 1.5
    """Later replies queue up behind a late one, as they do in a gateway."""
    foreign_rate: float = 0.0
    """A sound frame from another address, with other data, comes first."""
    loss_rate: float = 0.0
    request_loss_rate: float = 0.0
    flip_rate: float = 0.0
    bit_0_rate: float = 0.0
    """Flips in a DZZB-5's data that its own checksum cannot see."""
    garbage: int = 0
    """Random bytes a second, without end."""
    modbus_tcp: bool = False
    """The gateway speaks Modbus TCP instead of passing bytes through."""
    gateway_queues: bool = False
    """The gateway keeps a client's request until the line is free. Otherwise they may collide."""
    gateway_wait: float = 0.0
    """A gateway that queues also waits for so many seconds for a reply that does not come."""
    lose_acknowledgements: bool = False
    refuse_writes: bool = False
    cable_pulled: bool = False
    replies_lost: bool = False
    """The devices hear the host, and it hears nothing."""
    hooks: list[Hook] = field(default_factory=list)

    @classmethod
    def noisy(cls) -> Faults:
        """Return every fault that comes and goes, at rates that leave the line usable."""
        return cls(
            echo=True,
            echo_split=3,
            idle_bytes=b"\x00",
            pieces=(2, 3),
            gateway_id=bytes.fromhex("02 00 5E 10 20 30"),
            heartbeat=b"PING",
            heartbeat_rate=0.05,
            late_rate=0.005,
            foreign_rate=0.05,
            loss_rate=0.05,
            request_loss_rate=0.02,
            flip_rate=0.05,
            bit_0_rate=0.05,
            garbage=5,
        )

    def clear(self) -> None:
        """Make the line sound."""
        sound = Faults()
        for option in fields(self):
            setattr(self, option.name, getattr(sound, option.name))

    def once(
        self, action: Action, *, request: Pattern = b"", reply: Pattern = b"", times: int = 1
    ) -> Hook:
        """Do something to the next reply that matches; a pattern is a prefix or a test."""
        hook = Hook(action, request, reply, times)
        self.hooks.append(hook)
        return hook

    def run_hooks(self, reply: Reply) -> None:
        """Apply the hooks that wait for this reply."""
        for hook in [hook for hook in self.hooks if hook.matches(reply)]:
            hook.remaining -= 1
            hook.action(reply)
        self.hooks = [hook for hook in self.hooks if hook.remaining > 0]


def replace(data: bytes) -> Action:
    """Send other bytes instead."""
    return lambda reply: setattr(reply, "data", data)


def drop() -> Action:
    """Lose the reply."""
    return replace(b"")


def precede(data: bytes) -> Action:
    """Send other bytes first."""
    return lambda reply: setattr(reply, "data", data + reply.data)


def delay(seconds: float) -> Action:
    """Hold the reply back."""
    return lambda reply: setattr(reply, "delay", seconds)


def flip(index: int, bit: int = 0) -> Action:
    """Invert one bit of one byte."""

    def action(reply: Reply) -> None:
        data = bytearray(reply.data)
        data[index] ^= 1 << bit
        reply.data = bytes(data)

    return action


def split(*pieces: int, gap: float = 0.016) -> Action:
    """Send the reply in pieces."""

    def action(reply: Reply) -> None:
        reply.pieces, reply.gap = pieces, gap

    return action
