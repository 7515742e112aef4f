"""What the first-contact check asks about a Y-702."""

from typing import Final

from ..first_contact import Panel, PanelItem

PANEL: Final = Panel(
    (
        PanelItem("normal_voltage_a", "V", 5),
        PanelItem("standby_voltage_a", "V", 5),
        PanelItem("normal_closed"),
        PanelItem("standby_closed"),
    ),
    lambda shown: bool(shown["normal_voltage_a"] or shown["standby_voltage_a"]),
)
