"""Journal entries in Home Assistant's logbook."""

from collections.abc import Callable

from homeassistant.components.logbook.const import LOGBOOK_ENTRY_MESSAGE, LOGBOOK_ENTRY_NAME
from homeassistant.core import Event, HomeAssistant, callback

from .const import DOMAIN
from .history.keys import EVENT_JOURNAL, WORDING


@callback
def async_describe_events(
    hass: HomeAssistant,
    async_describe_event: Callable[[str, str, Callable[[Event], dict[str, str]]], None],
) -> None:
    """Word each entry when it is shown, so that old ones follow a change of language."""

    def describe(event: Event) -> dict[str, str]:
        data = event.data
        return {
            LOGBOOK_ENTRY_NAME: data["name"] or "Powerhouse",
            LOGBOOK_ENTRY_MESSAGE: hass.data[WORDING].sentence(data["kind"], data["event"], data),
        }

    async_describe_event(DOMAIN, EVENT_JOURNAL, describe)
