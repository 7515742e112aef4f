"""What the first-contact check asks about a DZZB-5."""

from typing import Final

from ..first_contact import Panel, PanelItem
from ..synchronism import DISPLAYS, shows_a_live_side
from .conditions import suggests_phase_voltage
from .variants import OPTIONS, PHASE_VOLTAGE

PANEL: Final = Panel(
    items=(
        *DISPLAYS,
        PanelItem("in_service"),
        PanelItem("close_completed"),
        PanelItem("auto_frequency", required=False),
        PanelItem("auto_voltage", required=False),
        PanelItem("lead_time", "ms", required=False),
        PanelItem("slip_limit", "Hz", required=False),
        PanelItem("voltage_limit", "%", required=False),
    ),
    proves=shows_a_live_side,
    options=OPTIONS,
    suggests=lambda values: (PHASE_VOLTAGE,) if suggests_phase_voltage(values) else (),
)
