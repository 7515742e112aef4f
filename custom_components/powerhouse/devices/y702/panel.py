"""What the first-contact check asks about a Y-702."""

from typing import Final

from ..first_contact import Panel, PanelItem
from ..reading import Values, number
from .codec import DELAYS_IN_TENTHS
from .sources import (
    LEAST_SUPPLY,
    OTHER_THRESHOLD_UNIT,
    PHASES,
    SINGLE_PHASE,
    VOLTAGES,
    Evidence,
    ignored_keys,
)

_SUGGESTS: Final = {
    Evidence.ONE_PHASE: SINGLE_PHASE,
    Evidence.THRESHOLDS_DIFFER: OTHER_THRESHOLD_UNIT,
}


def _has_a_live_source(shown: Values) -> bool:
    return any((number(shown, key) or 0) >= LEAST_SUPPLY for key in VOLTAGES)


def _suggests(values: Values) -> list[str]:
    found = [values.get(f"{source}_evidence") for source in PHASES]
    return [option for evidence, option in _SUGGESTS.items() if evidence in found]


def _rules_out(values: Values) -> tuple[str, ...]:
    others = ignored_keys((SINGLE_PHASE,))
    is_live = any((number(values, key) or 0) >= LEAST_SUPPLY for key in others)
    return (SINGLE_PHASE,) if is_live else ()


PANEL: Final = Panel(
    (
        *(PanelItem(key, "V", 5, required=key.endswith("_a")) for key in VOLTAGES),
        PanelItem("normal_closed"),
        PanelItem("standby_closed"),
        PanelItem("automatic"),
        PanelItem("normal_problem", required=False, is_problem=True),
        PanelItem("standby_problem", required=False, is_problem=True),
    ),
    _has_a_live_source,
    options=(SINGLE_PHASE, OTHER_THRESHOLD_UNIT, DELAYS_IN_TENTHS),
    suggests=_suggests,
    rules_out=_rules_out,
)
