"""Translated text for titles, and for the parts of a message that vary."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN


class Words:
    """The set-up's phrases in Home Assistant's own language."""

    def __init__(self, phrases: dict[str, str]) -> None:
        """Keep the phrases, by their full keys."""
        self._phrases = phrases

    def __call__(self, key: str, **values: object) -> str:
        """Return a phrase with its values filled in."""
        return self._phrases[f"component.{DOMAIN}.common.setup_{key}"].format(**values)


async def async_get_words(hass: HomeAssistant) -> Words:
    """Load the phrases. A language that we lack gets English."""
    return Words(await async_get_translations(hass, hass.config.language, "common", [DOMAIN]))
