"""What the first-contact check asks about a DZZB-5."""

from typing import Final

from ..first_contact import Panel, PanelItem
from ..reading import Values, number
from ..synchronism import DISPLAYS, VOLTAGES, shows_a_live_side
from .conditions import suggests_phase_voltage
from .variants import FREQUENCIES_SWAPPED, OPTIONS, PHASE_VOLTAGE, VOLTAGES_SWAPPED

_MOST_PHASE_VOLTS: Final = 70
"""120 % of 100/√3 V."""


def _rules_out(values: Values) -> tuple[str, ...]:
    is_high = any((number(values, key) or 0) > _MOST_PHASE_VOLTS for key in VOLTAGES)
    return (PHASE_VOLTAGE,) if is_high else ()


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
    rules_out=_rules_out,
    follows={FREQUENCIES_SWAPPED: VOLTAGES_SWAPPED},
)
