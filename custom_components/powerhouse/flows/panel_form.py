"""The form that asks what a device's panel shows."""

from collections.abc import Mapping
from typing import Any, Final

import probatio
from homeassistant.helpers.selector import SelectSelector, SelectSelectorConfig, SelectSelectorMode

from ..devices.first_contact import Panel, PanelItem
from ..devices.reading import Value, Values
from . import typed
from .errors import FormError
from .fields import TypedText
from .words import Words

OPTIONS: Final = "options"
_LAMP: Final = {"on": True, "off": False}
_HEALTH: Final = {"on": False, "off": True}
"""Whether there is a problem. A source that is on is healthy."""


def schema(panel: Panel) -> probatio.Schema:
    """Return the fields, all empty."""
    fields: dict[probatio.Marker, Any] = {}
    for item in panel.items:
        if item.unit is None:
            # The frontend would fill in a required choice, and cannot clear radio buttons.
            fields[probatio.Optional(item.key)] = SelectSelector(
                SelectSelectorConfig(
                    options=list(_LAMP),
                    translation_key="health" if item.is_problem else "lamp",
                    mode=SelectSelectorMode.DROPDOWN,
                )
            )
        else:
            marker = probatio.Required if item.required else probatio.Optional
            fields[marker(item.key)] = TypedText({"suffix": item.unit})
    if panel.options:
        fields[probatio.Optional(OPTIONS)] = SelectSelector(
            SelectSelectorConfig(
                options=list(panel.options),
                multiple=True,
                translation_key="variant",
                mode=SelectSelectorMode.LIST,
            )
        )
    return probatio.Schema(fields)


def read(panel: Panel, answers: Mapping[str, Any]) -> dict[str, Value]:
    """Return what the panel shows, without the items that it does not show."""
    shown: dict[str, Value] = {}
    for item in panel.items:
        if item.required and not typed.name(answers, item.key):
            raise FormError("required", item.key)
        if item.unit is None:
            shown[item.key] = (_HEALTH if item.is_problem else _LAMP).get(answers.get(item.key, ""))
        else:
            shown[item.key] = _number(answers, item, item.unit)
    return {key: value for key, value in shown.items() if value is not None}


def _number(answers: Mapping[str, Any], item: PanelItem, unit: str) -> float | None:
    if (value := typed.quantity(answers, item.key, unit)) is None:
        return None
    if item.choices and value not in item.choices:
        raise FormError("panel_range", item.key, low=item.choices[0], high=item.choices[-1])
    if value < 0:
        raise FormError("panel_negative", item.key)
    return value


def in_words(words: Words, item: PanelItem, value: Value) -> str:
    """Write a value as the panel would show it."""
    if value is None:
        return "—"
    if item.is_problem:
        return words("source_failed" if value else "source_healthy")
    if item.unit is None:
        return words("lamp_on" if value else "lamp_off")
    return f"{value:g} {item.unit}".strip()


def readings(words: Words, panel: Panel, values: Values) -> dict[str, str]:
    """Return our own value for each field's description."""
    return {item.key: in_words(words, item, values.get(item.key)) for item in panel.items}
