"""The reads that tell one model from another. None is a command to any model.

They must be harmless even to a device that skips the checksum or ignores surplus bytes:

- Function 03 is a PTX-1R's command code, and the next byte its order. So no register read may
  start at 01xx (start), 02xx (abort), 04xx (close) or 05xx (power angle). That rules out the
  NHR-3800's live values.
- The DZZB-5's doubled address is a function code to everyone else. `03 10`, the lead time, is no
  order to a PTX-1R at 3, and no coil or register to a device at 5, 6, 16 or 22.
- The DZZB-5's checksum cannot see bit 0, so a probe stays a read with bit 0 of any byte flipped.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Final

from ..bus.request import Request
from ..devices import DZZB5, NHR3800, PTQ2000C, Y702, Model
from ..devices.dzzb5 import modbus_like, vendor
from ..devices.frames import BadFrameError
from ..devices.nhr3800 import codec as nhr3800
from ..devices.nhr3800.registers import GROUP_B, GROUP_E
from ..devices.ptq2000c import converter
from ..devices.ptq2000c.converter import Envelope
from ..devices.reading import Fields, Unexpected
from ..devices.y702 import codec as y702
from .formats import FORMATS, Formats

_LEAD_TIME: Final = 0x03
_VENDOR_LEAD_TIME: Final = (0x03, 0x10)


@dataclass(frozen=True, slots=True)
class Read:
    """A request for an address, and a decoder that raises unless the model sent the reply."""

    request: Callable[[int], Request]
    decode: Callable[[bytes], object]


@dataclass(frozen=True, slots=True)
class Probe:
    """How to recognise one model under one protocol."""

    model: Model
    protocol: str | None
    reads: tuple[Read, ...]
    """The first is sent to every address, and the rest only where that is answered."""
    unusual: bool = False
    """Not worth a quick scan's time at a baud rate that is neither the line's nor the factory's."""

    @property
    def formats(self) -> Formats:
        """The settings at which it can answer."""
        return FORMATS[self.model.key, self.protocol]

    def covers(self, address: int) -> bool:
        """Whether the model can have this address."""
        return address in self.model.addresses(self.protocol)


def _mostly_known(decode: Callable[[bytes], Fields]) -> Callable[[bytes], None]:
    """One odd field does not make another model. Several do."""

    def check(reply: bytes) -> None:
        if sum(isinstance(each, Unexpected) for each in decode(reply).values()) > 1:
            raise BadFrameError("several values that this model cannot have")

    return check


def _converter(envelope: Envelope) -> tuple[Read]:
    return (Read(partial(converter.poll, envelope), partial(converter.decode, envelope)),)


PROBES: Final = (
    # First, since any other Modbus frame for its address may leave it deaf for two seconds.
    Probe(
        DZZB5,
        "modbus",
        (
            Read(
                lambda at: modbus_like.read(at, _LEAD_TIME), partial(modbus_like.decode, _LEAD_TIME)
            ),
        ),
        unusual=True,
    ),
    Probe(
        NHR3800,
        None,
        (
            Read(lambda at: nhr3800.read("group E", at, GROUP_E), partial(nhr3800.decode, GROUP_E)),
            Read(
                lambda at: nhr3800.read("group B", at, GROUP_B),
                _mostly_known(partial(nhr3800.decode, GROUP_B)),
            ),
        ),
    ),
    Probe(
        Y702,
        None,
        (
            Read(y702.NORMAL.request, _mostly_known(y702.NORMAL.decode)),
            Read(y702.read_states, y702.decode_states),
        ),
    ),
    Probe(DZZB5, "vendor", (Read(lambda at: vendor.read(at, _VENDOR_LEAD_TIME), vendor.decode),)),
    Probe(PTQ2000C, "rtu", _converter(Envelope.RTU_HIGH_FIRST)),
    Probe(PTQ2000C, "rtu", _converter(Envelope.RTU_LOW_FIRST), unusual=True),
    Probe(PTQ2000C, "ascii", _converter(Envelope.ASCII)),
)
FIRST_COILS: Final = y702.read_states
"""Both standard models answer this, even if they ignore each other's probes."""
STANDARD_PROBES: Final = tuple(probe for probe in PROBES if probe.model.standard_modbus)
