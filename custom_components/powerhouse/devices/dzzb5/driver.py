"""What is polled from a DZZB-5, in whichever protocol it speaks."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Final

from ...bus.line import MasterLine, Priority
from ...bus.request import Request
from ..first_contact import Profile
from ..poll import MEASUREMENT_PERIOD, Kind, Poll, tracks_for
from ..polling import PollingDriver
from ..proof import Proof
from ..reading import Value, Values, number
from ..synchronism import FREQUENCIES, TOLERANCES, VOLTAGES
from . import conditions, modbus_like, vendor
from .items import REST, Item, Pair

SETTING_PERIOD: Final = 10.0
"""Short, since the device is on for minutes and its panel is used in that time."""
_MEASURED: Final = (*FREQUENCIES, *VOLTAGES)
_STATE_PERIODS: Final = {"close_completed": 0.25, "in_service": 0.5}


def _poll(item: Item | Pair, request: Request, decode: Callable[[bytes], Values]) -> Poll:
    if isinstance(item, Pair):
        return Poll(
            request=request,
            decode=decode,
            keys=item.keys,
            kind=Kind.MEASUREMENT,
            period=MEASUREMENT_PERIOD,
            tolerances=TOLERANCES,
        )
    return Poll(
        request=request,
        decode=decode,
        keys=(item.key,),
        kind=Kind.STATE if item.key in _STATE_PERIODS else Kind.SETTING,
        period=_STATE_PERIODS.get(item.key, SETTING_PERIOD),
    )


def _vendor_polls(address: int) -> list[Poll]:
    return [
        replace(
            _poll(item, vendor.read(address, code), vendor.decode), blind=True, data=slice(4, 8)
        )
        for code, item in vendor.ITEMS.items()
    ]


def _modbus_polls(address: int) -> list[Poll]:
    places = (modbus_like.FREQUENCIES_AS_SHOWN, modbus_like.FREQUENCIES_AS_LISTED)

    def poll(index: int) -> Poll:
        request, decode = modbus_like.read(address, index), partial(modbus_like.decode, index)
        plain = _poll(modbus_like.ITEMS[index], request, decode)
        if index not in places:
            return plain
        return replace(plain, instead=lambda: (poll(sum(places) - index),))

    return [poll(index) for index in modbus_like.ITEMS if index != places[1]]


class Dzzb5Driver(PollingDriver):
    """Silence is this device's normal state, so it is probed for as long as it takes."""

    zeros_permit_a_close = True
    reported = (
        *_MEASURED,
        *(item.key for item in modbus_like.ITEMS.values() if not isinstance(item, Pair)),
    )

    def __init__(
        self, line: MasterLine, address: int, protocol: str | None, profile: Profile
    ) -> None:
        self._proof = Proof(self)
        super().__init__(line, address, protocol, profile)
        polls = {"modbus": _modbus_polls(address), "vendor": _vendor_polls(address)}
        self._choices = {
            name: tracks_for(each) for name, each in polls.items() if protocol in {name, "auto"}
        }
        self._tracks = next(iter(self._choices.values()))

    def write(self, key: str, value: Value) -> Request:
        """Return the request that writes a flag or a setting."""
        write = vendor.write if self.protocol == "vendor" else modbus_like.write
        return write(self.address, key, value)

    def stop_requests(self) -> list[Request]:
        """Return the request that takes it out of service, in each protocol that it may speak."""
        last = self.remembered.get("protocol")
        return [
            (vendor if name == "vendor" else modbus_like).write(self.address, "in_service", False)
            for name in self._choices
            if name == last or last not in self._choices
        ]

    def has_read(self, key: str) -> bool:
        """Whether we hold a key's value, which tells a reported "none" from a missing one."""
        return all(track.sieve.held for track in self._tracks_of((key,)))

    async def read_system_voltage(self, until: float) -> float | None:
        """Read the voltage that is hidden after a close, since it may be frozen."""
        fresh = await self.refresh(VOLTAGES, self._loop.time(), until)
        return number(self._raw, "system_voltage") if fresh else None

    def no_voltage_close(self) -> Request:
        """Return the request that closes on a dead bus."""
        if self.protocol == "vendor":
            return vendor.no_voltage_close(self.address)
        return modbus_like.no_voltage_close(self.address)

    async def _probe(self) -> None:
        if len(self._choices) == 1:
            await super()._probe()
            return
        # Protocol II goes first, and its rest follows both tries, so each round takes 2 s.
        for (name, tracks), rest in zip(self._choices.items(), (0, REST), strict=True):
            self._tracks, self.protocol = tracks, name
            request = replace(tracks[0].poll.request, rest=rest)
            await self._read(tracks[0], Priority.PROBE, request)
            if self.reading.connected:
                self.remembered["protocol"] = name
                return
            if self.mismatch:
                break
        self.protocol = "auto"

    def _outdated_by(self, changed: Sequence[str]) -> Collection[str]:
        # Until it is read again, the breaker time is that of the close before.
        if "close_completed" in changed and self._raw["close_completed"]:
            return ("breaker_time",)
        # It was switched off and on too briefly for us to miss it.
        restarted = "close_completed" in changed and self.reading.flag("close_completed")
        return _MEASURED if restarted else ()

    def _derive(self, raw: Values) -> Values:
        known = self._is_map_known()
        sure = raw if known else {**raw, **dict.fromkeys(modbus_like.UNSURE)}
        if known is not False and sure["close_completed"] is None:
            # The figures may be those that it froze at a close.
            sure = {**sure, **dict.fromkeys(_MEASURED)}
        sure = self._proof.examine(sure, self._loop.time())
        return {**conditions.derive(sure), "map_known": known, "protocol": self.protocol}

    def _is_map_known(self) -> bool | None:
        voltages = self._tracks_of(VOLTAGES)
        if self.protocol == "vendor" or any(track.ever_answered for track in voltages):
            return True
        return False if any(track.given_up for track in voltages) else None
