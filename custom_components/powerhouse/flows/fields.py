"""Form fields that leave the reading of numbers to us.

A browser's number box drops full-width digits without a word, so numbers are asked for as text.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.helpers.selector import (
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    TextSelector,
)


def _as_text(data: object) -> object:
    return str(data) if isinstance(data, int | float) else data


def as_typed(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return stored values as their fields show them."""
    return {
        key: f"{value:.10g}" if isinstance(value, int | float) else value
        for key, value in stored.items()
    }


class TypedText(TextSelector):
    """A text box. A client of the API may send a number instead."""

    def __call__(self, data: Any) -> str | list[str]:
        """Pass the text."""
        return super().__call__(_as_text(data))


class TypedChoice(SelectSelector):
    """A list of suggestions that also takes what is typed."""

    def __init__(self, options: Iterable[object]) -> None:
        """Suggest these."""
        super().__init__(
            SelectSelectorConfig(
                options=[str(option) for option in options],
                custom_value=True,
                mode=SelectSelectorMode.DROPDOWN,
            )
        )

    def __call__(self, data: Any) -> Any:
        """Pass the text."""
        return super().__call__(_as_text(data))


def choice(options: Iterable[str], translation_key: str) -> SelectSelector:
    """Return a choice among a few translated options."""
    return SelectSelector(
        SelectSelectorConfig(
            options=list(options), translation_key=translation_key, mode=SelectSelectorMode.LIST
        )
    )
