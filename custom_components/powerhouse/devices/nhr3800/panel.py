"""What the first-contact check asks about an NHR-3800."""

from typing import Final

from ..first_contact import Panel, PanelItem
from ..reading import Values, number
from .registers import RELAYS

_LEAST_HERTZ: Final = 5.0


def _is_turning(shown: Values) -> bool:
    return (number(shown, "frequency") or 0) >= _LEAST_HERTZ


PANEL: Final = Panel(
    (
        PanelItem("frequency", "Hz", 0.2),
        PanelItem("speed_percent", "%", 0.5),
        PanelItem("speed", "r/min", 5, required=False),
        PanelItem("voltage", "V", 2, required=False),
        PanelItem("baud_rate", "bit/s", required=False),
        *(PanelItem(f"relay_{n}", required=False) for n in RELAYS),
    ),
    _is_turning,
)
