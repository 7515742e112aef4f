"""Journal entries in Home Assistant's logbook."""

from collections.abc import Callable
from typing import Any

from homeassistant.components.logbook import LOGBOOK_ENTRY_MESSAGE, LOGBOOK_ENTRY_NAME
from homeassistant.core import Event, HomeAssistant, callback

from .const import DOMAIN
from .history.keys import EVENT_JOURNAL, WORDING
from .history.logbook_access import LogbookAccess
from .history.logbook_commands import async_filter_commands


@callback
def async_describe_events(
    hass: HomeAssistant,
    async_describe_event: Callable[[str, str, Callable[[Event], dict[str, Any]]], None],
) -> None:
    """Word each entry when it is shown, so that old ones follow a change of language."""
    access = LogbookAccess(hass)

    def describe(event: Event) -> dict[str, Any]:
        data = event.data
        line = {
            LOGBOOK_ENTRY_NAME: data["name"] or "Powerhouse",
            LOGBOOK_ENTRY_MESSAGE: hass.data[WORDING].sentence(data["kind"], data["event"], data),
        }
        return access.protect(data.get("device_id"), line)

    async_filter_commands(hass, access)
    async_describe_event(DOMAIN, EVENT_JOURNAL, describe)
