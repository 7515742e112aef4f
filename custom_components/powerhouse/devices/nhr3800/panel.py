"""What the first-contact check asks about an NHR-3800."""

from typing import Final

from ..first_contact import Panel, PanelItem

PANEL: Final = Panel(
    (PanelItem("frequency", "Hz", 0.2), PanelItem("speed_percent", "%", 0.5)),
    lambda shown: bool(shown["frequency"]),
)
