"""What the first-contact check asks about a PTQ2000C."""

from collections.abc import Iterator
from typing import Final

from ..first_contact import Interpretation, Panel, PanelItem
from ..reading import Value, Values
from ..synchronism import DISPLAYS, FREQUENCIES, MEASURED, VOLTAGES, shows_a_live_side
from .conditions import flags_disagree
from .messages import CHANNELS

SYSTEM_FIRST: Final = "system_first"
CHANNELS_FROM_ONE: Final = "channels_from_one"
VARIANTS: Final = (SYSTEM_FIRST, CHANNELS_FROM_ONE)
PANEL: Final = Panel(
    (
        *DISPLAYS,
        PanelItem("active_channel", "", choices=CHANNELS),
        PanelItem("synchronizing", required=False),
    ),
    shows_a_live_side,
)


def interpret(
    values: Values, variants: frozenset[str], channel_byte: int | None
) -> Iterator[Interpretation]:
    """Yield what values that were read under these variants mean under each of the others."""
    same = {key: values[key] for key in MEASURED}
    swapped = {
        key: values[other]
        for pair in (FREQUENCIES, VOLTAGES)
        for key, other in zip(pair, pair[::-1], strict=True)
    }
    usual, other = (swapped, same) if SYSTEM_FIRST in variants else (same, swapped)
    orders: dict[tuple[str, ...], dict[str, Value]] = {(): usual}
    if flags_disagree({**values, **usual}) or not flags_disagree({**values, **other}):
        orders[SYSTEM_FIRST,] = other
    numberings: dict[tuple[str, ...], dict[str, Value]] = {
        name: {"active_channel": channel_byte + offset}
        for name, offset in (((), 1), ((CHANNELS_FROM_ONE,), 0))
        if channel_byte is not None and channel_byte + offset in CHANNELS
    }
    # With no channel to compare, the numbering stays as it is.
    numberings = numberings or {tuple(variants & {CHANNELS_FROM_ONE}): {}}
    # We know of a run only if we saw it start or end.
    lamp = {} if values["synchronizing"] is None else {"synchronizing": values["synchronizing"]}
    for order, sides in orders.items():
        for numbering, channel in numberings.items():
            yield Interpretation(frozenset((*order, *numbering)), {**sides, **channel, **lamp})
