"""What is polled from a DZZB-5 in each protocol."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Final

from ...bus.request import Request
from ..poll import MEASUREMENT_PERIOD, Kind, Poll
from ..reading import Fields
from ..synchronism import TOLERANCES
from . import modbus_like, vendor
from .items import Item
from .pairs import FREQUENCY, VOLTAGE, Pair, Variants
from .variants import MAPS

SETTING_PERIOD: Final = 10.0
"""Short, since the device is on for minutes and its panel is used in that time."""
_STATE_PERIODS: Final = {"close_completed": 0.25, "in_service": 0.5}


def _poll(item: Item | Pair, request: Request, decode: Callable[[bytes], Fields]) -> Poll:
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


def vendor_polls(address: int, variants: Variants) -> list[Poll]:
    """Return protocol I's polls."""
    decode = partial(vendor.decode, variants=variants)
    return [
        replace(
            _poll(item, vendor.read(address, code), decode),
            blind=True,
            data=vendor.PAIR if isinstance(item, Pair) else vendor.SINGLE,
        )
        for code, item in vendor.ITEMS.items()
    ]


def modbus_poll(address: int, index: int, variants: Variants, pair: Pair | None = None) -> Poll:
    """Return protocol II's poll of one item."""
    decode = partial(modbus_like.decode, index, pair=pair, variants=variants)
    return _poll(pair or modbus_like.ITEMS[index], modbus_like.read(address, index, pair), decode)


def modbus_polls(address: int, variants: Variants) -> list[Poll]:
    """Return protocol II's polls. Unless the map is known, the frequencies are looked for."""
    places = (modbus_like.FREQUENCIES_AS_SHOWN, modbus_like.FREQUENCIES_AS_LISTED)

    def poll(index: int) -> Poll:
        plain = modbus_poll(address, index, variants)
        if index not in places:
            return plain
        return replace(plain, instead=lambda: (poll(sum(places) - index),))

    for name in variants & MAPS.keys():
        pairs = zip(MAPS[name], (FREQUENCY, VOLTAGE), strict=True)
        return [
            *(poll(index) for index in modbus_like.ITEMS if index < min(places)),
            *(modbus_poll(address, index, variants, pair) for index, pair in pairs),
        ]
    return [poll(index) for index in modbus_like.ITEMS if index != places[1]]
