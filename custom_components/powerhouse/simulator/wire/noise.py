"""The faults that strike at random."""

from random import Random

from ..models import Device
from .faults import Faults, Reply, flip


class Noise:
    """A seeded source of damage."""

    def __init__(self, seed: str) -> None:
        self._random = Random(seed)
        self._fooled: set[bytes] = set()
        self._garbage_owed = 0.0

    def strikes(self, rate: float) -> bool:
        """Tell whether a fault with this rate hits the present frame."""
        return rate > 0 and self._random.random() < rate

    def garble(self, data: bytes) -> bytes:
        """Return what is left of bytes after a collision, or at the wrong baud rate."""
        return bytes(byte ^ self._random.randrange(2, 256) for byte in data)

    def garbage(self, amount: float) -> bytes:
        """Return random bytes; fractions of a byte add up."""
        count, self._garbage_owed = divmod(self._garbage_owed + amount, 1)
        return self._random.randbytes(int(count))

    def spoil(self, reply: Reply, device: Device, payload: bytes, faults: Faults) -> None:
        """Do to a reply what the options ask for."""
        if self.strikes(faults.loss_rate):
            reply.data = b""
            return
        self._flip(reply, device, faults)
        if self.strikes(faults.late_rate):
            reply.delay = faults.late_by
        reply.data = faults.idle_bytes + reply.data + faults.idle_bytes
        if self.strikes(faults.foreign_rate):
            other = payload[:-1] + bytes([payload[-1] ^ 0x14]) if len(payload) > 1 else payload
            reply.data = device.frame(device.address % 97 + 1, other) + reply.data
        if faults.heartbeat and self.strikes(faults.heartbeat_rate):
            reply.data = faults.heartbeat + reply.data

    def _flip(self, reply: Reply, device: Device, faults: Faults) -> None:
        if self.strikes(faults.flip_rate):
            # Bit 0 has its own rate where the checksum is blind to it.
            bit = self._random.randrange(int(device.blind_to_bit_0), 8)
            flip(self._random.randrange(len(reply.data)), bit)(reply)
        elif reply.request in self._fooled:
            # Never twice running for one request: no host could tell that from the truth.
            self._fooled.remove(reply.request)
        elif device.blind_to_bit_0 and self.strikes(faults.bit_0_rate):
            self._fooled.add(reply.request)
            flip(self._random.randrange(4, 8))(reply)
