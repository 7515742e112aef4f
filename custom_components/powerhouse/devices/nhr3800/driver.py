"""What is polled from an NHR-3800."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Final

from ...bus.line import MasterLine
from ..first_contact import Profile
from ..modbus import READ_INPUTS
from ..poll import MEASUREMENT_PERIOD, SETTING_PERIOD, Kind, Poll
from ..polling import PollingDriver
from ..reading import Values
from . import codec
from .registers import GROUPS, IDENTITY_KEYS, LIVE

RELAY_PERIOD: Final = 0.15
CLOCK_PERIOD: Final = 300.0
IDENTITY_PERIOD: Final = 3600.0


class Nhr3800Driver(PollingDriver):
    """Proves the model by its registers: a Y-702 would answer the coils too."""

    reported = (
        *(register.key for block in (LIVE, *GROUPS.values()) for register in block),
        *(key for key in codec.COILS if key),
        *IDENTITY_KEYS,
        "clock",
    )

    def __init__(
        self, line: MasterLine, address: int, protocol: str | None, profile: Profile
    ) -> None:
        super().__init__(line, address, protocol, profile)
        probe, *groups = ((f"group {name}", group) for name, group in GROUPS.items())
        blocks = [
            Poll(
                request=codec.read(label, address, block),
                decode=partial(codec.decode, block),
                keys=tuple(register.key for register in block),
                kind=Kind.MEASUREMENT if block is LIVE else Kind.SETTING,
                period=MEASUREMENT_PERIOD if block is LIVE else SETTING_PERIOD,
                proves=block is LIVE,
            )
            for label, block in (probe, ("live values", LIVE), *groups)
        ]
        # To a PTX-1R, function 03 at 0100 begins like "start channel 1". So it is the second
        # choice, and waits until group A has shown who is at this address.
        plain = blocks[1]
        request = codec.read("live values", address, LIVE, READ_INPUTS)
        blocks[1] = replace(plain, request=request, instead=lambda: (plain,))
        relays = self._coils(0, 11, lambda: (self._coils(0, 9), self._coils(10, 1)))
        identity = Poll(
            request=codec.read_identity(address),
            decode=codec.decode_identity,
            keys=IDENTITY_KEYS,
            kind=Kind.SETTING,
            period=IDENTITY_PERIOD,
        )
        clock = Poll(
            request=codec.read_clock(address),
            decode=codec.decode_clock,
            keys=("clock",),
            kind=Kind.SETTING,
            period=CLOCK_PERIOD,
        )
        self._use([*blocks, relays, identity, clock])

    def _coils(
        self, start: int, count: int, instead: Callable[[], tuple[Poll, ...]] | None = None
    ) -> Poll:
        return Poll(
            request=codec.read_coils(self.address, start, count),
            decode=partial(codec.decode_coils, start, count),
            keys=tuple(key for key in codec.COILS[start : start + count] if key),
            kind=Kind.STATE,
            period=RELAY_PERIOD if count > 1 else MEASUREMENT_PERIOD,
            instead=instead,
        )

    def _derive(self, raw: Values) -> Values:
        return {}
